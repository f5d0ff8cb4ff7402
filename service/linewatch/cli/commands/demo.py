"""`linewatch demo`."""

import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

_OPENING = """\
Linewatch demo: two parallel 100 km gas lines, simulated, with noisy instruments.
Their readings go through a real OPC UA connection into the service, which is not told of the leak.

Simulating the line. The first run also compiles the solver and the monitor, so it takes longer.
"""


def command(
    stay: Annotated[
        bool | None, typer.Option("--stay/--no-stay", help="Keep the console up afterwards. Default: on a terminal.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="The console's port. Default: 8080, if free.")
    ] = None,
) -> None:
    """Play a leak through a local OPC UA server into the service. It needs nothing else."""
    from linewatch.runtime.demo.warming import compiling_the_monitor

    _say(_OPENING)
    # Either signal then cancels the demo, which closes its servers and removes its folder.
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    with suppress(KeyboardInterrupt), compiling_the_monitor():
        import asyncio

        from linewatch.runtime.demo.show import show

        asyncio.run(show(_say, sys.stdin.isatty() and sys.stdout.isatty() if stay is None else stay, port))


def _say(text: str) -> None:
    print(text, flush=True)
