"""The benchmark layouts: each is recognised, read exactly, and refused when damaged."""

import tempfile
from fractions import Fraction
from pathlib import Path

import public_data
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kbest_oxidd as kb


def words(numbers):
    return " ".join(map(str, numbers))


def pairs(values, rows, form):
    return "".join(form.format(i, v, w) + "\n" for i, (v, w) in enumerate(zip(values, rows[0])))


def pisinger(values, rows, capacities):
    return f"{len(values)} {capacities[0]}\n" + pairs(values, rows, "{1} {2}")


def kplib(values, rows, capacities):
    return f"\n{len(values)}\n{capacities[0]}\n\n" + pairs(values, rows, "{1} {2}")


def jooken(values, rows, capacities):
    return f"{len(values)}\n" + pairs(values, rows, "{0} {1} {2}") + f"{capacities[0]}\n"


def pisinger_csv(values, rows, capacities, name="small_1"):
    head = f"{name}\nn {len(values)}\nc {capacities[0]}\nz 0\ntime 0.00\n"
    return head + pairs(values, rows, "{0},{1},{2},0") + "-----\n\n"


def orlib_counted(values, rows, capacities):
    return f" 1\n {len(values)} {len(rows)} 0\n" + "\n".join(map(words, [values, *rows, capacities])) + "\n"


def orlib_named(values, rows, capacities, name="SMALL.DAT"):
    body = "\n".join(map(words, [[len(rows), len(values)], values, capacities, *rows, [0]]))
    return f" Some prose, 1991.\n +++++\n\n problem {name}\n\n +++++\n{body}\n"


LAYOUTS = [pisinger, kplib, jooken, pisinger_csv, orlib_counted, orlib_named]
SMALL = ([60, 100, 120], [[10, 20, 30]], [50])
each_layout = pytest.mark.parametrize("layout", LAYOUTS)


def read(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return kb.read(path, **options)


def contents(problem):
    if isinstance(problem, kb.Knapsack):
        return list(problem.values), [list(problem.weights)], [problem.capacity]
    rows = problem.constraints
    return list(problem.values), [list(row.coefficients) for row in rows], [row.at_most for row in rows]


@st.composite
def instances(draw, most_rows):
    n, m = draw(st.integers(1, 5)), draw(st.integers(1, most_rows))
    numbers = st.integers(0, 3) | st.integers(0, 10**25)
    values, *rows = (draw(st.lists(numbers, min_size=n, max_size=n)) for _ in range(m + 1))
    return values, rows, draw(st.lists(numbers, min_size=m, max_size=m))


@each_layout
@settings(max_examples=40)
@given(choice=st.data())
def test_what_is_written_is_read_and_a_lost_number_is_noticed(layout, choice):
    instance = choice.draw(instances(3 if layout in (orlib_counted, orlib_named) else 1))
    text = layout(*instance)
    assert contents(read(text)) == instance
    cut = text.rstrip("-\n").rstrip("0123456789")
    with pytest.raises(ValueError, match="instance: "):
        read(cut)


@each_layout
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(layout, encoding):
    for end in ("\r\n", "\r", "\r\r\n"):
        assert contents(read(layout(*SMALL).replace("\n", end).encode(encoding))) == SMALL


def test_pisinger_csv_saved_again_by_a_spreadsheet():
    lines = [[*line.split(","), "", "", ""][:4] for line in (2 * pisinger_csv(*SMALL)).splitlines()]
    text = "\n".join(";".join(f'"{cell}"' for cell in line) for line in lines)
    assert contents(read(text, instance=2)) == SMALL


def test_a_closing_line_of_flags_is_no_item():
    assert contents(read(pisinger(*SMALL) + "0 1 1\n")) == SMALL


def test_decimals_are_exact():
    assert kb.top_k(read("2 0.3\n1 0.1\n1 0.2\n"), 1).best_value == 2
    assert kb.top_k(read("2 0.3\n1 0.1\n1 0.2000000000000000000000001\n"), 1).best_value == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 50\n60 10\n100 20\n", "declares 3 items but holds only 2"),
        ("3\n50\n60 10\n100 20\n", "declares 3 items but holds only 2"),
        ("3\n0 60 10\n1 100 20\n50\n", "declares 3 items but holds only 2"),
        ("3\n0 60 10\n1 100 20\n", "declares 3 items but holds only 2"),
        (pisinger_csv(*SMALL).replace("n 3", "n 4"), "declares 4 items but holds only 3"),
        ("1 50\n60 10\n100 20\n", "line 3: the file goes on after the 1 items"),
        (orlib_counted(*SMALL) + "7\n", "line 6: the file holds more numbers"),
        ("2 50\n60 10\n100 n/a\n", "line 3, weight: 'n/a' is not a number"),
        ("2 50\n60 10\n100 -2\n", "line 3: the weight '-2' is negative"),
        ("2 50\n60 10\n1e999999 20\n", "line 3, value: .* past the limit"),
        ("2 50\n60 10\n1e99999999999999999999999 20\n", "past the limit"),
        ("1000000000000 50\n60 10\n", "declares 1,000,000,000,000 items, past the limit"),
        ("1\n5 1000000000000 0\n1 2 3 4 5\n", "constraints, past the limit"),
        ("1\n200 90000 0\n" + "1 " * 200, "18,000,000 weights, past the limit"),
        (pisinger_csv(*SMALL).replace("120", "1.200"), "line 8: '1.200' is not a plain whole number"),
        ("2.5 50\n60 10\n", "whole number"),
        ("1 2 3 4\n5 6 7 8\n", "no known benchmark layout"),
        ("My instance\n" + pisinger(*SMALL), "neither a table.* nor a benchmark"),
        ("\n \n", "nothing in it"),
    ],
    ids=lambda each: each[:40],
)
def test_faults(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_choosing_an_instance():
    other = ([1], [[2]], [3])
    for layout in (pisinger_csv, orlib_named):
        text = layout(*SMALL, "first") + layout(*other, "second").replace(" Some prose, 1991.\n", "")
        assert contents(read(text, instance="FIRST")) == contents(read(text, instance=1)) == SMALL
        assert contents(read(text, instance="2")) == other
        for wrong in (None, 0, 3, "third"):
            with pytest.raises(ValueError, match=r"give instance=.*: 1 'first', 2 'second'"):
                read(text, instance=wrong)
    with pytest.raises(ValueError, match="no instance '2'"):
        read(pisinger(*SMALL), instance=2)
    with pytest.raises(TypeError, match="instance"):
        read(pisinger(*SMALL), instance=1.0)


def test_options_apply_or_are_refused():
    text = pisinger(*SMALL)
    assert read(text, capacity=30).capacity == 30
    assert kb.top_k(read(text, exactly=2, sense="min"), 1).best_value == 160
    with pytest.raises(ValueError, match="benchmark file"):
        read(text, value="profit")
    with pytest.raises(ValueError, match="Pabulib"):
        read(text, category_budgets=True)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(ValueError, match="past the limit of 64 MiB"):
        kb.read(tmp_path / "huge")


def optima(folder):
    found = public_data.rows("optima.csv", folder)
    assert found
    return found


@pytest.mark.slow
def test_pisinger_csv_optima(data):
    for row in optima("pisinger_csv/"):
        problem = kb.read(data / row["file"], instance=row["instance"])
        assert kb.top_k(problem, 1).best_value == int(row["optimum"]), row


def test_orlib_instances_go_by_their_published_names(data):
    for row in optima("orlib/")[::6]:
        values, rows, capacities = contents(kb.read(data / row["file"], instance=row["instance"]))
        assert max(values) < Fraction(row["optimum"]) < sum(values)
        assert len(rows) == len(capacities) > 1
