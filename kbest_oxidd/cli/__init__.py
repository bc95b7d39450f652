"""The command `kbest-oxidd`. It uses the public interface alone."""

from .command import main

__all__ = ["main"]
