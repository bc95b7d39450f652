"""Time, memory, and why a query stopped. Private."""
