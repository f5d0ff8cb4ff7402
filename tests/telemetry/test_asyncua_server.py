"""The source against asyncua's own queues and history, which drop and truncate without a sign."""

from datetime import UTC, datetime

from asyncua import ua

from linewatch.opcua.server import hardened_server
from linewatch.opcua.wire import to_datetime
from linewatch.telemetry.live.values import sample_of
from tests.support.telemetry import START, column, site_of, watching


async def test_silent_drops_and_truncated_history_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("linewatch.telemetry.live.history.SAMPLES_PER_ANSWER", 60)
    async with hardened_server(name="Plant", uri="urn:test", host="127.0.0.1", port=0) as (server, url):
        server.iserver.max_monitored_item_queue_size = 20
        node = ua.NodeId("A", await server.register_namespace("urn:linewatch:plant"))
        variable = await server.nodes.objects.add_variable(node, "A", 0.0)
        storage = server.iserver.history_manager.storage
        await storage.new_historized_node(node, None)

        async def write(numbers):
            for number in numbers:
                value = ua.DataValue(float(number), SourceTimestamp=to_datetime(START + 10_000 * number))
                await storage.save_node_value(node, value)
                await server.write_attribute_value(variable.nodeid, value)

        await write([0])
        async with watching(site_of("A"), tmp_path, url) as source:
            await source.connected()
            await write([1])
            await source.through(1)
            await write(range(2, 1000))
            await source.through(999)
    assert column(source.scans) == list(range(1000))
    assert source.status().dropped_samples == 1


def test_a_sample_takes_its_source_time_else_the_servers_else_that_of_receipt():
    unset, source, server = datetime(1601, 1, 1, tzinfo=UTC), to_datetime(START), to_datetime(START + 1)
    stamps = [(source, server), (unset, server), (None, server), (unset, unset), (None, None)]
    values = [ua.DataValue(1.0, SourceTimestamp=first, ServerTimestamp=second) for first, second in stamps]
    assert [sample_of(0, value, START + 2).time - START for value in values] == [0, 1, 1, 2, 2]
