"""The compiled inner loops of the monitor."""
