"""The k best solutions of a combinatorial problem, as a native OxiDD ZDD."""
