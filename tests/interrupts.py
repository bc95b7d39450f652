"""Ctrl-C at a chosen line of the package."""

import os
import sys
from contextlib import contextmanager
from itertools import count

import kbest_oxidd as kb

PACKAGE = os.path.dirname(kb.__file__)
SEARCH = "search", "engines"


@contextmanager
def interrupt_at(line, folders=("",)):
    """Raise KeyboardInterrupt at one of the lines that the `folders` run, and yield their counter."""
    lines, paths = count(), tuple(os.path.join(PACKAGE, folder) for folder in folders)

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.startswith(paths):
            return None
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        yield lines
    finally:
        sys.settrace(previous)
