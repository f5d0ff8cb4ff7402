"""Taking what must not be lost out of a damaged journal."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from linewatch.alarms.states import Entry
from linewatch.errors import StateError
from linewatch.monitor.results import LEAK_KINDS
from linewatch.storage.figures import first_rows
from linewatch.storage.journal.changes import Changes, Cursors, Stream, read_by_all
from linewatch.storage.journal.reader import JournalReader, read_journal
from linewatch.storage.journal.schema import DamagedJournalError

Item = TypeVar("Item")

MOST_ROWS = 200_000  # of results, as they pass through memory
MOST_SINGLE_STEPS = 1000  # through one damaged stretch, before the steps begin to grow


def rescue(path: Path, last_numbers: Mapping[Stream, int], cursors: Cursors) -> Changes:
    """All that can be read of the audit trail, the learnt state and the results that an output has yet to get."""
    rescued = Changes()
    with suppress(StateError), read_journal(path) as journal:
        rescued.entries += _readable(journal.entries_after, 0, last_numbers["alarms"])
        _attach_evidence(journal, rescued.entries)
        with suppress(DamagedJournalError):
            rescued.checkpoint = journal.checkpoint()
        last = last_numbers["figures"]
        delivered = int(min(read_by_all(cursors, "figures"), last))
        rescued.figures = first_rows(_readable(journal.figures_after, delivered, last), MOST_ROWS)
    return rescued


def _readable(
    read_after: Callable[[int, int], list[tuple[int, Item]]], number: int, last: int
) -> Iterator[tuple[int, Item]]:
    """Reads one item at a time, and steps over those that fail."""
    failures = 0
    while number < last:
        try:
            found = read_after(number, 1)
        except DamagedJournalError:
            failures += 1
            number += 1 + failures // MOST_SINGLE_STEPS
            continue
        if not found or not number < found[0][0] <= last:
            return
        number, failures = found[0][0], 0
        yield found[0]


def _attach_evidence(journal: JournalReader, entries: list[tuple[int, Entry]]) -> None:
    last_places = {entry.event.id: place for place, (_, entry) in enumerate(entries) if entry.event.kind in LEAK_KINDS}
    for alarm_id, place in last_places.items():
        number, entry = entries[place]
        with suppress(DamagedJournalError):
            entries[place] = number, replace(entry, event=replace(entry.event, evidence=journal.evidence(alarm_id)))
