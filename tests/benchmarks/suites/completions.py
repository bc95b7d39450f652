"""The best 50 decisions of models with flows, levels or assignments, beside solving again for each."""

import mixed_models
import resolving

COLUMNS = resolving.COLUMNS


def rows(options):
    return resolving.rows(mixed_models.SIZES, 50, options, mixed_models.DECISIONS)
