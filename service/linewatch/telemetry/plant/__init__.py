"""A recording played as an OPC UA server: what `linewatch serve` and the demo stand on."""
