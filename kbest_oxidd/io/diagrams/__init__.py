"""Files that hold a ZDD. Private."""
