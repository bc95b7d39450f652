"""The best 100 of MIPLIB 3's models with general integers, many ties or continuous variables."""

import math

import checks
import report
from instances import Instance, table

import kbest_oxidd as kb
from suites import Skipped

COLUMNS = "model", "continuous variables", "solutions", "ours"


def rows(options):
    references = table(options, "miplib/top_100.csv", "")
    if not references:
        raise Skipped("It needs miplib/top_100.csv and its models in the folder that --data names.")
    for row in references:
        name, count = row["file"].partition(".")[0], int(row["count"])
        if options.wants(name):
            instance = Instance(name, kb.read, (options.data / "miplib" / row["file"],))
            run = checks.top_k(
                instance, count, listed=count, repeats=1, **checks.limited(options.our_seconds())
            )
            if report.finished(run):
                found = run.values[0], run.values[-1], math.fsum(run.values)
                expected = (float(row[key]) for key in ("best", "worst", "sum"))
                assert all(math.isclose(a, b, rel_tol=1e-8) for a, b in zip(found, expected)), (name, found)
            yield name, row["continuous"], f"{count}", report.cost(run)
