"""Recordings: files of readings, as historians export them."""
