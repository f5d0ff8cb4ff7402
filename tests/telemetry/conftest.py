import pytest

from tests.support.node_plant import NodeProcess


@pytest.fixture(scope="session")
def node_process(tmp_path_factory):
    process = NodeProcess(tmp_path_factory.mktemp("node"))
    yield process
    process.close()


@pytest.fixture
def node(node_process):
    """Starts node-opcua servers, which end with the test."""
    yield node_process.start
    node_process.call("stopAll")
