"""A blocking connection to a broker, on which a publish returns only once the broker has accepted it."""

import time
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from linewatch.feeds.base import FeedError
from linewatch.feeds.outward import client_context, connection_failure
from linewatch.site.settings.feeds import MqttSettings

KEEP_ALIVE = 20  # s; the broker publishes the will after one and a half times this of silence

_CONNECTION = 0  # in place of a message id, for the answer to connecting


class Connection:
    """It has no thread of its own, so a service that hangs falls silent and the broker says so."""

    def __init__(self, settings: MqttSettings, client_id: str, will: tuple[str, str]) -> None:
        address = urlsplit(settings.url)
        secure = address.scheme == "mqtts"
        self._host, self._port = address.hostname or "", address.port or (8883 if secure else 1883)
        self._broker = f"The MQTT broker at {address.netloc}"
        self._settings, self._client_id, self._will = settings, client_id, will
        self._password = settings.password.reveal() if settings.password else None
        self._tls = (
            client_context("feeds.mqtt", settings.trust, settings.certificate, settings.private_key) if secure else None
        )
        self._client: Client | None = None
        self._answers: dict[int, ReasonCode] = {}

    def is_open(self) -> bool:
        """Also does the connection's housekeeping, so ask often."""
        if self._client is not None and self._client.loop(timeout=0) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            self._drop()
        return self._client is not None

    def open(self) -> None:
        client = self._client = self._new_client()
        try:
            client.connect(self._host, self._port, KEEP_ALIVE)
        except OSError as error:
            self._drop()
            raise connection_failure(self._broker, error) from None
        answer = self._await(_CONNECTION)
        if answer.is_failure:
            self._drop()
            if "server" in str(answer).lower():  # it is busy or unavailable
                raise FeedError(f"{self._broker} cannot take a connection now ({answer}).")
            mend = 'try version = "3.1.1"' if "protocol" in str(answer) else "check `username` and `password`"
            raise FeedError(f"{self._broker} refused the connection ({answer}): {mend}.", lasting=True)

    def publish(self, topic: str, payload: str, retain: bool) -> None:
        assert self._client is not None
        answer = self._await(self._client.publish(topic, payload, qos=1, retain=retain).mid)
        if answer.is_failure:
            raise FeedError(f"{self._broker} refused a message for {topic} ({answer}): check its access rules.")

    def close(self) -> None:
        """Leave properly, so that the broker discards the will."""
        if self._client is not None:
            self._client.disconnect()
        self._drop()

    def _new_client(self) -> Client:
        protocol = MQTTv5 if self._settings.version == "5" else MQTTv311
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, protocol=protocol, reconnect_on_failure=False)
        client.connect_timeout = self._settings.timeout
        client.will_set(*self._will, qos=1, retain=True)
        if self._settings.username is not None:
            client.username_pw_set(self._settings.username, self._password)
        if self._tls is not None:
            client.tls_set_context(self._tls)
        answers = self._answers
        answers.clear()
        client.on_connect = lambda _client, _data, _flags, reason, _more: answers.update({_CONNECTION: reason})
        client.on_publish = lambda _client, _data, number, reason, _more: answers.update({number: reason})
        return client

    def _await(self, number: int) -> ReasonCode:
        assert self._client is not None
        deadline = time.monotonic() + self._settings.timeout
        while number not in self._answers:
            lost = self._client.loop(timeout=0.2) != MQTTErrorCode.MQTT_ERR_SUCCESS
            if number not in self._answers and (lost or time.monotonic() > deadline):
                self._drop()
                raise FeedError(f"{self._broker} {self._closed(number) if lost else 'did not answer in time'}.")
        return self._answers.pop(number)

    def _closed(self, awaited: int) -> str:
        if awaited != _CONNECTION:
            return "closed the connection"
        return f"closed the connection at once: it may want {'a `certificate`' if self._tls else 'TLS (mqtts://)'}"

    def _drop(self) -> None:
        if self._client is not None and (socket := self._client.socket()) is not None:
            socket.close()
        self._client = None
