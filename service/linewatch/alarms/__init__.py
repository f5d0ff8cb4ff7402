"""The life cycle of alarms, and their form as JSON."""
