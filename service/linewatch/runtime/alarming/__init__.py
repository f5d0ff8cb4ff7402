"""The live alarm list: the monitor's alarms, the service's own, and what operators do."""
