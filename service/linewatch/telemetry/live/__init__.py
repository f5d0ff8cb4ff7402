"""The OPC UA client. It only reads, browses and subscribes: `session.Session.ask` sends no other request."""
