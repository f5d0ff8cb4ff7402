"""The SQLite record of what the service saw, worked out and announced."""
