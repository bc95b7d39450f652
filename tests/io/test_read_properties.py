"""Whatever a file holds, its reader gives the right answer or a one-line ValueError."""

import csv
import io
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_benchmarks import LAYOUTS, SMALL
from test_read_tables import CLEAN, FORMS, PABULIB, rewritten

from kbest_oxidd.io.formats import read_instance
from kbest_oxidd.io.tables.header import Wanted
from kbest_oxidd.io.tables.table import TableOptions


def read(content, decimal=None, category_budgets=False):
    options = TableOptions(Wanted(), decimal)
    return read_instance(content, options, instance=None, encoding=None, category_budgets=category_budgets)


def spelled(number, places, mark, gap, currency):
    whole, part = divmod(number, 10**places)
    text = f"{whole:,}".replace(",", gap) + (f"{mark}{part:0{places}}" if places else "")
    return currency.format(text)


@pytest.mark.slow
@settings(max_examples=250)
@given(
    rows=st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 3000)), min_size=1, max_size=4),
    name=st.text("ab,;|\t\"'é水 ", max_size=5),
    places=st.tuples(st.integers(0, 4), st.integers(0, 4)),
    style=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_is_read_exactly_or_asked_about(
    rows, name, places, style, currency, separator, quoting, encoding
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(["name", "value", "weight"])
    names = [f"x{name}{i}" for i in range(len(rows))]
    for own, row in zip(names, rows):
        writer.writerow([own, *(spelled(number, p, *style, currency) for number, p in zip(row, places))])
    content = text.getvalue().encode(encoding)
    expected = [[Fraction(number, 10**p) for number in column] for column, p in zip(zip(*rows), places)]

    told = read(content, style[0])
    assert [told.values, *told.weights] == expected
    assert told.names == [" ".join(own.split()) for own in names]
    if separator == "," and style == (",", "."):
        return  # the one documented assumption: between commas, a bare 1.234 is a decimal
    try:
        assert read(content) == told
    except ValueError as error:
        assert "give decimal=" in str(error)


PIECES = [*(bytes([c]) for c in b'0129 ,;\t\n\r".-e+\0\xff\xe9\x81'), b"1e999999", b"9" * 30, b"Total", b""]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        content = content[:start] + rng.choice(PIECES) + content[start + rng.choice([0, 1, 1, 5, 10**6]) :]
    return content


def outcome(content, **options):
    try:
        instance = read(content, **options)
    except ValueError as error:
        assert type(error) is ValueError and "\n" not in str(error), content
        return "refused"
    assert all(len(row) == len(instance.values) for row in instance.weights), content
    assert {type(x) for row in (instance.values, *instance.weights) for x in row} <= {int, Fraction}, content
    assert instance.names is None or len(set(instance.names)) == len(instance.values), content
    return "read"


SAMPLES = {layout.__name__: layout(*SMALL).encode() for layout in LAYOUTS} | {
    "csv": CLEAN.encode(),
    "semicolons": FORMS["thousands points"].encode(),
    "utf-16": FORMS["utf-16"],
    "pabulib": PABULIB.encode(),
}


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text(sample):
    rng = random.Random(sample)
    contents = (damaged(SAMPLES[sample], rng) for _ in range(300))
    assert {outcome(each, category_budgets=sample == "pabulib") for each in contents} == {"read", "refused"}


def test_damaged_workbooks():
    rng = random.Random(0)
    content = FORMS["xlsx"]
    outside = [damaged(content, rng) for _ in range(30)]
    inside = [
        rewritten(content, lambda xml: damaged(xml, rng) if rng.random() < 0.1 else xml) for _ in range(60)
    ]
    assert set(map(outcome, outside + inside)) == {"read", "refused"}
