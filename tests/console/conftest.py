"""Consoles on loopback, served from a thread of their own so that tests can be plain functions."""

from contextlib import ExitStack

import httpx
import pytest
from anyio.from_thread import start_blocking_portal

from linewatch.console.access.operators import Operator, write_operators
from linewatch.console.server import ConsoleServer
from linewatch.site.settings.console import ConsoleSettings
from tests.console.scripted import PASSWORD, ScriptedBackend


class Console:
    def __init__(self, portal, backend, folder, settings):
        self._portal, self._backend, self._folder, self._settings = portal, backend, folder, {"port": 0} | settings
        self.start()

    def start(self):
        self._server = ConsoleServer(self._backend, ConsoleSettings(**self._settings), self._folder)
        self._portal.call(self._server.start)
        self.url = self._server.url
        self._settings["port"] = httpx.URL(self.url).port

    def stop(self):
        self._portal.call(self._server.stop)

    def client(self, **options):
        return httpx.Client(base_url=f"{self.url}/api/v1", trust_env=False, timeout=60, **options)


@pytest.fixture
def line():
    return ScriptedBackend()


@pytest.fixture
def serve(tmp_path):
    with start_blocking_portal() as portal, ExitStack() as running:

        def start(backend, **settings):
            console = Console(portal, backend, tmp_path, settings)
            running.callback(console.stop)
            return console

        yield start


@pytest.fixture
def console(serve, line):
    return serve(line)


@pytest.fixture
def api(console):
    with console.client() as client:
        yield client


@pytest.fixture(scope="session")
def staff():
    """Made once, as a hash is slow on purpose."""
    ana = Operator.with_password(PASSWORD)
    return {"Ana": ana, "wall": ana.model_copy(update={"view_only": True})}


@pytest.fixture
def operators(tmp_path, staff):
    write_operators(tmp_path / "operators.json", staff)
    return tmp_path / "operators.json"
