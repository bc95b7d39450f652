"""What is particular to each kind of workbook, and sheets that are far larger than what they hold."""

import datetime
import io
import sys

import pytest
from isolation import python
from test_read_tables import CELLS, ITEMS, contents, read, rewritten  # noqa: F401
from test_read_untidy import ods, xls, xlsx

from kbest_oxidd.io.workbooks.workbook import read_sheet

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TEXT = '<table:table-cell office:value-type="string"{}><text:p>x</text:p></table:table-cell>'


def row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def gap(columns):
    return f'<table:table-cell table:number-columns-repeated="{columns}"/>'


def replaced(content, old, new):
    result = rewritten(content, lambda xml: xml.replace(old.encode(), new.encode()))
    assert result != rewritten(content, bytes)
    return result


def ods_ending(rows):
    return replaced(ods(CELLS), "</table:table>", rows + "</table:table>")


IN_LITTLE_MEMORY = """
import resource
import kbest_oxidd as kb

pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + (300 << 20),) * 2)
for name, far in (("far.ods", 10**9 + 5), ("far.xls", 65_005)):
    print(*kb.read(name, capacity=6, skip_rows=[far]).names)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits and /proc")
def test_a_far_cell_takes_little_memory(tmp_path):
    (tmp_path / "far.ods").write_bytes(ods_ending(row(gap(900), 10**9) + row(gap(9000) + TEXT.format(""))))
    (tmp_path / "far.xls").write_bytes(xls([*CELLS, *[[]] * 65_000, [*[None] * 255, "x"]]))
    (tmp_path / "run.py").write_text(IN_LITTLE_MEMORY)
    assert python("run.py", folder=tmp_path).splitlines() == ["tent stove map"] * 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (row(gap(10**12) + TEXT.format("")), "row 5 is past the limit of 20,000 columns"),
        (row(TEXT.format(f' table:number-columns-repeated="{10**12}"')), "row 5 is past the limit"),
        (row(TEXT.format(""), 10**12), "past the limit of 100,000 items"),
        (row(TEXT.format("").replace(">x<", f">{'x' * 140_000}<")), "row 5 has a cell past the limit"),
    ],
    ids=["far column", "wide row", "many rows", "long cell"],
)
def test_limits_of_ods(read, rows, message):
    with pytest.raises(ValueError, match=message):
        read(ods_ending(rows))


def test_the_cells_of_ods():
    cells = [
        '"percentage" office:value="0.05"><text:p>5%</text:p>',
        '"currency" office:value="12" table:number-columns-repeated="2"><text:p>12 EUR</text:p>',
        '"boolean" office:boolean-value="true">',
        '"date" office:date-value="2024-01-02"><text:p>45293</text:p>',
        '"time" office:time-value="PT09H30M00S">',
        '"string"><office:annotation><text:p>a comment</text:p></office:annotation>'
        "<text:p>big<text:s/><text:span>red</text:span></text:p><text:p>tent</text:p>",
    ]
    xml = "".join(f"<table:table-cell office:value-type={each}</table:table-cell>" for each in cells)
    rows = read_sheet(ods_ending(f"<table:table-row-group>{row(xml, 2)}</table:table-row-group>"), 1, bool)
    expected = [0.05, 12, 12, "TRUE", "2024-01-02", "09:30:00", "big red tent"]
    assert [(each.number, each.cells) for each in rows[4:]] == [(5, expected), (6, expected)]


def test_a_hidden_sheet_of_ods_is_passed_over(read):
    style = (
        '<s:style xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0" s:name="off">'
        '<s:table-properties table:display="false"/></s:style>'
    )
    titles = "".join(TEXT.format("").replace(">x<", f">{title}<") for title in ("value", "weight"))
    other = f'<table:table table:name="Old" table:style-name="off">{row(titles)}</table:table>'
    content = replaced(ods(CELLS), "<office:spreadsheet>", "<office:spreadsheet>" + other)
    with pytest.raises(ValueError, match="holds 2 sheets"):
        read(content)
    assert contents(read(replaced(content, "<office:body>", style + "<office:body>"))) == ITEMS


def test_dates_truths_and_errors_of_xls_are_no_numbers():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Items")
    sheet.write(0, 0, datetime.date(2024, 1, 2), xlwt.easyxf(num_format_str="YYYY-MM-DD"))
    sheet.write(0, 1, True)
    sheet.row(0).set_cell_error(2, "#DIV/0!")
    book.save(content := io.BytesIO())
    assert read_sheet(content.getvalue(), 1, bool)[0].cells == [datetime.date(2024, 1, 2), "TRUE", "#DIV/0!"]


def test_strict_open_xml(read, monkeypatch):
    monkeypatch.setattr("kbest_oxidd.io.workbooks.xlsx._CHUNK", 50)
    content = replaced(xlsx(CELLS), "<workbook ", '<workbook conformance="strict" ')
    for part in ("spreadsheetml", "officeDocument"):
        usual, strict = f"schemas.openxmlformats.org/{part}/2006/", f"purl.oclc.org/ooxml/{part}/"
        content = replaced(content, usual, strict)
    assert contents(read(content)) == ITEMS


@pytest.mark.parametrize(
    ("stored", "shown", "expected"),
    [
        ('"float" office:value="0"', "#DIV/0!", "#DIV/0!"),
        ('"currency" office:value="0"', "#NV", "#NV"),
        ('"float" office:value="0"', "Err:502", "Err:502"),
        ('"float" office:value="0" calc:value-type="error"', "", "#N/A"),
        ('"string" office:string-value="0"', "#REF!", "#REF!"),
        ('"float" office:value="0"', "###", 0),
        ('"float" office:value="0"', "#0", 0),
    ],
)
def test_an_error_of_ods_is_no_number(stored, shown, expected):
    calc = 'xmlns:calc="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    cell = f"<table:table-cell {calc} office:value-type={stored}><text:p>{shown}</text:p></table:table-cell>"
    assert read_sheet(ods_ending(row(cell)), 1, bool)[-1].cells[0] == expected
