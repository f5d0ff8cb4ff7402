"""What a start takes from the journal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from linewatch.errors import InputError
from linewatch.monitor.results import Scan
from linewatch.site.model import Site
from linewatch.storage.figures import Figures, Kind
from linewatch.storage.journal.changes import Checkpoint, Cursors, Stream
from linewatch.storage.journal.folder import DataFolder
from linewatch.storage.journal.packing import FORMATS
from linewatch.storage.journal.reader import JournalReader, read_journal
from linewatch.storage.journal.schema import DamagedJournalError, JournalUnavailableError, open_for_writing

Part = TypeVar("Part")

STATE_NAMES = ("book", "withheld")
STREAMS: tuple[Stream, ...] = ("alarms", "figures")


@dataclass
class Saved:
    state: dict[str, bytes] = field(default_factory=dict)
    numbers: dict[Stream, int] = field(default_factory=lambda: dict.fromkeys(STREAMS, 0))
    cursors: Cursors = field(default_factory=dict)
    checkpoint: Checkpoint | None = None
    scans: list[Scan] = field(default_factory=list)  # from the checkpoint on, or just the last
    figures: dict[Kind, Figures] = field(default_factory=dict)  # the last of each kind
    damage: str | None = None  # why some of this is missing

    def last_scan(self, site: Site) -> Scan | None:
        if self.scans:
            return self.scans[-1]
        return Scan(self.checkpoint.time, np.full(len(site.instruments), math.nan)) if self.checkpoint else None


def recover(folder: DataFolder, site: Site) -> Saved:
    """Creates or upgrades the journal, and reads it. From a damaged one it takes each part that is still sound."""
    saved = Saved()

    def read(part: Callable[[JournalReader], Part]) -> Part | None:
        try:
            with read_journal(folder.journal) as journal:
                return part(journal)
        except DamagedJournalError as error:
            saved.damage = str(error)
            return None

    try:
        open_for_writing(folder.journal).close()
    except DamagedJournalError as error:
        return Saved(damage=str(error))
    except JournalUnavailableError as error:
        # A full disk must not leave the line unwatched, so it is enough that what was saved can be read.
        if not folder.journal.is_file() or not folder.journal.stat().st_size:
            raise InputError(f"{error}. Mend that, or give --data another folder.") from None
    read(lambda journal: _refuse_another_site(journal, site, folder))
    saved.state = read(lambda journal: {name: data for name in STATE_NAMES if (data := journal.saved(name))}) or {}
    saved.cursors = read(JournalReader.cursors) or {}
    numbers = read(lambda journal: {stream: journal.last_number(stream) for stream in STREAMS}) or saved.numbers
    for stream in STREAMS:
        delivered = [number for (_, its_stream), number in saved.cursors.items() if its_stream == stream]
        saved.numbers[stream] = max([numbers[stream], *delivered])
    saved.checkpoint = read(JournalReader.checkpoint)
    saved.scans = read(lambda journal: _scans_to_step_again(journal, site, saved.checkpoint)) or []
    saved.figures = read(lambda journal: {kind: last for kind in FORMATS if (last := journal.last_figures(kind))}) or {}
    return saved


def _scans_to_step_again(journal: JournalReader, site: Site, checkpoint: Checkpoint | None) -> list[Scan]:
    span = journal.span()
    if span is None:
        return []
    return list(journal.scans(list(site.columns), start=checkpoint.time if checkpoint else span[1]))


def _refuse_another_site(journal: JournalReader, site: Site, folder: DataFolder) -> None:
    """A new name or new instruments is an edit. Both at once is more likely the wrong folder."""
    name = journal.site_name()
    if name not in (None, site.name) and journal.instruments().keys() != site.columns.keys():
        raise InputError(
            f"The data folder {folder.path} belongs to the site {name!r}, which has other instruments than "
            f"{site.name!r}: give --data another folder. If it is the same line, start once under its old name."
        )
