"""Passes from a `Model` to a `Model` that has the same choices of the decisions, with the same values."""
