"""A leak on an invented line, played through a local OPC UA server into the service."""

from pathlib import Path

SITE_FILE = Path(__file__).with_name("twin.toml")
