"""The dialects of LP and MPS that solvers write, and the corners in which they disagree."""

import itertools
import random

import pytest
from test_read_models import ALL, LP, MPS, SMALL, dot, edited, read, solutions  # noqa: F401

import kbest_oxidd as kb
from kbest_oxidd.cli import main

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ONE = {"x": 1, "y": 3}
GLPK = "* Problem:    small\n* Format:     Free MPS\n*\n" + MPS


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        (LP, ("Binaries", "\\* off *\\ x + y >= 1\nBinaries"), SMALL),
        (LP, ("Binaries", "\\* a note\nof two lines *\\ x + y >= 1\nBinaries"), SMALL),
        (LP, ("Binaries\n x y", "Bounds\n y <= 1\nBin\n x\nInts\n y"), SMALL),
        (LP, (" load:", " x >= 0\nLazy Constraints 3\n load:"), SMALL),
        (LP, (" load: 2 x", " x >= 0\nLazy Constraints 2 x"), SMALL),
        (LP, ("<= 5", "- ~r_1 = 1\nBounds\n 0 <= ~r_1 <= 3"), ONE),
        (LP, ("load:", "lo-ad:", "<= 5", "+ Rglo-ad = 4\nBounds\n Rglo-ad <= 2"), ONE),
        (LP, ("3 y", "3 y + 0 RgR0", "load:", "", "<= 5", "+ RgR0 = 6"), ALL),
        (MPS, (" L", " E", "RHS", " Rgload load 1\nRHS", "ENDATA", " UP B Rgload 3\nENDATA"), ONE),
        (MPS, (" L load", "LAZYCONS 2\n L load"), SMALL),
        (MPS, ("load 2", "load 2 $ a remark", "N cost", "N cost $aim", "load 5", "load 5 $ 6"), SMALL),
        (MPS.replace("load", "$load"), (), SMALL),
        (MPS, ("ENDATA", "ENDATA\nPRIORITIES\nx 2\nName of the author"), SMALL),
    ],
)
def test_what_a_dialect_means(read, text, edits, expected):
    assert solutions(read(edited(text, *edits))) == expected


@pytest.mark.parametrize("label", ["1st", "2e5_x", "a-b", "-a", "a+b*c", "c[<Var_x>]", "c[a:b]", "end", "9"])
def test_a_label_is_any_word(read, label):
    assert solutions(read(edited(LP, "load:", f"{label}:", "cost:", f"{label} :"))) == SMALL
    assert solutions(read(edited(LP, "<= 5", f"<= 5 {label}:x + y >= 1"))) == ONE


@pytest.mark.parametrize("name", ["end", "End", "general", "binary", "bounds", "int", "max", "scenario"])
def test_a_variable_named_like_a_heading(read, name):
    layouts = [
        "max\no:\n+2 {0}\n+1 y\ns.t.\nc:\n+1 {0}\n+1 y\n<= 3\nbounds\n  0 <= {0} <= 9\n"
        "binary\n  y\ngeneral\n  {0}\nend\n",
        "Maximize\n y + 2 {0}\nSubject To\n {0} + y <= 3\nBinaries\n y\nGenerals\n {0}\nEnd\n",
        "Maximize\nOBJ: 2 {0} + y\nSubject To\nc: {0} + y <= 3\nGenerals\n{0}\nBinaries\ny\nEnd\n",
    ]
    for layout in layouts:
        result = kb.top_k(read(layout.format(name)), 100)
        assert (result.count, result[0].quantities) == (7, {name: 3})


def test_a_variable_called_end_does_not_hide_a_cut(read):
    text = "Maximize\n end + y\nSubject To\n end + y <= 1\nBinaries\n y\n end\n"
    assert solutions(read(text + "End")) == {"": 0, "end": 1, "y": 1}
    with pytest.raises(ValueError, match="no End line"):
        read(text)


def test_stray_words_are_no_items(read):
    for stray in (" x y // both", " x y\nGenerals\n // both"):
        with pytest.warns(UserWarning, match="only in a list of types, and were left out: '//', 'both'"):
            assert solutions(read(edited(LP, " x y", stray))) == SMALL
    for kept in (edited(LP, "3 y", "3 y + 0 z"), edited(LP, "Binaries", "Bounds\n z <= 1\nBinaries")):
        assert read(edited(kept, " x y", " x y z")).names == ("x", "y", "z")


def test_comments_that_hold_a_part_of_the_model(read):
    for comment, message in (("constant term = -2.5", "constant, -2.5, is only in"), ("\nx >= 1", "several")):
        with pytest.warns(UserWarning, match=message):
            assert solutions(read(edited(LP, "Subject To", f"\\* {comment} *\\\nSubject To"))) == SMALL


def test_mps_from_glpk(read, tmp_path, capsys):
    with pytest.warns(UserWarning, match="do not say whether to maximise"):
        assert read(GLPK).sense == "min"
    assert read(GLPK, sense="max").sense == read(edited(GLPK, "ROWS", "OBJSENSE MAX\nROWS")).sense == "max"
    with pytest.warns(UserWarning, match="read as -7.* means 7"):
        assert read(edited(GLPK, "load 5", "load 5 cost 7"), sense="min").constant == -7
    (tmp_path / "glpk.mps").write_text(GLPK)
    assert main([str(tmp_path / "glpk.mps")]) == 0
    assert "--minimize confirms that, and --maximize changes it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "edits", "message"),
    [
        (LP, ("End", "Scenario low\nBounds\n x <= 0\nEnd"), "line 7: the model has scenarios"),
        (MPS, ("ENDATA", "SCENARIOS 1\nENDATA"), "line 14: the model has scenarios"),
        (LP, ("Binaries", "Lazy Constraints 2\n x <= 1\nBinaries"), "line 5: some solvers read the 2"),
        (LP, ("End", "Semi-integer\n y\nEnd"), "'y' under Semi-integer"),
        (LP, ("load:", "the load:"), r"a label has no spaces.* not 'load'"),
        (LP, ("Minimize", "Minimize multi-objectives"), "several objectives.*guide.md#a-second-goal"),
        (LP, ("Subject To", "Maximize\n y\nSubject To"), "line 3: .* several objectives"),
        (LP, ("Subject To", " fuel: 2 y\nSubject To"), "line 3: .* several objectives"),
        (MPS, ("N cost", "N cost 2 1 1e-06 0"), "line 3: .* several objectives"),
        ("max\nbin + y\nst\nbin <= 1\ngen\nbin\nbin\ny\nend", (), "'bin' is both a variable and a heading"),
        (MPS, ("load 2", "load 2" + " load 2" * 600_000), "line 7 is past the limit of 4,000,000 characters"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_refusals_name_their_cause(read, text, edits, message):
    with pytest.raises(ValueError, match=message):
        read(edited(text, *edits))


@pytest.mark.parametrize(
    ("edits", "values"),
    [
        (("<= 5", "+ Rgload = 5\n Rgload + x >= 1"), [0, 1, 3]),
        (("3 y", "3 y + ~r_1", "<= 5", "+ ~r_1 = 5"), [4, 4, 5]),
    ],
)
def test_a_range_variable_that_is_used_elsewhere_is_a_continuous_one(read, edits, values):
    problem = read(edited(LP, *edits))
    assert (len(problem.continuous), problem.is_exact) == (1, True)
    assert [each.value for each in kb.top_k(problem, 9)] == values


def test_only_integers_count_towards_the_limit(read, monkeypatch):
    for module in ("builder", "finishing"):
        monkeypatch.setattr(f"kbest_oxidd.io.models.{module}.MAX_ITEMS", 2)
    assert solutions(read(edited(LP, "<= 5", "+ Rgload = 5\n x + ~r_2 = 1"))) == SMALL
    with pytest.raises(ValueError, match="the model is past the limit of 2 variables"):
        read(edited(LP, "3 y", "3 y + z", " x y", " x y z"))


@pytest.mark.parametrize("seed", range(10))
def test_free_integers_that_equations_define(read, seed):
    rng = random.Random(seed)
    first, second = ([rng.choice([-3, -2, -1, 1, 2, 3]) for _ in range(3)] for _ in range(2))
    rows = ["{:+} x {:+} y {:+} t = 1".format(*first), "{:+} x {:+} t {:+} u = 0".format(*second)]
    rng.shuffle(rows)
    text = "Maximize\n u\nSubject To\n {}\n {}\nBounds\n t free\n u free\n -2 <= x <= 2\n y <= 3\n"
    result = kb.top_k(read(text.format(*rows) + "Generals\n x y t u\nEnd"), 100)
    expected = {
        (x, y, t, u)
        for x, y, t in itertools.product(range(-2, 3), range(4), range(-16, 17))
        if dot(first, (x, y, t)) == 1
        for u in range(-60, 61)
        if dot(second, (x, t, u)) == 0
    }
    assert {tuple(each.quantities.get(name, 0) for name in "xytu") for each in result} == expected


@pytest.mark.parametrize(
    ("start", "term", "more", "values"),
    [
        (
            "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n",
            "2nd",
            "",
            [7, 4, 0],
        ),
        ("", "2nd", "Bounds\n 2nd <= 9\n", [7, 4, 0]),
        ("", "2nd", "Generals\n 2nd\n", [7, 4, 0]),
        ("", "1 2nd", "", [7, 4, 0]),
        ("", "2nd", "Bounds\n nd <= 3\n", [4, 0]),  # here it is 2 times nd
    ],
)
def test_names_that_begin_with_a_digit(tmp_path, start, term, more, values):
    rows = f" R0: - 4 a - 7e0 b + {term} = 0\n R1: a + b <= 1\n"
    (tmp_path / "m.lp").write_text(f"{start}Maximize\n  2nd\nSubject To\n{rows}{more}Binaries\n a b\nEnd\n")
    problem = kb.read(tmp_path / "m.lp")
    assert [each.value for each in kb.top_k(problem, 9)] == values
    assert problem.names[0] == ("2nd" if len(values) == 3 else "nd")
