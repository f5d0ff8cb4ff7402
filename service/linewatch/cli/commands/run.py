"""`linewatch run`."""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    source: Annotated[
        str | None, typer.Option(metavar="URL", help="The OPC UA server, in place of the site file's source.url.")
    ] = None,
    data: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the journal. One for each service.")] = Path(
        "data"
    ),
    log_level: Annotated[LogLevel, typer.Option(help="The least that is logged.")] = LogLevel.info,
) -> None:
    """Monitor a line live, until stopped with Ctrl+C or SIGTERM."""
    # Until the service takes over, there is nothing to drain.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    from linewatch.site.loading import load_site_and_settings

    site, settings = load_site_and_settings(site_file)

    from linewatch.runtime.logs import start_logging
    from linewatch.runtime.process import run_until_stopped

    start_logging(log_level, settings)
    run_until_stopped(site, settings, data, source)
