"""The running service and the replay: wiring and supervision."""
