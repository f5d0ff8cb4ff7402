"""Lays a network out for drawing, from its connections alone."""
