"""File formats, to and from plain data. Private."""
