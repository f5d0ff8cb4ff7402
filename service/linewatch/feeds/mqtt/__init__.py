"""Alarm events and retained state to an MQTT broker."""
