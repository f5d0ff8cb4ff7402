"""Real time-series servers on loopback. Each keeps its port and its data from one start to the next."""

import json
import os
import signal
import socket
import subprocess

import urllib3

from tests.support.programs import require
from tests.support.waiting import until

_http = urllib3.PoolManager(retries=False, timeout=60)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


class _Server:
    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._process = None

    def start(self):
        log = self.folder / "server.log"
        with log.open("w") as file:
            self._process = subprocess.Popen(self._command(), stdout=file, stderr=file)
        until(lambda: self._process.poll() is not None or self._answers(), log.read_text)
        assert self._process.poll() is None, log.read_text()
        return self

    def stop(self):
        """With SIGKILL, since what it has acknowledged is on the disk."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def freeze(self):
        """It still takes connections, but answers none."""
        self._process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self._process.pid, os.WSTOPPED)  # until then its threads may still answer

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    __enter__ = start

    def __exit__(self, *failure):
        self.stop()

    def _answers(self):
        try:
            return _http.request("GET", f"{self.url}/ping").status == 204
        except urllib3.exceptions.HTTPError:
            return False


class InfluxServer(_Server):
    """InfluxDB 1.x. `login` is a name and a password to require, and `largest_body` is in bytes."""

    def __init__(self, folder, login=None, largest_body=25_000_000):
        self._program = require("influxd")
        super().__init__(folder)
        self._login, self._largest_body = login, largest_body

    def create(self, database):
        if self._login:
            self.query("CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self._login))
        self.query(f'CREATE DATABASE "{database}"')
        return database

    def table(self, database):
        """The site file's table for this server."""
        return f'[influxdb]\nurl = "{self.url}"\nversion = 1\ndatabase = "{database}"\n'

    def query(self, query, database=""):
        """Rows as dicts, with their time in nanoseconds and without the fields that they lack."""
        headers = urllib3.make_headers(basic_auth=self._login and ":".join(self._login))
        fields = {"q": query, "db": database, "epoch": "ns"}
        answer = _http.request("POST", f"{self.url}/query", fields=fields, headers=headers, encode_multipart=False)
        assert answer.status == 200, answer.data
        (result,) = answer.json()["results"]
        assert "error" not in result, result
        return [
            {name: value for name, value in zip(series["columns"], row, strict=True) if value is not None}
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def write(self, database, line):
        """As another program would."""
        return _http.request("POST", f"{self.url}/write?db={database}", body=line.encode()).status

    def _command(self):
        settings = self.folder / "influxdb.conf"
        settings.write_text(f"""
            reporting-enabled = false
            reporting-disabled = true
            bind-address = "127.0.0.1:0"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
            auth-enabled = {"true" if self._login else "false"}
            max-body-size = {self._largest_body}
        """)
        return [self._program, "run", "-config", settings]


class VictoriaMetrics(_Server):
    """It serves the write endpoint of InfluxDB 2 and 3, but keeps only numbers."""

    def __init__(self, folder):
        self._program = require("victoria-metrics")
        super().__init__(folder)

    def series(self, name):
        """Each series of a `measurement_field`, as a dict of `metric`, `values` and `timestamps` in milliseconds."""
        _http.request("GET", f"{self.url}/internal/force_flush")
        answer = _http.request("GET", f"{self.url}/api/v1/export", fields={"match[]": name, "start": "1"})
        return [json.loads(line) for line in answer.data.splitlines()]

    def _command(self):
        address, data = f"-httpListenAddr=127.0.0.1:{self.port}", f"-storageDataPath={self.folder}/data"
        return [self._program, address, data, "-retentionPeriod=100y"]
