"""Untidy tables, workbooks, frames and Pabulib files give the right problem, a warning or one clear error."""

import io
import re
import warnings
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from test_read_tables import CELLS, CLEAN, ITEMS, chosen, contents, read, workbook  # noqa: F401

import kbest_oxidd as kb
from kbest_oxidd.cli import main

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UNUSABLE = CLEAN + "rope,,1\nbook,3,?\nlamp,n/a,1\n"


def test_unusable_rows_make_one_error_and_one_option_leaves_them_out(read):
    with pytest.raises(
        ValueError, match=r"row 5, .* is empty; rows 5, 6, 7 have no usable.*skip_invalid=True"
    ):
        read(UNUSABLE)
    with pytest.warns(UserWarning, match="left out: 5, 6, 7$"):
        assert contents(read(UNUSABLE, skip_invalid=True)) == ITEMS
    with pytest.warns(UserWarning, match="left out") as caught:
        assert contents(read(UNUSABLE + "Total,1548.5,9.25\nSource: a shop,,", skip_invalid=True)) == ITEMS
        assert contents(read(CLEAN + "rope,,9\n,1545.5,16.25", skip_invalid=True)) == ITEMS
    assert sum("is a totals row" in str(each.message) for each in caught) == 2
    assert contents(read(CLEAN, skip_invalid=True)) == ITEMS
    with pytest.warns(UserWarning, match="left out: 5$"):
        assert contents(read(CLEAN + "book,3,-2", skip_invalid=True)) == ITEMS
    assert read("value,weight\n-1,-0.0").values == (-1,)
    with pytest.raises(ValueError, match="no row is usable"):
        read(CLEAN, value="name", skip_invalid=True)
    with pytest.raises(ValueError, match="may be"):  # a doubtful number is no reason to drop its row
        read("value;weight\n1,234;1\n5;1", skip_invalid=True)


def test_the_command_names_the_flag_that_leaves_rows_out(tmp_path, capsys):
    (path := tmp_path / "items.csv").write_text(UNUSABLE)
    assert main([str(path), "--capacity", "6"]) == 1
    flag = capsys.readouterr().err.split()[-1]
    assert (flag, main([str(path), "--capacity", "6", flag])) == ("--skip-invalid", 0)
    assert "3 items" in capsys.readouterr().out


def test_a_column_in_percent(read):
    text = "name;value;weight\na;5%;1\nb;0;2\nc;-12,5 %;4\nd;7％;1"
    with pytest.warns(UserWarning, match="'value' is in percent"):
        assert read(text).values == (5, 0, -12.5, 7)
    with pytest.raises(ValueError, match=r"row 3, .* '0,2' is not in percent"):
        read(text.replace(";0;", ";0,2;"))


def test_a_column_may_give_the_capacity(read):
    text = "value,weight,Capacity (kg)\n9,4,6.5\n7,3,\n1,5,"
    assert read(text, capacity=None).capacity == read(text, capacity=None, skip_rows=[2]).capacity == 6.5
    assert read(text, capacity=2).capacity == 2
    for doubtful in (text.replace("Capacity", "Budget"), text + "6.5"):
        with pytest.warns(UserWarning, match="was taken as the capacity"):
            assert read(doubtful, capacity=None).capacity == 6.5
    with pytest.raises(ValueError, match=r"row 4, .* numbers differ.*give capacity="):
        read(text + "8", capacity=None)
    assert read(text + "large").capacity == 6
    with pytest.raises(ValueError, match="give capacity="):
        read("value,capacity\n1,5", weight="capacity", capacity=None)


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ('"a ""b"" , c"', 'a "b" , c'),
        ('"a ""b"" \nc"  ', 'a "b" c'),
        ('"Green" corner', '"Green" corner'),
        ('"A" or "B"', '"A" or "B"'),
        ('12" pan', '12" pan'),
        ('"x,""y"" z,"', 'x,"y" z,'),
    ],
)
def test_quotation_marks(read, cell, name):
    assert contents(read(CLEAN.replace("stove", cell).replace("map", '"map" '))) == (
        ["tent", name, "map"],
        *ITEMS[1:],
    )


def doubts(read, labels, limit):
    text = "value;weight;kind\n" + "".join(f"{3**i};1;{label}\n" for i, label in enumerate(labels))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(text, name=[], at_most={"kind": limit}, at_least={"kind": limit})
    return [str(each.message) for each in caught if "in column 'kind'" in str(each.message)]


@pytest.mark.parametrize("pair", [("hut.", "hut"), ("ＧＫ", "gk"), ("New York", "NewYork"), ("a-b", "a b")])
def test_labels_that_nearly_agree(read, pair):
    for limit in (1, {pair[1]: 1}):
        (message,) = doubts(read, [*pair, "other"], limit)
        assert f"punctuation, width or spacing are separate groups: {pair[0]!r} and {pair[1]!r}" in message
    assert doubts(read, [*pair, "other"], {"other": 1}) == doubts(read, pair, dict.fromkeys(pair, 1)) == []


def test_labels_that_list_several_groups(read):
    for labels, limit in ((["PG", "PG/SG"], {"PG": 1}), (["SG", "PG/SG"], 1), (["PG/SG", "SG, PG"], 1)):
        (message,) = doubts(read, labels, limit)
        assert re.search("'PG/SG'.* is a group of its own", message)
    assert doubts(read, ["PG", "PG/SG"], {"PG": 1, "PG/SG": 1}) == []
    assert doubts(read, ["R&D", "Sales", "1.5", "15", "-15", "C", "C++"], 1) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("50 2\n60 10\n100 20\n", "layout of Pisinger.* starts '50 2'.*known layouts.*kplib"),
        # As many numbers as an OR-Library instance with one item and four constraints has.
        ("1 4 10\n2 3 7\n3 5 12\n4 1 1\n", "no known benchmark layout.* starts '1 4 10'.*header row"),
        ('[\n {"value": 1, "weight": 2},\n {"value": 3, "weight": 4}\n]', "JSON.*known layouts"),
        ('{"values": [1, 2], "weights": [3, 4]}', "JSON.*known layouts"),
        ("<?xml version='1.0'?>\n<items/>", "XML.*known layouts"),
    ],
)
def test_an_unknown_layout_is_described(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def xlsx(rows, merges=()):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Items=rows)))
    for top, bottom, column in merges:
        book["Items"].merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(rows, merges=()):
    book = pytest.importorskip("xlwt").Workbook()
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Items")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell is not None:
                sheet.write(i, j, cell)
    for top, bottom, column in merges:
        sheet.merge(top, bottom, column, column)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(rows, merges=()):
    def cell(i, j, value):
        spans = [f' table:number-rows-spanned="{b - t + 1}"' for t, b, c in merges if (t, c) == (i, j)]
        if value is None:
            return f"<table:{'covered-' * any(t < i <= b and c == j for t, b, c in merges)}table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        attributes = f"office:value-type={kind}{''.join(spans)}"
        return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(cell(i, *each) for each in enumerate(row or [None]))}</table:table-row>"
        for i, row in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Items">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks_of_each_kind(read, write):
    assert contents(read(write(CELLS))) == contents(read(write(CELLS), instance="items")) == ITEMS
    rows = [[], *([None, *row, kind] for row, kind in zip(CELLS, ["kind", "camp", None, 7]))]
    problem = read(write(rows, [(2, 3, 4)]), capacity=9, exactly={"kind": {"camp": 1, 7: 0}})
    assert chosen(problem) == {frozenset(["tent"]), frozenset(["stove"])}
    rows[3][3] = None
    with pytest.raises(ValueError, match="row 4, column 'weight': the cell is empty"):
        read(write(rows, [(2, 3, 3)]))
    with pytest.raises(ValueError, match="not a readable"):
        read(write(CELLS)[:700])


def test_a_header_merged_over_two_rows(read):
    rows = [["name", "per item", "weight"], [None, "value", None], *CELLS[1:]]
    assert contents(read(xlsx(rows, [(0, 1, 0), (0, 1, 2)]))) == ITEMS


def test_escapes_in_xlsx(read):
    rows = [["name", "value", "weight_x000D_\n(kg)"], ["big_x000D_\ntent_xD83D__xDE00_", 1, 1]]
    assert read(xlsx(rows), weight="weight (kg)").names == ("big tent\U0001f600",)


def test_a_dropped_integer_index_is_warned_of():
    frame = pd.DataFrame({"value": [5, 9, 7], "weight": [1, 2, 4]})
    assert kb.from_dataframe(frame.set_axis([0, 1, 2]), capacity=3).names == (0, 1, 2)
    for other in (frame[1:], frame.sort_values("value"), frame.set_axis(pd.Index([4, 5, 6], name="id"))):
        with pytest.warns(UserWarning, match="would pick other rows"):
            assert kb.from_dataframe(other, capacity=3).values == tuple(other.value)
    with pytest.warns(UserWarning, match="would pick other rows"):
        kb.from_dataframe(frame, capacity=3, skip_rows=[0])
    assert kb.from_dataframe(frame.assign(name=list("abc"))[1:], capacity=3).names == ("b", "c")
    labelled = frame.set_axis(pd.CategoricalIndex(list("cab")))
    assert kb.from_dataframe(labelled, capacity=3).names == ("c", "a", "b")


def polars_frame(columns):
    pl = pytest.importorskip("polars")
    return pl.DataFrame(columns, schema_overrides={"name": pl.Categorical, "weight": pl.Float32})


def arrow_table(columns):
    pa = pytest.importorskip("pyarrow")
    name, weight = pa.array(columns["name"]).dictionary_encode(), pa.array(columns["weight"], pa.float32())
    return pa.table({**columns, "name": name, "weight": weight})


def arrow_batch(columns):
    return arrow_table(columns).to_batches()[0]


@pytest.mark.parametrize("make", [polars_frame, arrow_table, arrow_batch])
def test_polars_and_arrow(make):
    large = 2**62 + 1
    frame = make(
        {
            "name": ["a", "b", "c", "d"],
            "value": [large, 2, None, 1],
            "weight": [0.1, 0.2, 1.0, float("nan")],
            "fee": [Decimal("0.10")] * 4,
            "team": [1, 1, 2, 2],
        }
    )
    with pytest.raises(ValueError, match=r"DataFrame: row 2, column 'value': the cell is empty; rows 2, 3"):
        kb.from_dataframe(frame, capacity=1)
    with pytest.warns(UserWarning, match="left out: 2, 3"):
        problem = kb.from_dataframe(
            frame, weight=["weight", "fee"], capacity=[0.3, 0.2], at_least={"team": {1: 1}}, skip_invalid=True
        )
    best = kb.top_k(problem, 1)[0]
    assert (best.value, best.names) == (large + 2, ("a", "b"))


def pandas_column(dtype):
    def column(numbers):
        if "pyarrow" in dtype:
            pytest.importorskip("pyarrow")
        return pd.Series(numbers, dtype="float32").astype(dtype)

    return pytest.param(column, pd.DataFrame, id=dtype)


def polars_column(dtype):
    def column(numbers):
        pl = pytest.importorskip("polars")
        return pl.Series(numbers, dtype=getattr(pl, dtype, None) or pytest.skip(f"Polars has no {dtype}"))

    return pytest.param(column, lambda columns: pytest.importorskip("polars").DataFrame(columns), id=dtype)


@pytest.mark.parametrize(
    ("column", "frame"),
    [
        *map(
            pandas_column, ["float16", "float32[pyarrow]", "float16[pyarrow]", "category", "Sparse[float32]"]
        ),
        *map(polars_column, ["Float32", "Float16"]),
    ],
)
def test_narrow_floats_mean_their_own_shortest_decimal(column, frame):
    weights = column([0.1, 0.2])
    framed = kb.from_dataframe(frame({"value": [1, 2], "weight": weights}), capacity=0.3)
    for problem in (framed, kb.Knapsack([1, 2], weights, 0.3)):
        assert (problem.weights, kb.top_k(problem, 1).best_value) == ((0.1, 0.2), 3)


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        kb.from_dataframe(polars_frame({"name": ["a"], "value": [1], "weight": [1.0]}).lazy(), capacity=1)


BALLOTS = """META
key;value
budget;10
num_votes;3
PROJECTS
project_id;cost;name
p;6;"Old" mill
q;5;Pier
r;1;Path
VOTES
voter_id;vote;points
1;p,q;5,1
2;q;2
3;;
"""


def test_pabulib_values_from_the_ballots(read):
    assert contents(read(BALLOTS)) == (['"Old" mill', "Pier", "Path"], [5, 3, 0], [6, 5, 1])
    assert read(BALLOTS, value="votes").values == read(BALLOTS.replace("points", "age")).values == (1, 2, 0)
    with pytest.warns(UserWarning, match="rankings"):
        read(BALLOTS.replace("points", "age").replace("PROJECTS", "vote_type;ordinal\nPROJECTS"))
    for old, new, message in [
        ("2;q", "2;s", "row 13 votes for 's'"),
        ("5,1", "5", "row 12 has 2 projects but 1 points"),
        ("3;;\n", "", "declares 3 votes but holds 2"),
        ("r;1", "q;1", "same project_id"),
        (";vote;", ";choice;", "VOTES has no column"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(BALLOTS.replace(old, new))


def test_pabulib_ballots_add_up_to_the_published_totals(read, data):
    paths = sorted(data.glob("pabulib/*.pb"))
    assert paths
    for path in paths:
        text = path.read_text(encoding="utf-8")
        hidden = re.sub(r"(?m)^project_id;cost;votes(;score)?", lambda m: m[0].replace("o", "0"), text)
        hidden = hidden.replace("pr0ject_id;c0st", "project_id;cost")
        assert hidden != text
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            assert read(hidden).values == read(text).values


GROUPED = """META
key;value
budget;100
categories;art,sport
budget_per_category;40,100
neighborhoods;North,South
budget_per_neighborhood;100,40
PROJECTS
project_id;cost;votes;category;neighborhood
a;30;1;art;North
b;30;2;art;South
c;30;4;sport;South
"""


def test_pabulib_budgets_are_applied_or_warned_of(read):
    def best(**options):
        return kb.top_k(read(GROUPED, capacity=None, **options), 1).best_value

    assert best(sub_budgets=True) == 5
    with pytest.warns(UserWarning, match="not applied, in budget_per_neighborhood; sub_budgets=True"):
        assert best(category_budgets=True) == 6
    with pytest.warns(UserWarning, match="in budget_per_category, budget_per_neighborhood; sub_budgets=True"):
        assert best() == 7
    with pytest.raises(ValueError, match="sub_budgets=True is for Pabulib"):
        read(CLEAN, sub_budgets=True)
