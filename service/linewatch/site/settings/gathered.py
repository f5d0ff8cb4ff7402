"""Every table that connects the service to the outside."""

from linewatch.site.fields import Table
from linewatch.site.settings.console import ConsoleSettings
from linewatch.site.settings.feeds import FeedSettings
from linewatch.site.settings.influxdb import InfluxSettings
from linewatch.site.settings.source import SourceSettings
from linewatch.site.settings.storage import StorageSettings


class Settings(Table):
    source: SourceSettings = SourceSettings()
    console: ConsoleSettings = ConsoleSettings()
    feeds: FeedSettings = FeedSettings()
    storage: StorageSettings = StorageSettings()
    influxdb: InfluxSettings | None = None
