"""Explaining what the model does not: leaks, and failed instruments."""
