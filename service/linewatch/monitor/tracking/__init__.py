"""Following a zone with a model that calibrates itself."""
