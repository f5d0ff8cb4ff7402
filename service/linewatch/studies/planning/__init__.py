"""The planning studies. Each is a module with `study(case) -> Findings`."""
