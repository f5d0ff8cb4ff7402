"""A real MQTT broker on loopback, and a subscriber to it."""

import getpass
import json
import socket
import subprocess
import threading
import time
import uuid
from typing import NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.inbox import Inbox
from tests.support.programs import require
from tests.support.waiting import PATIENCE, until


class Broker:
    """It keeps its port, and with `persistent` its sessions and retained messages, from one start to the next.

    `users` maps names to passwords, `rules` is the text of an access file, and `more` adds lines of mosquitto.conf.
    """

    def __init__(self, folder, users=None, rules=None, persistent=False, more=()):
        self._program, self._process = require("mosquitto"), None
        folder.mkdir(parents=True, exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.port = spare.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._log, self._settings = folder / "mosquitto.log", folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", f"allow_anonymous {'false' if users else 'true'}", "set_tcp_nodelay true"]
        if users:
            (folder / "passwords").write_text("".join(f"{name}:{password}\n" for name, password in users.items()))
            subprocess.run([require("mosquitto_passwd"), "-U", folder / "passwords"], check=True, capture_output=True)
            lines.append(f"password_file {folder / 'passwords'}")
        if rules:
            (folder / "rules").write_text(rules)
            lines.append(f"acl_file {folder / 'rules'}")
        if persistent:
            lines += ["persistence true", f"persistence_location {folder}/"]
        self._settings.write_text("\n".join([*lines, f"listener {self.port} 127.0.0.1", *more, ""]))

    def start(self):
        with self._log.open("w") as log:
            self._process = subprocess.Popen([self._program, "-c", self._settings], stdout=log, stderr=log)
        until(lambda: " running" in self._log.read_text() or self._process.poll() is not None, pause=0.01)
        assert self._process.poll() is None, self._log.read_text()
        return self

    def stop(self):
        if self._process is not None:
            self._process.terminate()
            self._process.wait()
            self._process = None

    __enter__ = start

    def __exit__(self, *failure):
        self.stop()


class Message(NamedTuple):
    topic: str
    body: dict
    retained: bool
    arrived: float  # by time.time()


class Subscriber:
    """Its session persists and it reconnects, so the broker holds messages for it."""

    def __init__(self, port, topic="#", login=None, tls=None):
        self.messages = Inbox()
        subscribed = threading.Event()
        client = self._client = Client(CallbackAPIVersion.VERSION2, uuid.uuid4().hex, clean_session=False)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.put(
            Message(message.topic, json.loads(message.payload), message.retain, time.time())
        )
        client.reconnect_delay_set(0.1, 0.1)
        if login:
            client.username_pw_set(*login)
        if tls:
            client.tls_set_context(tls)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(PATIENCE)

    def wait(self, leaf, count=1):
        """The bodies on the topic that ends in `leaf`, once there are `count` of them or more."""
        return [message.body for message in self.messages.wait(lambda each: each.topic.endswith(f"/{leaf}"), count)]

    def stop(self):
        self._client.disconnect()
        self._client.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.stop()
