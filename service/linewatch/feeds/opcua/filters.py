"""Rewrites a client's event filter into one that asyncua evaluates as OPC UA means it.

Left alone, asyncua takes OfType to exclude subtypes, reads only the first step of a path such as `AckedState/Id`, and
filters out the events that mark a refresh. The usual alarm client would then see no alarm at all.
"""

from typing import Any

from asyncua import ua

_Ids = ua.ObjectIds
_ALARM_ANCESTRY = [
    ua.NodeId(of_type)
    for of_type in (_Ids.AlarmConditionType, _Ids.AcknowledgeableConditionType, _Ids.ConditionType, _Ids.BaseEventType)
]
_ADDED = 2  # elements put before the client's own
_QUEUE = 10_000  # events; asyncua drops the oldest from a full queue without a word


def mend_request(wanted: ua.MonitoringParameters) -> None:
    if isinstance(wanted.Filter, ua.EventFilter):
        wanted.Filter.WhereClause, wanted.QueueSize = mended(wanted.Filter.WhereClause), _QUEUE


def mended(where: ua.ContentFilter) -> ua.ContentFilter:
    if not where.Elements:
        return where
    either = ua.ContentFilterElement(ua.FilterOperator.Or, [ua.ElementOperand(1), ua.ElementOperand(_ADDED)])
    refresh = _type_is(ua.NodeId(_Ids.RefreshStartEventType), ua.NodeId(_Ids.RefreshEndEventType))
    return ua.ContentFilter([either, refresh, *map(_element, where.Elements)])


def _element(element: ua.ContentFilterElement) -> ua.ContentFilterElement:
    operands = element.FilterOperands or []
    if element.FilterOperator == ua.FilterOperator.OfType and any(
        isinstance(operand, ua.LiteralOperand) and operand.Value.Value in _ALARM_ANCESTRY for operand in operands
    ):
        return _type_is(_ALARM_ANCESTRY[0])
    return ua.ContentFilterElement(element.FilterOperator, [_operand(operand) for operand in operands])


def _operand(operand: Any) -> Any:
    if isinstance(operand, ua.ElementOperand):
        return ua.ElementOperand(operand.Index + _ADDED)
    if isinstance(operand, ua.SimpleAttributeOperand) and operand.BrowsePath:
        return _field("/".join(step.Name or "" for step in operand.BrowsePath))
    return operand


def _type_is(*types: ua.NodeId) -> ua.ContentFilterElement:
    literals = [ua.LiteralOperand(ua.Variant(of_type)) for of_type in types]
    return ua.ContentFilterElement(ua.FilterOperator.InList, [_field("EventType"), *literals])


def _field(name: str) -> ua.SimpleAttributeOperand:
    return ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName(name)], AttributeId=ua.AttributeIds.Value)
