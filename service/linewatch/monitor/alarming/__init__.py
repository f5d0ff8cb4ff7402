"""Turning what the monitor finds into alarm events."""
