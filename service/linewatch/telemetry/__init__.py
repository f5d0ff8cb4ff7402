"""Readings in: OPC UA, recordings, and their alignment to scans."""
