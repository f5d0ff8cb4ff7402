"""`linewatch run`."""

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
    from linewatch.runtime.process import run_until_stopped

    run_until_stopped(site_file, data, source, log_level)
