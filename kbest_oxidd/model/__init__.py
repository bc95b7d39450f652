"""What is asked: items, exact numbers, constraints. Private."""
