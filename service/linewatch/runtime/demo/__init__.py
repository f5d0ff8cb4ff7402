"""A leak on an invented line, played through a local OPC UA server into the service."""
