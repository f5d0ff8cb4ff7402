"""Who may read the console and act in it."""
