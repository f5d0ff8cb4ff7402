"""One module per command. Each has a `command`, and imports only typer and the standard library at the top."""
