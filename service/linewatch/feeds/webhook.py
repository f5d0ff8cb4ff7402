"""Posts each alarm event to a URL, signed in the manner of Standard Webhooks."""

import base64
import binascii
import hmac
import time
from collections.abc import Sequence
from urllib.parse import urlsplit

import urllib3
from urllib3.exceptions import HTTPError, InvalidHeader, NewConnectionError, SSLError, TimeoutError

from linewatch import __version__
from linewatch.alarms.records import to_json
from linewatch.alarms.states import Alarm
from linewatch.errors import InputError
from linewatch.feeds.base import FeedError, Notice, Snapshot
from linewatch.feeds.tls import client_context
from linewatch.feeds.worker import Worker
from linewatch.site.settings.feeds import WebhookSettings
from linewatch.times import MINUTE

SHORTEST_KEY = 16  # bytes
LONGEST_PAUSE = 5 * MINUTE  # that a receiver may ask for; alarms are waiting


class WebhookFeed:
    name = "webhook"

    def __init__(self, site_name: str, settings: WebhookSettings) -> None:
        self._site_name = site_name
        self._key = _signing_key(settings.secret.reveal())
        address = urlsplit(settings.url)
        # The path may hold a token, so messages name only the host.
        self._receiver = f"The webhook's receiver at {address.netloc}"
        self._settings = settings
        self._tls = client_context("feeds.webhook", settings.trust) if address.scheme == "https" else None
        self._worker = Worker()

    async def start(self, alarms: Sequence[Alarm]) -> None:
        pass

    async def send(self, notice: Notice) -> None:
        record = notice.record(self._site_name)
        await self._worker.run(lambda: self._post(record["message_id"], to_json(record).encode()))

    async def show(self, snapshot: Snapshot) -> None:
        pass

    async def stop(self) -> None:
        pass

    def _post(self, message_id: str, body: bytes) -> None:
        sent = str(int(time.time()))
        signature = hmac.digest(self._key, f"{message_id}.{sent}.".encode() + body, "sha256")
        headers = {
            "Content-Type": "application/json",
            "User-Agent": f"linewatch/{__version__}",
            "webhook-id": message_id,
            "webhook-timestamp": sent,
            "webhook-signature": "v1," + base64.b64encode(signature).decode(),
        }
        # A new connection each time: one left idle between alarms is likely to have been cut by a firewall.
        with urllib3.PoolManager(ssl_context=self._tls, timeout=self._settings.timeout, retries=False) as pool:
            try:
                response = pool.urlopen(
                    "POST", self._settings.url, body=body, headers=headers, redirect=False, preload_content=False
                )
            except HTTPError as error:
                raise FeedError(f"{self._receiver} {_failure(error)}.") from None
            response.close()  # its body is of no use, and may never end
        if not 200 <= response.status < 300:
            mend = ": redirects are not followed, so give the final address" if 300 <= response.status < 400 else ""
            raise FeedError(f"{self._receiver} answered {response.status}{mend}.", _pause(response))


def _signing_key(secret: str) -> bytes:
    try:
        encoded = secret.removeprefix("whsec_")
        key = secret.encode() if encoded == secret else base64.b64decode(encoded + "==")
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < SHORTEST_KEY:
        raise InputError(
            f"feeds.webhook.secret must be text of {SHORTEST_KEY} characters or more, or whsec_ and as many bytes in "
            'base64: make one with  echo "whsec_$(openssl rand -base64 32)"'
        )
    return key


def _failure(error: HTTPError) -> str:
    if isinstance(error, NewConnectionError):
        return f"cannot be reached ({error.__cause__})"
    if isinstance(error, TimeoutError):
        return "did not answer in time"
    if isinstance(error, SSLError):
        return f"failed the TLS check ({error}): see `trust`"
    return "broke off the connection"


def _pause(response: urllib3.BaseHTTPResponse) -> float | None:
    try:
        asked = urllib3.Retry().get_retry_after(response)
    except InvalidHeader:
        return None
    return None if asked is None else min(asked, LONGEST_PAUSE)
