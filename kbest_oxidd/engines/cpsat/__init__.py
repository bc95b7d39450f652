"""The engine that asks CP-SAT, for a problem that has only integers. Private."""
