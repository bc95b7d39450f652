"""Each file here is a suite, which run.py finds by itself and knows by the file's name.

A suite has a docstring, whose first line `--help` shows; `COLUMNS`, the titles of its table; and
`rows(options)`, which yields the cells of each row as soon as it is measured. It leaves out the rows that
`options.wants` refuses, asserts that every answer is right, and raises `Skipped` if it cannot run. It
may add options of its own in `add_arguments(parser)`. assignment.py is a short example.
"""

import argparse


class Skipped(Exception):
    """A suite cannot run. The message says why, in full sentences."""


class Options(argparse.Namespace):
    """The command line. `data` is the folder of public instances, or None."""

    def wants(self, name):
        return not self.only or any(text.lower() in name.lower() for text in self.only)

    def peer_seconds(self, default=60):
        return self.peer_cap or default

    def our_seconds(self, default=60):
        return self.time_limit or default
