"""The oracle agrees with SciPy where floats are enough, and the checks notice wrong answers."""

import math
from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from crossed_checks import Judge, Wrong
from crossed_models import Item, Model, Sum
from crossed_oracle import Truth
from crossed_simplex import best_real_point
from scipy.optimize import linprog

import kbest_oxidd as kb


def test_the_simplex_method_agrees_with_scipy():
    chance, met = Random(1), Counter()
    for _ in range(150):
        width = chance.randint(1, 4)
        gains, *sides = ([chance.randint(-3, 3) for _ in range(width)] for _ in range(chance.randint(2, 6)))
        limits = [chance.randint(-3, 4) for _ in sides]
        ends = [chance.choice([(0, None), (None, None), (-1, 2), (None, 1), (2, 2)]) for _ in gains]
        gain, _ = best_real_point(gains, list(zip(sides, limits)), ends)
        if linprog([0] * width, sides, limits, bounds=ends).status:
            expected = -math.inf
        else:
            lp = linprog([-each for each in gains], sides, limits, bounds=ends)
            expected = math.inf if lp.status else -lp.fun
        assert float(gain) == pytest.approx(expected, abs=1e-7)
        met[gain if math.isinf(gain) else 0] += 1
    assert min(met[-math.inf], met[0], met[math.inf]) > 10


def _model(most=2, worth=5):
    items = {name: Item("visible", 0, 1, value) for name, value in zip("abc", (worth, 3, 3))}
    return Model(items, [Sum(dict.fromkeys("abc", 1), None, most)])


def _problem(model):
    exec(model.source(), made := {})
    return made["problem"]


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        (_model(most=3), "infeasible solution"),
        (_model(most=1), "lost solution"),
        (_model(worth=6), "wrong value"),
        (replace(_model(), sense="min"), "out of order"),
    ],
)
def test_the_answer_to_another_model_is_caught(asked, reason):
    result = kb.top_k(_problem(asked), 3)
    Judge(result.problem, Truth(asked)).top(result, 3)
    with pytest.raises(Wrong, match=reason):
        Judge(result.problem, Truth(_model())).top(result, 3)


def test_a_tie_out_of_turn_is_caught():
    problem = _problem(_model())
    first, second = kb.top_k(problem, 2)
    judge = Judge(problem, Truth(_model()))
    with pytest.raises(Wrong, match="wrong tie"):
        judge.first([second])
    with pytest.raises(Wrong, match="ties out of order"):
        judge.first([second, first])
