"""Models with slack, symmetry or logic, as people write them in PuLP, beside solving again for each."""

import loose_models
import resolving

COLUMNS = resolving.COLUMNS


def rows(options):
    for k in (10, 100):
        yield from resolving.rows(loose_models.SIZES, k, options)
