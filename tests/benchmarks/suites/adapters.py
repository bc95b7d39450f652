"""Reading a model of 50,000 rows from a tool's objects, beside writing its file and reading that."""

import random
import tempfile
from pathlib import Path
from types import SimpleNamespace

import tool_models
from harness import measure, timed

import kbest_oxidd as kb

COLUMNS = "tool", "from_model", "the tool writes a file", "read", "share of the two"
VARIABLES, ROWS = 2_000, 50_000


def _spec(seed):
    rng = random.Random(seed)
    rows = [
        (f"row{i}", {j: rng.randint(1, 9) for j in rng.sample(range(VARIABLES), 4)}, "<=", 9)
        for i in range(ROWS)
    ]
    values = [rng.randint(1, 99) for _ in range(VARIABLES)]
    return SimpleNamespace(bounds=[(0, 1)] * VARIABLES, rows=rows, values=values, constant=0, maximise=True)


def _in_cvxpy(spec):
    """CVXPY is meant for matrices, and takes minutes over so many separate constraints."""
    import cvxpy
    import numpy as np
    from scipy import sparse

    entries, *places = zip(*((a, i, j) for i, row in enumerate(spec.rows) for j, a in row[1].items()))
    x, sides = cvxpy.Variable(VARIABLES, boolean=True), np.array([row[3] for row in spec.rows])
    rule = sparse.csr_array((entries, tuple(places)), (ROWS, VARIABLES)) @ x <= sides
    return (cvxpy.Problem(cvxpy.Maximize(np.array(spec.values) @ x), [rule]),)


def _write_cvxpy(model, path):
    """It writes a file only on the way to a solve, which is given no time."""
    model.solve(solver="HIGHS", write_model_file=path, time_limit=0.0)


# How to build the model, and how to write it. CP-SAT has no LP form.
TOOLS = {
    "PuLP": (tool_models.in_pulp, lambda model, path: model.writeLP(path)),
    "Pyomo": (
        tool_models.in_pyomo,
        lambda model, path: model.write(path, io_options={"symbolic_solver_labels": True}),
    ),
    "OR-Tools pywraplp": (
        tool_models.in_pywraplp,
        lambda model, path: Path(path).write_text(model.ExportModelAsLpFormat(False)),
    ),
    "OR-Tools CP-SAT": (tool_models.in_cpsat, None),
    "python-mip": (tool_models.in_mip, lambda model, path: model.write(path)),
    "CVXPY": (_in_cvxpy, _write_cvxpy),
}


def _work(figures, tool, seed):
    build, write = TOOLS[tool]
    model = build(_spec(seed))[0]
    with timed(figures):
        assert len(kb.from_model(model).constraints) == ROWS
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.lp"))
        if write is not None:
            with timed(figures, "writing"):
                write(model, path)
            with timed(figures, "reading"):
                assert len(kb.read(path).constraints) == ROWS


def rows(options):
    for tool, (_, write) in TOOLS.items():
        if options.wants(tool):
            run = measure(_work, tool, options.seed, repeats=1)
            by_file = ["-"] * 3
            if write is not None:
                share = run.seconds / (run.writing + run.reading)
                by_file = [f"{run.writing:.2f} s", f"{run.reading:.2f} s", f"{share:.2f}"]
            yield tool, f"{run.seconds:.2f} s", *by_file
