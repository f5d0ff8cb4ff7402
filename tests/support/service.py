"""`linewatch run` and `linewatch serve` as processes of their own, on loopback."""

import json
import os
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import urllib3
from prometheus_client.parser import text_string_to_metric_families

from tests.support.influx import InfluxServer, free_port
from tests.support.mosquitto import Broker, Subscriber
from tests.support.waiting import until
from tests.support.webhook import Receiver

WEBHOOK_SECRET = "a secret of sixteen bytes or more"

# A kept connection could be closed as idle just as a request is sent on it.
_http = urllib3.PoolManager(headers={"Connection": "close"}, retries=False, timeout=60)


def command(*arguments):
    return [sys.executable, "-m", "linewatch", *map(str, arguments)]


def finish(*arguments):
    """Runs a command to its end, which must be a good one."""
    done = subprocess.run(command(*arguments), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def webhook_table(receiver, folder):
    (folder / "webhook-secret").write_text(WEBHOOK_SECRET)
    return f'[feeds.webhook]\nurl = "{receiver.url}"\nsecret = {{ file = "{folder}/webhook-secret" }}\n'


def site_with(site_file, tables, folder):
    """A copy of a site file, with its console on a free port and with `tables` added."""
    (folder / "site.toml").write_text(f"{Path(site_file).read_text()}\n[console]\nport = 0\n{tables}")
    return folder / "site.toml"


class _Program:
    """`lines` has all that it has printed since it was last started."""

    process = None

    def _launch(self, *arguments, environment=()):
        self.lines = lines = []
        self.process = process = subprocess.Popen(
            command(*arguments),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | dict(environment),
        )

        def collect():
            with process.stdout:
                for line in process.stdout:
                    lines.append(line.rstrip("\n"))

        self._collector = threading.Thread(target=collect, daemon=True)
        self._collector.start()

    def wait(self, condition, **patience):
        def holds():
            assert self.process.poll() is None, f"it ended with status {self.process.returncode}\n{self.output()}"
            return condition()

        return until(holds, self.output, **patience)

    def said(self, words):
        return next((line for line in self.lines if words in line), None)

    def output(self):
        return "\n".join(self.lines[-40:])

    def stop(self):
        """With SIGKILL."""
        if self.process is not None:
            self.process.kill()
            self.ended()

    def terminate(self):
        self.process.terminate()
        return self.ended()

    def ended(self):
        """Waits for its exit status."""
        status = self.process.wait(60)
        self._collector.join()
        return status

    def __enter__(self):
        return self.start()

    def __exit__(self, *failure):
        self.stop()


class Player(_Program):
    """It keeps its port from one start to the next."""

    def __init__(self, site_file, recording, speed):
        self.site_file, self.recording, self.speed, self.port = site_file, recording, speed, free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"

    def start(self):
        self._launch("serve", self.site_file, self.recording, "--port", self.port, "--speed", self.speed)
        self.wait(lambda: self.said("opc.tcp://"))
        return self


class RunningService(_Program):
    def __init__(self, folder, site_file, source, tables="", environment=()):
        self.site_file, self.data = site_with(site_file, tables, folder), folder / "data"
        self._source, self._environment = source, environment

    def start(self):
        options = "--source", self._source, "--data", self.data, "--log-level", "debug"
        self._launch("run", self.site_file, *options, environment=self._environment)
        return self

    def ready(self):
        self.wait(lambda: self.said("Ready: "), pause=0.01)
        return self

    def console_url(self):
        return json.loads(self.wait(lambda: self.said("The console is at")))["url"]

    def request(self, path):
        return _http.request("GET", self.console_url() + path)

    def alarms(self, *kinds):
        return [alarm for alarm in self.request("/api/v1/alarms").json()["alarms"] if alarm["kind"] in kinds]

    def metrics(self):
        """By name, less the prefix, and the values of any labels."""
        families = text_string_to_metric_families(self.request("/metrics").data.decode())
        return {
            " ".join([sample.name.removeprefix("linewatch_"), *sample.labels.values()]): sample.value
            for family in families
            for sample in family.samples
        }

    def reach(self, time, **patience):
        """Waits until the scan of this time is monitored."""
        self.wait(lambda: self.metrics().get("last_scan_timestamp_seconds", 0) >= time, pause=0.2, **patience)

    def drain(self):
        """Waits until every output has all that there is."""

        def backlog():
            return sum(value for name, value in self.metrics().items() if name.startswith("output_backlog"))

        self.wait(lambda: not backlog(), pause=0.2)


class Outputs(ExitStack):
    """A real server for InfluxDB and MQTT, and a webhook's receiver. `tables` connects a service to them."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def __enter__(self):
        with ExitStack() as started:
            self.influx = started.enter_context(InfluxServer(self.folder / "influx"))
            self.webhook = started.enter_context(Receiver())
            self.broker = started.enter_context(Broker(self.folder / "broker", persistent=True))
            self.subscriber = started.enter_context(Subscriber(self.broker.port))
            self.tables = self.influx.table(self.influx.create("line")) + webhook_table(self.webhook, self.folder)
            self.tables += f'[feeds.mqtt]\nurl = "{self.broker.url}"\n'
            self.push(started.pop_all())
        return self

    def events(self):
        """By feed, the alarm events that it has had."""
        feeds = {"webhook": self.webhook.posts, "mqtt": self.subscriber.messages}
        return {name: inbox.all(lambda each: "message_id" in each.body) for name, inbox in feeds.items()}
