"""An `instruments.TAG` table: what is measured, where, and in which unit."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ValidationInfo, field_validator, model_validator

from linewatch.physics.network import Place
from linewatch.site.fields import (
    Length,
    NodeId,
    PipeId,
    RegulatorId,
    StationId,
    Table,
    ValveId,
    context_of,
    read_quantity,
    reference,
)
from linewatch.site.model import Instrument, Measures, Unit
from linewatch.site.units import EXAMPLES, MEASURED, Basis, Kind, UnitError, find_unit, kind_of

PLANT_NAMESPACE = "urn:linewatch:plant"

_PLACES: dict[Measures, tuple[str, ...]] = {
    "pressure": ("node", "pipe"),
    "temperature": ("node", "pipe"),
    "supply": ("node",),
    "delivery": ("node",),
    "flow": ("pipe", "station", "regulator", "valve"),
    "running": ("station",),
    "open": ("valve",),
}
_ERROR_KINDS: dict[Kind, Kind] = {"pressure": "pressure difference", "temperature": "temperature difference"}


def _node_id(text: str) -> str:
    if re.match(r"ns=\d+;", text):
        raise ValueError(
            "uses a namespace index, which changes when a server restarts: write nsu=URI;... "
            "as `linewatch browse URL` prints it"
        )
    if not re.fullmatch(r"(nsu=[^;]+;)?(i=\d+|[sgb]=.+)", text):
        raise ValueError(f'is not a node id: write it like "nsu={PLANT_NAMESPACE};s=PT-100"')
    return text


class InstrumentTable(Table):
    measures: Measures
    node: NodeId | None = None
    pipe: PipeId | None = None
    at: Length | None = None
    station: StationId | None = None
    regulator: RegulatorId | None = None
    valve: ValveId | None = None
    unit: Unit | None = None
    accuracy: tuple[float | None, float | None] = (None, None)  # in SI, or as a fraction of the reading
    opcua: Annotated[str, AfterValidator(_node_id)] | None = None
    server: Annotated[str, reference("server")] | None = None

    @field_validator("unit", mode="plain")
    @classmethod
    def _read_unit(cls, spelling: Any, info: ValidationInfo) -> Unit | None:
        if (kind := _measured(info)) is None:
            return None
        try:
            return find_unit(str(spelling)[:100], kind, context_of(info).basis)
        except UnitError as error:
            raise ValueError(str(error)) from None

    @field_validator("accuracy", mode="plain")
    @classmethod
    def _read_accuracy(cls, text: Any, info: ValidationInfo) -> tuple[float | None, float | None]:
        kind = _measured(info)
        return _accuracy(text, kind, context_of(info).basis) if kind else (None, None)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        allowed, named, faults = _PLACES[self.measures], self._places(), []
        if len(named) != 1 or named[0] not in allowed:
            keys = ", or ".join("pipe with at" if key == "pipe" else key for key in allowed)
            faults.append(f"measures {self.measures}, so needs exactly one place: {keys}")
        elif (self.pipe is None) != (self.at is None):
            faults.append('needs pipe and at together, as in pipe = "main", at = "25 km"')
        if self.measures in MEASURED and self.unit is None:
            faults.append(f'has no unit: add one, like unit = "{EXAMPLES[MEASURED[self.measures]].split()[1]}"')
        if faults:
            raise ValueError("; and ".join(faults))
        return self

    def _places(self) -> list[Any]:
        return [key for key in ("node", "pipe", "station", "regulator", "valve") if getattr(self, key) is not None]

    def build(self, tag: str) -> Instrument:
        kind = self._places()[0]
        place = Place(kind, getattr(self, kind), self.at or 0.0)
        opcua = self.opcua or f"nsu={PLANT_NAMESPACE};s={tag}"
        return Instrument(tag, self.measures, place, self.unit or Unit(), *self.accuracy, opcua, self.server)


def _measured(info: ValidationInfo) -> Kind | None:
    """None where `measures` is itself wrong, which is reported there."""
    measures = info.data.get("measures")
    if measures is not None and measures not in MEASURED:
        raise ValueError(f"does not apply to {measures}, which is 0 or 1: remove it")
    return MEASURED.get(measures) if measures else None


def _accuracy(text: object, kind: Kind, basis: Basis) -> tuple[float | None, float | None]:
    if isinstance(text, str):
        text = re.sub(r"^\s*(±|\+/-)", "", text)
        # An error has no zero point, so 0.1 barg is 0.1 bar.
        if kind == "pressure" and kind_of(re.sub(r"^[\s\d.eE+-]+", "", text)) == "pressure":
            text = re.sub(r"(?i)(?<!p)[ga]\s*$", "", text)
    relative = isinstance(text, str) and "%" in text
    bound = read_quantity(text, "share" if relative else _ERROR_KINDS.get(kind, kind), basis)
    if bound <= 0 or (relative and bound > 0.5):
        raise ValueError(f"{text!r} is not a plausible accuracy: give the data sheet's bound, above zero")
    return (None, bound) if relative else (bound, None)
