"""Results kept: the journal, InfluxDB and the output files."""
