"""Alarms and figures out to other systems: OPC UA, MQTT and a webhook."""
