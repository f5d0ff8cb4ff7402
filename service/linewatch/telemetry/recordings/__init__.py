"""Recordings: files of readings, as historians export them.

`sheets` turns a file into rows of text, `tables` finds the headers and reads the cells under them, and `clocks` puts
the times in UTC. That gives `columns`, which `reading` makes into a site's history and `inspection` describes.
"""
