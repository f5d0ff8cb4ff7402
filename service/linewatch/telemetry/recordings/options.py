"""What a user can say about a recording where the file itself does not."""

from dataclasses import dataclass, fields
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
EmptyCells = Literal["missing", "hold"]


@dataclass(frozen=True)
class ReadingOptions:
    """Each is a command-line option of the same name. None leaves it to the file, or to the site file."""

    timezone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    empty: EmptyCells | None = None
    good_quality: str | None = None  # codes or words, separated by commas

    def given(self) -> dict[str, str]:
        """The options that are set, as they are typed."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"--" + name.replace("_", "-"): value for name, value in values.items() if value is not None}
