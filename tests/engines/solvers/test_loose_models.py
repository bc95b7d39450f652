"""Models as people write them in PuLP, at sizes that need a solver, against HiGHS solving again for each."""

from concurrent.futures import ThreadPoolExecutor

import loose_models
import pytest
from loop import solving_again

import kbest_oxidd as kb


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of PuLP, about its next release
@pytest.mark.parametrize("generator", loose_models.SIZES, ids=lambda each: each.__name__)
def test_the_best_ten_begin_as_those_of_highs(generator, tmp_path):
    generator(1, loose_models.SIZES[generator]).writeLP(path := str(tmp_path / "model.lp"))
    result, figures = kb.top_k(kb.read(path), 10), {}
    with ThreadPoolExecutor(1) as thread:
        thread.submit(solving_again, figures, path, 2, 600).result()
    assert (result.status, result.count) == ("complete", 10)
    assert [each.value for each in result[:2]] == pytest.approx(figures["values"], abs=1e-4)
