"""Gas pipeline monitor: transient inventory and leak detection from OPC UA telemetry."""

__version__ = "0.1.0"
