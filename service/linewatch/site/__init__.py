"""The site file: its units, its schema and its topology."""
