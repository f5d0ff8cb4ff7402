"""`linewatch serve`."""

import math
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from linewatch.cli.login_options import Password, Username, password_of
from linewatch.cli.recording_options import Recordings, open_recording, with_reading_options
from linewatch.errors import InputError
from linewatch.telemetry.recordings.options import ReadingOptions


@with_reading_options
def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    recordings: Recordings,
    reading: ReadingOptions,
    host: Annotated[
        str, typer.Option(metavar="H", help="Where to listen. Beyond loopback it needs --certificates and a login.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 4840,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    certificates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Encrypt, with plant.der and plant.key there, made if absent.")
    ] = None,
    trust: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Admit only clients whose certificate is in this trust store.")
    ] = None,
    username: Username = None,
    password_file: Password = None,
) -> None:
    """Play a recording as an OPC UA server, until stopped with Ctrl+C or SIGTERM."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if not (math.isfinite(speed) and speed > 0):
        raise InputError(f"--speed {speed:g} is not a speed: give a number above 0, such as 200")
    secret = password_of(username, password_file)
    passwords = {username: secret.reveal()} if username and secret else None

    from linewatch.site.loading import load_site

    site = load_site(site_file)
    samples = open_recording(recordings, site, reading).series

    import asyncio

    from linewatch.opcua.certificates import TrustStore, own_identity
    from linewatch.telemetry.alignment.samples import span
    from linewatch.telemetry.plant.server import serving
    from linewatch.times import iso

    identity = certificates and own_identity(certificates, "plant", [host])
    store = trust and TrustStore(trust)

    async def serve() -> None:
        stopped = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        async with serving(
            site, samples, host=host, port=port, speed=speed, identity=identity, trust=store, passwords=passwords
        ) as plant:
            print(plant.url, flush=True)
            first, last = (iso(time / 1000) for time in span(samples) or ())
            _say(f"Waiting for a client to subscribe to all {len(samples)} tags.")
            while plant.time is None and not stopped.is_set():
                await asyncio.sleep(0.1)
            if plant.time is not None:
                _say(f"Playing {first} to {last} at {speed:g} times real time.")
            ending = asyncio.create_task(plant.finished.wait())
            ending.add_done_callback(lambda task: task.cancelled() or _say("Played to the end. Stop with Ctrl+C."))
            await stopped.wait()

    asyncio.run(serve())


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
