"""Carrying the journal to InfluxDB and the feeds, each at its own pace."""
