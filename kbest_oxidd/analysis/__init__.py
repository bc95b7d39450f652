"""Folds over the arrays of a diagram. Private."""
