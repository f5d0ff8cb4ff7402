"""Every table that connects the service to the outside."""

from linewatch.site.fields import Table
from linewatch.site.settings.console import ConsoleSettings
from linewatch.site.settings.feeds import FeedSettings
from linewatch.site.settings.source import SourceSettings


class Settings(Table):
    source: SourceSettings = SourceSettings()
    console: ConsoleSettings = ConsoleSettings()
    feeds: FeedSettings = FeedSettings()
