"""Subscriptions that draw on the recording when their client asks, each from its own place in it.

asyncua's way, to push every value into queues, drops samples without a word once a client falls behind.
Here a slow client only lags, and each message holds all the tags up to one moment.
"""

from collections.abc import Mapping
from typing import Any

from asyncua import Server, ua

from linewatch.telemetry.plant.playback import Playback

SAMPLES_PER_MESSAGE = 4000


class Subscriptions:
    """Takes over the recording's tags in each subscription, and starts the playback once all are subscribed to."""

    def __init__(self, server: Server, playback: Playback, columns: Mapping[ua.NodeId, int]) -> None:
        self._playback, self._columns = playback, columns
        self._service = server.iserver.subscription_service
        self._create_subscription = self._service.create_subscription
        self._create_items = self._service.create_monitored_items
        self._service.create_subscription = self._create_tapped
        self._service.create_monitored_items = self._create_items_and_start

    async def _create_tapped(self, *arguments: Any, **options: Any) -> ua.CreateSubscriptionResult:
        request = arguments[0]
        request.RequestedPublishingInterval = max(request.RequestedPublishingInterval, 10.0)
        result = await self._create_subscription(*arguments, **options)
        _Tap(self._service.subscriptions[result.SubscriptionId], self._playback, self._columns)
        return result

    async def _create_items_and_start(self, request: ua.CreateMonitoredItemsParameters) -> Any:
        results = await self._create_items(request)
        if not self._playback.playing:
            subscriptions = self._service.subscriptions.values()
            watched = {column for each in subscriptions for _, column in _watched(each, self._columns)}
            if len(watched) == len(self._columns):
                self._playback.start()
        return results


class _Tap:
    def __init__(self, subscription: Any, playback: Playback, columns: Mapping[ua.NodeId, int]) -> None:
        self._subscription, self._playback, self._columns = subscription, playback, columns
        self._sent_through = playback.position
        self._next_sample = 0  # no later than the time of the first that is still to send
        items = subscription.monitored_item_srv
        self._publish, subscription.publish_results = subscription.publish_results, self._fill_and_publish
        self._read_first, items.trigger_datachange = items.trigger_datachange, self._first_value

    async def _first_value(self, handle: int, node: ua.NodeId, attribute: int) -> None:
        if attribute != ua.AttributeIds.Value or node not in self._columns:
            await self._read_first(handle, node, attribute)
            return
        self._next_sample = 0
        value = self._playback.value_at(self._columns[node], self._sent_through)
        await self._subscription.monitored_item_srv.datachange_callback(handle, value)

    async def _fill_and_publish(self, request: object = None) -> Any:
        subscription = self._subscription
        waiting = subscription._triggered_datachanges or not subscription._publishing_enabled
        position = self._playback.position
        if not waiting and self._sent_through < position:
            if position >= self._next_sample:
                await self._fill(position)
            else:
                self._sent_through = position
        return await self._publish(request)

    async def _fill(self, through: int) -> None:
        playback = self._playback
        items = _watched(self._subscription, self._columns)
        starts = [playback.count(column, self._sent_through) for _, column in items]
        share = max(1, SAMPLES_PER_MESSAGE // max(1, len(items)))
        for (item, column), start in zip(items, starts, strict=True):
            times = playback.samples[column].times
            # A client that keeps no queue wants the present, not every sample.
            if item.queue_size > 1 and start + share <= len(times):
                through = min(through, int(times[start + min(share, item.queue_size) - 1]))
        self._next_sample = playback.last + 1
        for (item, column), start in zip(items, starts, strict=True):
            stop, times = playback.count(column, through), playback.samples[column].times
            if stop < len(times):
                self._next_sample = min(self._next_sample, int(times[stop]))
            if stop > start and item.mode == ua.MonitoringMode.Reporting:
                await self._queue(item, playback.values(column, max(start, stop - item.queue_size), stop))
        self._sent_through = through

    async def _queue(self, item: Any, values: list[ua.DataValue]) -> None:
        every_sample = getattr(item.filter, "Trigger", None) == ua.DataChangeTrigger.StatusValueTimestamp
        for value in values:
            last, item.mvalue.current_dvalue = item.mvalue.current_dvalue, value
            if every_sample or last is None or (last.Value, last.StatusCode) != (value.Value, value.StatusCode):
                notification = ua.MonitoredItemNotification(item.client_handle, value)
                await self._subscription.enqueue_datachange_event(item.monitored_item_id, notification, item.queue_size)


def _watched(subscription: Any, columns: Mapping[ua.NodeId, int]) -> list[tuple[Any, int]]:
    """A subscription's items that watch the value of a tag, each with the tag's column."""
    return [
        (item, column)
        for item in subscription.monitored_item_srv._monitored_items.values()
        if item.read_value_id.AttributeId == ua.AttributeIds.Value
        and (column := columns.get(item.read_value_id.NodeId)) is not None
    ]
