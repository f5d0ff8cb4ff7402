"""Alarms about the data folder's disk."""

from linewatch.runtime.alarming.conditions import Condition
from linewatch.storage.journal.folder import DataFolder

LOW_SPACE = 200 * 10**6  # bytes


def disk_conditions(folder: DataFolder, failure: str | None) -> list[Condition]:
    """`failure` is why the journal cannot be written."""
    if failure is not None:
        message = (
            f"History is held only in memory, and a restart would lose it, though monitoring and alarms go on: "
            f"{failure}. Free some space or mend the disk."
        )
        return [Condition("storage", "journal", "high", message)]
    free = folder.free_bytes()
    if free >= 2 * LOW_SPACE:
        return []
    message = f"The disk of {folder.path} is nearly full: free some space, or lower storage.max_size."
    return [Condition("storage", "journal", "medium", message, due=free < LOW_SPACE)]
