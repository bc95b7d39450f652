"""MPS and LP files give exactly the solutions of the model that they state, or a clear refusal."""

import gzip
import itertools
import random
from fractions import Fraction

import highspy
import pytest
from test_read_properties import damaged

import kbest_oxidd as kb
from kbest_oxidd.cli import main
from kbest_oxidd.io.formats import read_instance
from kbest_oxidd.io.models.mps import read_mps
from kbest_oxidd.io.tables.header import Wanted
from kbest_oxidd.io.tables.table import TableOptions

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MPS = """NAME small
ROWS
 N cost
 L load
COLUMNS
 M1 'MARKER' 'INTORG'
 x cost 1 load 2
 y cost 3 load 4
 M2 'MARKER' 'INTEND'
RHS
 R load 5
BOUNDS
 UP B x 1
ENDATA
"""
LP = "Minimize\n cost: x + 3 y\nSubject To\n load: 2 x + 4 y <= 5\nBinaries\n x y\nEnd\n"
SMALL = {"": 0, "x": 1, "y": 3}
ALL = {**SMALL, "xy": 4}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return kb.read(path, **options)

    return read


def solutions(problem):
    return {"".join(sorted(each.names)): each.value for each in kb.top_k(problem, 1000)}


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_forms_of_one_file(read, text):
    forms = [text, gzip.compress(text.encode()), text.replace("\n", " \r\n\r\n"), text.encode("utf-16")]
    for form in (*forms, text.replace(" ", "\t"), text.replace("\n ", "\n"), text.replace("\n", "\n  ")):
        problem = read(form)
        assert (problem.names, problem.sense, solutions(problem)) == (("x", "y"), "min", SMALL)
    assert isinstance(read(text, sense="max"), kb.Knapsack)
    assert solutions(read(text, exactly=1)) == {"x": 1, "y": 3}
    for options in ({"capacity": 3}, {"value": "cost"}, {"skip_invalid": True}):
        with pytest.raises(ValueError, match="not apply"):
            read(text, **options)
    with pytest.raises(ValueError, match="gzip file is damaged"):
        read(forms[1][:-12])


def test_a_gzipped_file_keeps_to_the_size_limit(read, monkeypatch):
    monkeypatch.setattr("kbest_oxidd.io.text.MAX_FILE_BYTES", 1000)
    with pytest.raises(ValueError, match="past the limit"):
        read(gzip.compress((LP + "\n" * 1000).encode()))


@pytest.mark.parametrize(
    "text",
    [
        edited(MPS, "ROWS", "OBJSENSE\n    MAX\nROWS"),
        edited(MPS, "ROWS", "OBJSENSE MAXIMIZE\nROWS"),
        "OBJSENSE\n MAX\n" + MPS,
        "*SENSE:Maximize\n" + MPS,
        edited(LP, "Minimize", "\\ a comment\nMAXIMISE"),
    ],
)
def test_the_sense_is_the_files_unless_one_is_given(read, text):
    assert (read(text).sense, read(text, sense="min").sense) == ("max", "min")


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        (MPS, ("load 2", "load 1e-13", "load 4", "load 5"), SMALL),
        (MPS, ("load 2", "load 1e30", "load 4", "load 1", "load 5", "load 1e30"), SMALL),
        (MPS, ("load 2", "load 1.000000000000000000001"), SMALL),
        (MPS, ("load 2", "load 0.1D1"), ALL),
        (MPS, ("load 5", "load Infinity"), ALL),
        (MPS, ("R load 5", "load 5 cost -2.5"), {"": 2.5, "x": 3.5, "y": 5.5}),
        (MPS, ("BOUNDS", "RANGES\n W load -3\nBOUNDS"), {"x": 1, "y": 3}),
        (
            MPS,
            (" L", " G", "load 5", "load 0.7", "load 2", "load 0.8", "BOUNDS", "RANGES\n W load 0.1\nBOUNDS"),
            {"x": 1},
        ),
        (MPS, (" L", " E", "BOUNDS", "RANGES\n W load 1\nBOUNDS"), {"xy": 4}),
        (MPS, (" L", " E", "BOUNDS", "RANGES\n W load -1\nBOUNDS"), {"y": 3}),
        (MPS, (" L load", "LAZYCONS\n L load"), SMALL),
        (MPS, ("UP B x 1", "FX B x 1"), {"x": 1}),
        (MPS, ("UP B x 1", "BV x\n UP x 0"), {"": 0, "y": 3}),
        (MPS, ("UP B x 1", "BV B x 1\n LI B y -0.5\n UI B y 1.5"), SMALL),
        (MPS, ("UP B x 1", "FX B x 2"), {"x": 2}),
        (MPS, ("UP B x 1", "FX B x 0.5"), {}),
        (MPS, ("RHS", " z cost 4 load 4\nRHS", "ENDATA", " FX B z 0.5\nSOS\nENDATA"), {"": 2, "x": 3}),
        (LP, ("2 x + 4 y <= 5", "0.1 x + 0.2 x + y <= 0.3"), {"": 0, "x": 1}),
        (LP, ("4 y", "4 y + 2"), {"": 0, "x": 1}),
        (LP, ("3 y", "3y - -2 + 1e0x"), {"": 2, "x": 4, "y": 5}),
        (LP, ("load:", "load: 1 <="), {"x": 1, "y": 3}),
        (LP, ("2 x + 4 y <= 5", "5 >= 2 x\n + 4 y"), SMALL),
        (LP, ("<= 5", "=< 4 more: x > 1"), {"x": 1}),
        (LP, ("<= 5", "<= +inf\n empty: <= 0"), ALL),
        (LP, ("<= 5", "<= 5\n empty: >= 1"), {}),
        (LP, ("<= 5", "- Rgload = 1\nBounds\n Rgload <= 3"), {"x": 1, "y": 3}),
        (LP, ("<= 5", "+ Rgload = 6\nBounds\n 0 <= Rgload <= 2"), {"y": 3, "xy": 4}),
        (LP, ("Binaries", "Bounds\n y = 1\nBinaries"), {"y": 3}),
        (LP, ("Binaries\n x y", " -2 x >= -3\nBounds\n 1 >= y\nGenerals\n x\n y\nSemi-continuous"), SMALL),
        (LP, ("Binaries", "Lazy Constraints\n x <= 0\nBinaries"), {"": 0, "y": 3}),
        (LP, ("cost: x + 3 y", ""), dict.fromkeys(SMALL, 0)),
    ],
)
def test_what_a_model_means(read, text, edits, expected):
    assert solutions(read(edited(text, *edits))) == expected


def test_names(read):
    for name in ("bin", "inf", "e1", "nancy", "x[1,-2]", "x_(1,_'a')", "東京"):
        assert read(edited(LP, " x y", " x\n y").replace(" x", f" {name}")).names == (name, "y")
    fields = [("", "my x", "my cost", "1", "my load", "2"), ("", "y 2", "my cost", "3", "my load", "4")]
    line = " {:2} {:8}  {:8}  {:12}   {:8}  {:12}\n".format
    problem = read(
        "NAME\nROWS\n N  my cost\n L  my load\nCOLUMNS\n"
        + "".join(line(*each) for each in fields)
        + f"RHS\n{line('', '', 'my load', '5', '', '')}BOUNDS\n"
        + "".join(line("BV", "B", each[1], "", "", "") for each in fields)
        + "ENDATA\n"
    )
    assert solutions(problem) == {"": 0, "my x": 1, "y 2": 3}


def test_warnings(read):
    two = edited(MPS, " L load", " N other\n L load", " M2", " y other 9\n M2")
    with pytest.warns(UserWarning, match="'cost' is the objective.* left out: 'other'"):
        assert solutions(read(two)) == SMALL
    with pytest.warns(UserWarning, match="'other' is the objective"):
        assert read(edited(two, "ROWS", "OBJNAME other\nROWS")).values == (0, 9)


@pytest.mark.parametrize(
    ("text", "edits", "message"),
    [
        (MPS, ("UP B x 1", "MI B x"), "item 'x' is unbounded"),
        (MPS, ("UP B x 1", "UP B x -1"), "item 'x' is unbounded"),
        (MPS, ("UP B x 1", "SC B x 0"), "line 13: solvers differ on whether the SC bound 0 of 'x'"),
        (
            MPS,
            ("x 1\nENDATA", "x 2\nQUADOBJ\n x y 1\nENDATA"),
            "quadratic term in 'x', which is not a binary",
        ),
        (MPS, ("ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA"), "second entry for 'y' and 'x'"),
        (MPS, ("ENDATA", "QSECTION load\n x y 1\nENDATA"), "write a QCMATRIX"),
        (MPS, ("ENDATA", "SOS\n S1 SOS s 1\nENDATA"), "special ordered set"),
        (MPS, ("'INTORG'", "'SOSORG'"), "marker 'SOSORG'"),
        (MPS, ("ENDATA", "INDICATORS\n IF load x 2\nENDATA"), "compared with 0 or 1"),
        (MPS, ("ENDATA", "ENDATA\nQUADOBJ"), "goes on after ENDATA"),
        (MPS, ("ENDATA", ""), "no ENDATA"),
        (MPS, ("load 2", "lode 2"), "line 7: ROWS has no row 'lode'"),
        (MPS, ("load 2", "load 2,5"), "line 7: '2,5' is not a number"),
        (MPS, ("load 4", "load"), "line 8: expected"),
        (MPS, (" y cost", " x load 1\n y cost"), "second coefficient"),
        (MPS, ("R load 5", "R load 5 load 6"), "second entry in RHS"),
        (MPS, ("R load 5", "R load 5\n S cost 6"), "second set, 'S'"),
        (MPS, ("UP B x 1", "UP B x 1\n UP B x 0"), "second upper bound"),
        (MPS, ("UP B x 1", "UP B x"), "line 13"),
        (MPS, ("load 5", "load -inf"), "infinite limit on the wrong side"),
        (MPS, ("ROWS", "OBJSENSE\n UP\nROWS"), "expected MAX or MIN"),
        (LP, ("Binaries", "Bounds\n x free\n y <= 1\nGenerals"), "item 'x' is unbounded"),
        (LP, ("3 y", "[ 2 y ^ 2 ] / 2", "Binaries", "Generals"), "the objective has a quadratic term in 'y'"),
        (LP, ("4 y", "4 y * x", "Binaries", "Generals"), "constraint 'load' has a quadratic term in 'y'"),
        (LP, ("load:", "load: x = 1 ->", "Binaries", "Generals"), "indicator 'x', which is not a binary"),
        (LP, ("load:", "load: x = 1 <->"), "'load' is an equivalence"),
        (LP, ("load:", "load: x + y = 1 ->"), "begins as in x = 1"),
        (LP, ("End", "SOS\n s: S1:: x:1 y:2\nEnd"), "special ordered set 's'"),
        (LP, ("End", "General Constraints\n g: x = MAX ( y )\nEnd"), "'g' under General Constraints"),
        (LP, ("Minimize", "Minimize multi-objectives"), "several objectives"),
        (LP, ("End", ""), "no End"),
        (LP, ("End", "End\n x"), "nothing after End"),
        (LP, ("<= 5", "<= 5 x + y >= 1"), "one number on the right"),
        (LP, ("2 x", "2,5 x"), "line 4: expected"),
        (LP, ("load:", "load: 1 >="), "point the same way"),
        ("max: 3x + 2y;\nc1: x + y <= 1;\nbin x, y;\n", (), "lp_solve"),
    ],
)
def test_refusals(read, text, edits, message):
    with pytest.raises(ValueError, match=message):
        read(edited(text, *edits))


def test_general_integers_keep_their_bounds_in_the_record():
    record = read_mps(edited(MPS, "UP B x 1", "LO B x -2\n UP B x 7.5\n UP B y 1e30"))
    assert list(zip(record.model.lower, record.model.upper)) == [(-2, 7), (0, None)]


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_damaged_models_are_read_or_refused(text):
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        content = damaged(text.encode(), rng)
        try:
            read_instance(
                content, TableOptions(Wanted()), instance=None, encoding=None, category_budgets=False
            )
            outcomes.add("read")
        except ValueError as error:
            outcomes.add(type(error))
    assert outcomes == {"read", ValueError}


def test_the_command(tmp_path, capsys):
    path = tmp_path / "model.lp.gz"
    path.write_bytes(gzip.compress(LP.encode()))
    for flags, row in (([], "1,0,,"), (["--maximize"], "1,3,4,1,y")):
        assert main([str(path), "-k", "1", "--csv", *flags]) == 0
        assert capsys.readouterr().out.splitlines()[1] == row


class Model:
    """A random 0/1 model in quarters, which floats hold exactly. One variable is fixed."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.names = list("abcdef")
        self.maximise, self.constant = seed % 2 == 0, rng.randint(1, 20) / 4
        self.values = [rng.choice([-1, 1]) * rng.randint(1, 20) / 4 for _ in self.names]
        planted = [rng.randint(0, 1) for _ in self.names]
        self.bounds = [(planted[0], planted[0]), *[(0, 1)] * 5]
        self.rows = []
        for below, above in ((None, 1.25), (2.5, None), (1.75, 3)):
            row = [rng.choice([-1, 1]) * rng.randint(1, 12) / 4 for _ in self.names]
            total = dot(row, planted)
            self.rows.append((row, below and total - below, above and total + above))

    def solutions(self):
        return {
            "".join(itertools.compress(self.names, x)): dot(self.values, x) + self.constant
            for x in itertools.product(*(range(least, most + 1) for least, most in self.bounds))
            if all(
                (least is None or least <= dot(row, x)) and (most is None or dot(row, x) <= most)
                for row, least, most in self.rows
            )
        }


def dot(row, x):
    return sum(a * b for a, b in zip(row, x))


def write_pulp(model, path):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("model", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    make = getattr(problem, "add_variable", pulp.LpVariable)
    x = [make(name, *bounds, cat="Integer") for name, bounds in zip(model.names, model.bounds)]
    problem += dot(model.values, x) + model.constant * make("one", 1, 1)  # PuLP writes no plain constant
    for row, least, most in model.rows:
        if least is not None:
            problem += dot(row, x) >= least
        if most is not None:
            problem += dot(row, x) <= most
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def write_pyomo(model, path):
    pyomo = pytest.importorskip("pyomo.environ")
    problem = pyomo.ConcreteModel()
    x = [pyomo.Var(domain=pyomo.Binary, bounds=bounds) for bounds in model.bounds]
    for name, variable in zip(model.names, x):
        problem.add_component(name, variable)
    sense = pyomo.maximize if model.maximise else pyomo.minimize
    problem.aim = pyomo.Objective(expr=dot(model.values, x) + model.constant, sense=sense)
    problem.rows = pyomo.ConstraintList()
    for row, least, most in model.rows:
        problem.rows.add((least, dot(row, x), most))
    problem.write(str(path), io_options={"symbolic_solver_labels": True})


def write_ortools(model, path):
    builder = pytest.importorskip("ortools.linear_solver.python.model_builder")
    problem = builder.Model()
    x = [problem.new_int_var(*bounds, name) for name, bounds in zip(model.names, model.bounds)]
    (problem.maximize if model.maximise else problem.minimize)(dot(model.values, x) + model.constant)
    for row, least, most in model.rows:
        problem.add_linear_constraint(dot(row, x), *infinite(least, most))
    path.write_text(problem.export_to_lp_string() if path.suffix == ".lp" else problem.export_to_mps_string())


def write_highs(model, path):
    highs = quiet_highs()
    for i, (name, bounds) in enumerate(zip(model.names, model.bounds)):
        highs.addCol(model.values[i], *bounds, 0, [], [])
        highs.passColName(i, name)
        highs.changeColIntegrality(i, highspy.HighsVarType.kInteger)
    for row, least, most in model.rows:
        highs.addRow(*infinite(least, most), len(row), list(range(len(row))), row)
    highs.changeObjectiveOffset(model.constant)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.maximise else highspy.ObjSense.kMinimize)
    highs.writeModel(str(path))


def infinite(least, most):
    return -float("inf") if least is None else least, float("inf") if most is None else most


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("write", [write_pulp, write_pyomo, write_ortools, write_highs])
def test_files_of_modelling_tools_against_brute_force(tmp_path, write, suffix):
    for model in map(Model, range(8)):
        write(model, path := tmp_path / f"model{suffix}")
        problem = kb.read(path)
        assert problem.sense == ("max" if model.maximise else "min")
        assert solutions(problem) == model.solutions() != {}


def test_miplib_is_read_as_highs_reads_it(data, tmp_path):
    paths = sorted(data.glob("miplib/*.mps.gz"))
    assert paths
    for path in paths:
        plain = tmp_path / "model.mps"
        plain.write_bytes(gzip.decompress(path.read_bytes()))
        highs = quiet_highs()
        highs.readModel(str(plain))
        theirs = highs.getLp()
        record = read_mps(plain.read_text())
        ours = record.model
        kinds = zip(theirs.col_names_, theirs.integrality_)
        if continuous := {name for name, kind in kinds if kind == highspy.HighsVarType.kContinuous}:
            assert {ours.items[j] for j in (~ours.is_integer).nonzero()[0]} | set(record.fixed) == continuous
            continue
        assert ours.items == theirs.col_names_
        assert ours.values == [Fraction(str(each)) for each in theirs.col_cost_]
        assert list(zip(ours.lower, ours.upper)) == list(zip(theirs.col_lower_, theirs.col_upper_))
        start, index, value = theirs.a_matrix_.start_, theirs.a_matrix_.index_, theirs.a_matrix_.value_
        rows = [({}, *limits) for limits in zip(theirs.row_lower_, theirs.row_upper_)]
        for column in range(theirs.num_col_):
            for at in range(start[column], start[column + 1]):
                rows[index[at]][0][column] = Fraction(str(value[at]))
        mine = [(row.terms, *map(float, infinite(row.lower, row.upper))) for row in ours.rows]
        assert mine == [row for row in rows if row[0]]
