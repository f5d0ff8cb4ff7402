"""The service as a process of its own: signals, and an exit that nothing can hold up."""

import asyncio
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from typing import NoReturn

from linewatch.errors import LinewatchError
from linewatch.runtime.service import Service
from linewatch.site.model import Site
from linewatch.site.settings.gathered import Settings

LONGEST_STOP = 9.0
FAILED = 1


def run_until_stopped(site: Site, settings: Settings, data_folder: Path, source_url: str | None) -> NoReturn:
    """Ends the process, unless a wrong input or setting raises its `LinewatchError`."""
    # Threads hand over the interpreter sooner, so that a busy one does not stall the monitor or an alarm.
    sys.setswitchinterval(0.001)
    try:
        status = asyncio.run(_run(Service(site, settings, data_folder, source_url)))
    finally:
        logging.shutdown()
    # A thread may still be compiling or solving, and an orderly shutdown of the interpreter under it can crash.
    os._exit(status)


async def _run(service: Service) -> int:
    loop = asyncio.get_running_loop()

    def stop(*_: object) -> None:
        _exit_soon(0)
        if not loop.is_closed():
            loop.call_soon_threadsafe(service.stop)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    async with service:
        try:
            await service.wait()
        except LinewatchError:
            raise
        except Exception:  # logged where it happened
            _exit_soon(FAILED)
            return FAILED
    return 0


def _exit_soon(status: int) -> None:
    """The journal is sound whenever the process ends, so the last resort loses nothing that was committed."""
    deadline = threading.Timer(LONGEST_STOP, os._exit, [status])
    deadline.daemon = True
    deadline.start()
