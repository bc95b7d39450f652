"""Item tables as people save them give the clean table's problem, or say what is wrong and where."""

import datetime
import io
import warnings
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import public_data
import pytest

import kbest_oxidd as kb

# A warning that a test does not expect fails it.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "name,value,weight\ntent,1200.5,4\nstove,300,2.25\nmap,45,1\n"
ITEMS = (["tent", "stove", "map"], [1200.5, 300, 45], [4, 2.25, 1])
CELLS = [["name", "value", "weight"], *map(list, zip(*ITEMS))]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "items.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return kb.read(path, **{"capacity": 6, **options})

    return read


def contents(problem):
    return list(problem.names), list(problem.values), list(problem.weights)


def chosen(problem):
    return {frozenset(solution.names) for solution in kb.top_k(problem, 1000)}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed ends": CLEAN.replace("\n", "\r\n", 2).rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200.5", '"1,200.50"'),
    "thousands points": "name;value;weight\ntent;1.200,5;4\nstove;300;2,25\nmap;45;1",
    "commas in titles": "name;value (net, EUR);weight (dry, kg)\ntent;1200,5;4\nstove;300;2,25\nmap;45;1",
    "currency": 'name,value,weight\ntent,"$1,200.50",4\nstove,$300.00,2.25\nmap,45,1',
    "quoted": "\n".join(", ".join(f'"{cell}" ' for cell in row) for row in CELLS),
    "header case and spaces": CLEAN.replace("name,value,weight", " NAME , Value ,WEIGHT "),
    "usual words": CLEAN.replace("name,value,weight", "Item,Profit,cost_eur"),
    "unusual name title": CLEAN.replace("name", "Ding"),
    "title": "Packing list\nExported,2024\nvalue for money,by weight\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "column order": "\n".join(",".join(map(str, row[::-1])) for row in CELLS),
    "xlsx": workbook(Items=CELLS),
    "xlsx with notes": workbook(Notes=[["Read me"]], Items=[["Title"], [], *([None, *row] for row in CELLS)]),
    "xlsx of text": workbook(Items=[[str(cell).replace(".", ",") for cell in row] for row in CELLS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    problem = read(FORMS[form])
    assert isinstance(problem, kb.Knapsack)
    assert contents(problem) == ITEMS
    assert problem.capacity == 6


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Crème brûlée", "Müsli €"]),
        ("cp1250", ["Łódź", "ścieżka"]),
        ("cp1251", ["Палатка", "Спальник"]),
        ("shift_jis", ["テント", "寝袋"]),
        ("shift_jis", ["水筒", "地図"]),
        ("gbk", ["帐篷", "睡袋"]),
        ("cp949", ["텐트", "침낭"]),
    ],
)
def test_code_pages(read, encoding, names):
    content = "name,value,weight\n{},1,2\n{},3,4\n".format(*names).encode(encoding)
    with pytest.warns(UserWarning, match="not UTF-8 and was read as .* encoding="):
        assert contents(read(content)) == (names, [1, 3], [2, 4])
    assert list(read(content, encoding=encoding).names) == names


def test_a_japanese_table_with_yen_signs(read):
    content = '品名,価値,値段\nテント,１２,"¥1,200"\n地図,3,¥450\n'.encode("shift_jis")
    with pytest.warns(UserWarning, match="cp932"):
        problem = read(content, value="価値", weight="値段", decimal=".")
    assert contents(problem) == (["テント", "地図"], [12, 3], [1200, 450])


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1 234 567", 1234567),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("12,5 €", 12.5),
        ("-$5", -5),
        ("$-5", -5),
        ("($1,200.00)", -1200),
        ("\u22127", -7),
        ("120 zł", 120),
        ("EUR 3", 3),
        ("1.5E+3", 1500),
        ("12.0", 12),
        (".5", 0.5),
        ("123456789012345678901234567891", 123456789012345678901234567891),
    ],
)
def test_number_spellings(read, cell, number):
    (value,) = read(f"value;weight\n{cell};1").values
    assert (value, type(value)) == (number, type(number))


@pytest.mark.parametrize(
    "cell",
    [
        "n/a",
        "NaN",
        "inf",
        "#DIV/0!",
        "5%",
        "5k",
        "1.8 kg",
        "10²",
        "1/2",
        "1 2",
        "1,2,3",
        "3$4",
        "$",
        "-",
        "1_0",
    ],
)
def test_what_is_no_number(read, cell):
    text = f"name;value;weight\n\ntent;1;1\nmap;{cell};1"
    with pytest.raises(
        ValueError, match=r"items.csv: row 4, column 'value': .* not a number.*skip_rows=\[4\]"
    ):
        read(text)
    assert read(text, skip_rows=[4]).names == ("tent",)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("value;weight\n1,234;1", 1234, 1.234),
        ("value\tweight\n1.234\t1", 1.234, 1234),
        ("value,weight\n€1.234,1", 1.234, 1234),
    ],
)
def test_an_ambiguous_mark_is_asked_about(read, text, point, comma):
    with pytest.raises(ValueError, match=r"items.csv: row 2, column 'value': .* may be .*decimal="):
        read(text)
    assert list(read(text, decimal=".").values) == [point]
    assert list(read(text, decimal=",").values) == [comma]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("value;weight\n1,234;1\n2,5;1", 1.234),
        ("value;weight\n1,234;1\n2.5;1", 1234),
        ("value;weight\n1.234;0,5", 1234),
        ("value,weight\n1.234,1", 1.234),
        ('value,weight\n"1,234",1', 1234),
        ('value,weight\n"$120,000","45,000"', 120_000),
        ('value,weight\n"1,234","2,5"', 1.234),
    ],
)
def test_the_table_shows_its_mark(read, text, first):
    assert read(text).values[0] == first


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("300", ""), {}, r"row 3, column 'value': the cell is empty.*skip_rows=\[3\]"),
        (CLEAN.replace("stove", "a" * 140_000), {}, "row 3 has a cell past the limit of 131,072 characters$"),
        (CLEAN.replace("stove", '"') + "a" * 140_000, {}, "row 3 has a cell past .* may be unclosed"),
        (CLEAN.replace("300", '"3,5"'), {}, "row 3, column 'value': .* another decimal mark than '1200.5'"),
        (CLEAN, {"decimal": ","}, "row 2, column 'value': .* another decimal mark than decimal=','"),
        (CLEAN.replace("300", "$3").replace("45", "€4"), {}, r"row 4, column 'value': '€4' is not in \$"),
        (CLEAN.replace("300", "1e999999"), {}, "row 3, column 'value': .* past the limit"),
        (CLEAN.replace("300", "9" * 5000), {}, "row 3, column 'value': .* past the limit"),
        (CLEAN.replace("1200", "1,200"), {}, "row 2 has 4 cells but the header has 3"),
        ("value,weight,note\n1,2,\n1,200,3,\n4,5,", {}, "row 3 has 4 cells but the header has 3"),
        (CLEAN.replace("stove", '"stove'), {}, "row 3: a quotation mark is unclosed"),
        (CLEAN, {"value": "profit"}, "no column 'profit' for value=; the columns are 'name', 'value'"),
        (CLEAN.replace("weight", "heft"), {}, "no column is plainly the weight; name it with weight="),
        ("profit,score,cost\n1,2,3", {}, "more than one column may be the value.*'profit', 'score'"),
        ("a,a,cost\n1,2,3", {"value": "a"}, "more than one column 'a'"),
        ("60,10\n100,20\n", {}, "no header row"),
        ("name,value,weight\n", {}, "no items"),
        (CLEAN, {"capacity": None}, "give capacity="),
        (CLEAN, {"capacity": [1, 2]}, "each weight needs one capacity"),
        (CLEAN, {"capacity": -1}, "capacity must be 0 or more"),
        (CLEAN, {"encoding": "klingon"}, "no known text encoding"),
        (CLEAN, {"decimal": ";"}, "decimal must be"),
        ("name,value,weight\nçàé,1,1\n".encode() + b"caf\xe9,1,1", {}, "line 3 is not valid utf-8"),
        ("value,weight\n" + "1,1\n" * 101_001, {}, "past the limit of 100,000 items"),
        (CLEAN + "1," * 20_001, {}, "row 5 is past the limit of 20,000 columns"),
        (workbook(A=CELLS, B=CELLS), {}, "give instance=.* 2 'A', 3 'B'"),
        (workbook(A=[*CELLS, ["x", datetime.date(2024, 1, 2), 1]]), {}, "row 5, column 'value': '2024-01-02"),
        (workbook(A=[*CELLS, ["x", True, 1]]), {}, "'TRUE' is not a number"),
        (workbook(A=[*CELLS, ["x", "=B2*2", 1]]), {}, "row 5, column 'value': the cell is empty"),
        (workbook(A=CELLS)[:-50], {}, "not a readable xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), {}, "save it as xlsx or CSV"),
    ],
    ids=lambda each: each[:40] if isinstance(each, str) else "",
)
def test_faults(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "options", [{"value": ["a"]}, {"weight": {"a"}}, {"capacity": "6"}, {"skip_rows": 3}, {"exactly": "2"}]
)
def test_options_of_the_wrong_type_are_named(read, options):
    with pytest.raises(TypeError, match=next(iter(options))):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "Total,1545.5,7.25",
        CLEAN + "Grand total:,1546,7.25",
        CLEAN + "Total of 3 items,1545.5,7.25",
        CLEAN + "合計,1545.5,7.25",
        CLEAN + ",1545.5,7.25",
        CLEAN + "TOTAL,,7.25",
        CLEAN.replace("tent", "Total,1545.5,7.25\ntent"),
        CLEAN.replace("map", "Subtotal,1500.5,6.25\nmap") + "Subtotal,45,1\nTotal,1545.5,7.25",
    ],
)
def test_totals_are_left_out_with_a_warning(read, text):
    with pytest.warns(UserWarning, match="row .* was left out"):
        assert contents(read(text)) == ITEMS


def test_doubtful_totals_are_never_silent(read):
    with pytest.raises(ValueError, match=r"row 5 is called 'Total' but is not the sum.*skip_rows=\[5\]"):
        read(CLEAN + "Total,1000,7")
    for row in ("Yhteensä,1545.5,7.25", "Total so far,1000,7"):
        with pytest.warns(UserWarning, match=r"row 5 looks like a totals row but was kept.*skip_rows=\[5\]"):
            assert len(read(CLEAN + row).names) == 4
    with pytest.warns(UserWarning, match="row 3 looks like a totals row but was kept"):
        assert read(CLEAN.replace("stove", "Total")).names[1] == "Total"
    assert read(CLEAN.replace("stove", "Total Recall")).names[1] == "Total Recall"


def test_names_are_made_distinct(read):
    with pytest.warns(UserWarning, match="repeated names .* 'a'"):
        problem = read("name,value,weight\na,1,1\na ,5,1\na (2),9,1\n007,2,1")
    assert problem.names == ("a", "a (3)", "a (2)", "007")
    with pytest.warns(UserWarning, match="no name in row 3"):
        assert read(CLEAN.replace("stove", "")).names == ("tent", "row 3", "map")
    assert read("a,b,value,cost\nx,y,1,1", name=["b", "a"]).names == ("y x",)


def test_a_guess_and_a_short_row_are_reported(read):
    with pytest.warns(UserWarning, match="'TOTALPOINTS' was taken as the value"):
        assert contents(read(CLEAN.replace("value", "TOTALPOINTS"))) == ITEMS
    assert contents(read(CLEAN.replace("value", "total_points"), value="Total Points")) == ITEMS
    with pytest.warns(UserWarning, match="fewer cells than the header has in row 3"):
        read("value,weight,year\n1,2,2020\n3,2021")


def test_several_weights(read):
    problem = read(
        "name,value,kg,litres\na,1,1,5\nb,1,5,1\nc,1,1,1", weight=["kg", "litres"], capacity=[5, 6]
    )
    assert chosen(problem) == set(map(frozenset, ["", "a", "b", "c", "ac"]))


SQUAD = "name,points,cost,role,team\na,9,1,GK,1\nb,8,1,GK,2\nc,7,1,DEF,1\nd,6,1,def,2\ne,5,9,FWD,2"


@pytest.mark.parametrize(
    ("limits", "sets"),
    [
        ({"exactly": 4}, "abcd"),
        ({"exactly": {"role": {"GK": 1, "DEF": 2}}}, "acd bcd"),
        ({"at_least": 2, "at_most": {"team": 1}}, "ab ad bc cd"),
        ({"at_least": {"role": {"gk": 1}}, "at_most": {"role": {"GK": 2, None: 0}}}, "a b ab"),
        ({"exactly": {None: 2, "team": {1: 2}}}, "ac"),
    ],
)
def test_count_limits(read, limits, sets):
    assert chosen(read(SQUAD, **limits)) == set(map(frozenset, sets.split()))


def test_count_limits_that_go_wrong(read):
    with pytest.raises(ValueError, match="no group 'MID'; its groups are 'GK', 'DEF', 'FWD'"):
        read(SQUAD, exactly={"role": {"MID": 1}})
    with pytest.raises(ValueError, match="at least 3 and at most 2"):
        read(SQUAD, at_least=3, at_most=2)
    with pytest.warns(UserWarning, match="'role' is empty in row 6"):
        assert chosen(read(SQUAD.replace("FWD", ""), capacity=9, at_most={"role": 0})) == {
            frozenset(),
            frozenset("e"),
        }
    with pytest.warns(UserWarning, match="'cost' is not limited"):
        assert len(chosen(read(SQUAD, capacity=None, exactly=1))) == 5


def test_sense_manager_and_variables_are_passed_on(read):
    assert kb.top_k(read(SQUAD, sense="min", exactly=2), 1).best_value == 13
    first = read(CLEAN)
    second = read(CLEAN, manager=first.manager, variables=[2, 1, 0])
    assert second.manager == first.manager
    assert second.family([["map"]]).zdd == first.family([["tent"]]).zdd


def rewritten(content, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)))
    return result.getvalue()


def test_workbooks(read, monkeypatch):
    content = workbook(A=[["value", "cost"], [1, 2]], B=CELLS)
    assert contents(read(content, instance="B")) == contents(read(content, instance=3)) == ITEMS
    understated = rewritten(content, lambda xml: xml.replace(b'ref="A1:C4"', b'ref="A1:C2"'))
    assert understated != rewritten(content, bytes)
    assert contents(read(understated, instance="B")) == ITEMS
    monkeypatch.setattr("kbest_oxidd.io.workbooks.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacked, the workbook is past the limit"):
        read(content)


@pytest.mark.slow
def test_twenty_thousand_items(read):
    problem = read("name,value,weight\n" + "".join(f"i{i},{i}.5,{i % 97}\n" for i in range(20_000)))
    assert (problem.names[-1], problem.values[-1], problem.weights[-1]) == ("i19999", 19999.5, 19999 % 97)


def test_dataframes():
    frame = pd.read_csv(io.StringIO(CLEAN))
    for form in (
        frame,
        frame.set_index("name"),
        frame.set_index("name").rename_axis(None),
        frame.astype(str),
    ):
        assert contents(kb.from_dataframe(form, capacity=6, decimal=".")) == ITEMS
    numbered = pd.DataFrame(np.array([[5, 1], [7, 2]]))
    assert contents(kb.from_dataframe(numbered, value=0, weight=1, capacity=2)) == ([0, 1], [5, 7], [1, 2])
    squad = kb.from_dataframe(pd.read_csv(io.StringIO(SQUAD)), capacity=6, exactly={"team": {1: 2, 2: 0}})
    assert chosen(squad) == {frozenset("ac")}
    with pytest.raises(TypeError, match="DataFrame"):
        kb.from_dataframe({"value": [1]})


def test_dataframe_numbers_stay_exact():
    large = 2**62 + 1
    for weights in (np.array([0.1, 0.2], "float32"), [Decimal("0.1"), Fraction(1, 5)]):
        frame = pd.DataFrame({"value": pd.array([large, 2], "Int64"), "weight": weights})
        assert kb.top_k(kb.from_dataframe(frame, capacity=0.3), 1).best_value == large + 2


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, np.inf])
def test_a_gap_in_a_dataframe_is_named(gap):
    frame = pd.DataFrame({"value": [1, gap], "weight": [1, 1]})
    with pytest.raises(ValueError, match="DataFrame: row 1, column 'value'"):
        kb.from_dataframe(frame, capacity=1)
    assert list(kb.from_dataframe(frame, capacity=1, skip_rows=[1]).values) == [1]


PABULIB = """META
key;value
description;"Parks; and ""more"" besides"
num_projects;3
budget;100.0
categories;Parks,Roads
budget_per_category;60,50
PROJECTS
project_id;cost;votes;name;category
7;40;9;Pond;Parks
8;30;5;"Trees; tall";Parks,Roads
9;30;4;Lane;Roads
VOTES
voter_id;vote
1;7,8
"""
PROJECTS = (["Pond", "Trees; tall", "Lane"], [9, 5, 4], [40, 30, 30])


def test_pabulib(read):
    warnings.filterwarnings("ignore", ".*budgets that were not applied")
    for text in (PABULIB, PABULIB.replace("\n", ";;\r\n"), PABULIB.replace(";", "\t").encode("utf-16")):
        problem = read(text, capacity=None)
        assert contents(problem)[1:] == PROJECTS[1:]
        assert problem.capacity == 100
    assert contents(read(PABULIB)) == PROJECTS
    assert read(PABULIB, capacity=70).capacity == 70
    assert read(PABULIB.replace(";name", ";note")).names == ("7", "8", "9")
    assert list(read(PABULIB.replace("project_id", "score")).values) == [7, 8, 9]


def test_pabulib_category_budgets(read):
    problem = read(PABULIB, capacity=None, name="project_id", category_budgets=True)
    assert chosen(problem) == set(map(frozenset, ["", "7", "8", "9", "79"]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9;30;4;Lane;Roads\n", "", "declares 3 projects but holds 2"),
        ("PROJECTS\n", "", "no PROJECTS section"),
        ("100.0", "lots", "row 5, column 'budget': 'lots' is not a number"),
        ("budget;100.0\n", "", "give capacity="),
        ("7;40", "7;40.000", "row 10, column 'cost': '40.000' may be 40.000 or 40000"),
        ("7;40", "7;", "row 10, column 'cost': the cell is empty"),
        ("budget_per_category;60,50\n", "", "META has no budget_per_category"),
        ("60,50", "60", "2 categories but 1"),
        ("Lane;Roads", "Lane;Rails", "no budget for the category 'rails'"),
    ],
)
def test_pabulib_faults(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PABULIB.replace(old, new), capacity=None, category_budgets=True)


def test_pabulib_reference_rows(data):
    warnings.filterwarnings("ignore", ".*(repeated names|budgets that were not applied)")
    rows = public_data.rows("top_k.csv", "pabulib/")
    assert rows
    for row in rows:
        result = kb.top_k(kb.read(data / row["file"]), int(row["k"]), ties="all")
        better = sum(solution.value > result.worst_value for solution in result)
        expected = [int(row[key]) for key in ("best", "kth_value", "count_better", "count_at_least")]
        assert [result.best_value, result.worst_value, better, result.count] == expected, row
