"""From the site file's `feeds` table to the feeds. A feed's libraries are imported only if it is used."""

from pathlib import Path

from linewatch.feeds.base import Act, Feed
from linewatch.site.model import Site
from linewatch.site.settings.feeds import FeedSettings


def build_feeds(site: Site, settings: FeedSettings, act: Act, folder: Path) -> list[Feed]:
    """Raises `InputError` for a missing secret or certificate. `folder` keeps a certificate made for OPC UA."""
    feeds: list[Feed] = []
    if settings.opcua is not None:
        from linewatch.feeds.opcua.feed import OpcUaFeed

        feeds.append(OpcUaFeed(site, settings.opcua, act, folder))
    if settings.mqtt is not None:
        from linewatch.feeds.mqtt.feed import MqttFeed

        feeds.append(MqttFeed(site.name, settings.mqtt))
    if settings.webhook is not None:
        from linewatch.feeds.webhook import WebhookFeed

        feeds.append(WebhookFeed(site.name, settings.webhook))
    return feeds
