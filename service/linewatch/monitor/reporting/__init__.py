"""What the monitor publishes besides alarms."""
