"""The open alarms as conditions: an object in the address space for each, and its latest event."""

from collections import deque
from dataclasses import dataclass, field, replace

from asyncua import ua
from asyncua.common.events import Event

from linewatch.alarms.states import URGENCY, Entry
from linewatch.feeds.opcua.events import condition_event
from linewatch.feeds.opcua.nodes import Nodes
from linewatch.feeds.opcua.variables import ELEMENTS
from linewatch.site.model import Site

ALARMS = "Alarms"
SHELVING = "ShelvingState"

_Ids = ua.ObjectIds


@dataclass
class Condition:
    entry: Entry
    event: Event
    # An operator may act on any event since the alarm last asked for attention: a leak is updated all the time.
    event_ids: deque[bytes] = field(default_factory=lambda: deque(maxlen=2000))


class Conditions:
    def __init__(self, site: Site, nodes: Nodes) -> None:
        self._site, self._nodes = site, nodes
        self._open: dict[str, Condition] = {}
        self._by_node: dict[ua.NodeId, str] = {}
        nodes.add_object(ALARMS)

    @property
    def retained(self) -> list[Event]:
        return [condition.event for condition in self._open.values()]

    def at(self, node: ua.NodeId) -> Condition | None:
        """By its own node, or that of its shelving state."""
        return self._open.get(self._by_node.get(node, ""))

    def update(self, entry: Entry, event_id: bytes) -> Event:
        alarm = entry.event
        condition = self._open.get(alarm.id)
        if condition is not None and alarm.comment is None:
            before = condition.entry.event  # a condition keeps its last comment
            alarm = replace(alarm, comment=before.comment, operator=alarm.operator or before.operator)
        entry = Entry(replace(alarm, evidence=None), entry.standing)
        event = self._event(entry, event_id)
        if condition is None:
            condition = self._open[alarm.id] = Condition(entry, event)
            self._add_nodes(alarm.id)
        elif _asks_afresh(condition.entry, entry):
            condition.event_ids.clear()
        condition.entry, condition.event = entry, event
        condition.event_ids.append(event_id)
        if not entry.standing.open:
            del self._open[alarm.id]
            for path in ((ALARMS, alarm.id, SHELVING), (ALARMS, alarm.id)):
                del self._by_node[self._nodes.id(*path)]
                self._nodes.remove(*path)
        return event

    def _event(self, entry: Entry, event_id: bytes) -> Event:
        alarm, network = entry.event, self._site.network
        name = alarm.pipe or alarm.instrument or alarm.element or self._site.name
        has_node = name in network.pipes or name in network.stations
        source = self._nodes.id(ELEMENTS, name) if has_node else self._nodes.id()
        condition = self._nodes.id(ALARMS, alarm.id)
        return condition_event(entry, event_id, condition, source, name, self._site.alarms.longest_shelving)

    def _add_nodes(self, alarm_id: str) -> None:
        own, shelving = (ALARMS, alarm_id), (ALARMS, alarm_id, SHELVING)
        self._nodes.add_object(*own, of_type=_Ids.AlarmConditionType)
        self._nodes.add_method(*own, method=_Ids.AcknowledgeableConditionType_Acknowledge)
        self._nodes.add_method(*own, method=_Ids.ConditionType_AddComment)
        self._nodes.add_object(*shelving, of_type=_Ids.ShelvedStateMachineType, standard=True)
        self._nodes.add_method(*shelving, method=_Ids.ShelvedStateMachineType_TimedShelve)
        self._nodes.add_method(*shelving, method=_Ids.ShelvedStateMachineType_Unshelve)
        self._by_node |= {self._nodes.id(*own): alarm_id, self._nodes.id(*shelving): alarm_id}


def _asks_afresh(before: Entry, after: Entry) -> bool:
    return (before.standing.acknowledged and not after.standing.acknowledged) or (
        before.event.kind != after.event.kind or URGENCY[after.event.priority] > URGENCY[before.event.priority]
    )
