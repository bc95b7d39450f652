"""Files that state a whole problem. Private."""
