"""Routes that read alarms and act on them."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BaseModel, Field

from linewatch.alarms import records
from linewatch.alarms.actions import Action, Verb
from linewatch.alarms.states import Entry
from linewatch.console.access.logins import Visitor
from linewatch.console.api.replies import reply
from linewatch.console.api.session import Door
from linewatch.console.backend import Backend

MOST_ENTRIES = 1000
LARGEST_NUMBER = 2**63 - 1

# A length limit also makes pydantic refuse text that is not valid Unicode.
Id = Annotated[str, Field(max_length=1000)]


class ActionRequest(BaseModel, extra="forbid", strict=True, allow_inf_nan=False):
    action: Verb
    subject: Id
    operator: str = ""
    comment: str = ""
    duration_s: float | None = None
    seen_kind: Id | None = None


def describe_alarms(backend: Backend) -> records.Record:
    return {"alarms": [records.alarm_to_record(alarm) for alarm in backend.alarms()]}


def describe_entry(number: int, entry: Entry) -> records.Record:
    return {"number": number} | records.entry_to_record(entry)


def alarm_routes(backend: Backend, door: Door) -> APIRouter:
    router = APIRouter()

    @router.get("/alarms")
    async def alarms() -> Response:
        return reply(describe_alarms(backend))

    @router.get("/history")
    async def history(
        alarm: str | None = None,
        before: Annotated[int | None, Query(ge=0, le=LARGEST_NUMBER)] = None,
        limit: Annotated[int, Query(ge=1, le=MOST_ENTRIES)] = 100,
        updates: bool = False,
    ) -> Response:
        entries = await backend.entries_before(before, limit, alarm, updates)
        return reply({"entries": [describe_entry(*each) for each in entries]})

    @router.get("/evidence")
    async def evidence(alarm: str) -> Response:
        found = await backend.evidence(alarm)
        return reply({"evidence": found and records.evidence_to_record(found)})

    @router.post("/actions")
    async def act(asked: ActionRequest, visitor: Annotated[Visitor, Depends(door.admit)]) -> Response:
        if not visitor.may_act:
            raise HTTPException(403, f"{visitor.name} may only view: log in as an operator who may act.")
        operator = visitor.name or asked.operator
        await backend.act(
            Action(asked.action, asked.subject, operator, asked.comment, asked.duration_s, asked.seen_kind)
        )
        return reply(describe_alarms(backend))

    return router
