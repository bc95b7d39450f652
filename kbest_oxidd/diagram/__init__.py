"""A ZDD in arrays: algebra, scores, ranks, A*, folds and diversity. It knows no constraints. Private."""
