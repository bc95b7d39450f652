"""Tables for people show no float noise, and programs still get every digit."""

import json
import math
import re
import sys

import pytest

import kbest_oxidd as kb
from kbest_oxidd.cli import main
from kbest_oxidd.cli.output import readable
from kbest_oxidd.display.text import number_text

NOISY = 2092.2000000000003


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (NOISY, "2,092.2"),
        (-0.1 - 0.2, "-0.3"),
        (0.9999999999999999, "1.0"),
        (5.0, "5.0"),
        (1 / 3, "0.333333333333333"),
        (1e-20, "1e-20"),
        (sys.float_info.max, "1.79769313486232e+308"),
        (math.inf, "inf"),
        (10**18 + 1, "1,000,000,000,000,000,001"),
    ],
)
def test_a_float_keeps_fifteen_digits_and_an_integer_all(number, text):
    assert number_text(number) == text
    assert readable(number) == text.replace(",", "")


def test_tables_are_clean_and_values_are_not_rounded():
    problem = kb.Knapsack([NOISY, 1], [NOISY, NOISY], NOISY)
    result, report = kb.top_k(problem, 2), kb.sensitivity(problem)
    for text in (str(result), str(report), *(each._repr_html_() for each in (problem, result, report))):
        assert "2,092.2" in text and not re.search(r"\d{10}", text)
    assert result[0].value == result.to_pandas().value[0] == report.best_with[0] == NOISY


@pytest.mark.parametrize("query", [[], ["--sensitivity"]])
def test_the_command_rounds_only_its_table(query, tmp_path, capsys):
    path = tmp_path / "items.csv"
    path.write_text(f"name,value,weight\na,{NOISY},{NOISY}\nb,1,{NOISY}\n")

    def printed(*flags):
        assert main([str(path), "--capacity", str(NOISY), *query, *flags]) == 0
        return capsys.readouterr().out.replace(str(path), "")

    table = printed()
    assert "2092.2 " in table and not re.search(r"\d{10}", table)
    assert str(NOISY) in printed("--csv") and str(NOISY) in str(json.loads(printed("--json")))
