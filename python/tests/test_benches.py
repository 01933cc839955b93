"""The benchmarks' checks reject planted wrong answers, and their table reports a missed target."""

from dataclasses import replace

import pytest

import micqp
from benches import families, instances, targets
from benches.check import WRONG, verdict
from benches.harness import Record, Results
from benches.ours import Answer
from benches.runs import Run

# (2 x0 - 3)^2 + x1^2 with x0 + x1 <= 1: the optimum is 1, at (1, 0).
MODEL = replace(families.least_squares(1, [[2, 0], [0, 1]], [3, 0], [(0, 5), (-1, 1)]), rows=[([1, 1], "<=", 1)])
OPTIMUM = {"x0": "1", "x1": "0"}


class NoCertificates:
    def prove(self, _model, limit):
        return Run("time_limit", limit), 0, None


@pytest.mark.parametrize(
    ("run", "point", "expected"),
    [
        (Run("optimal", objective="1"), OPTIMUM, "peer"),
        (Run("time_limit", objective="9", bound="0"), {"x0": "0", "x1": "0"}, "no contradiction"),
        (Run("optimal", objective="9"), {"x0": "0", "x1": "0"}, f"{WRONG}: contradicted"),
        (Run("time_limit", bound="2"), None, f"{WRONG}: contradicted"),
        (Run("infeasible"), None, f"{WRONG}: contradicted"),
        (Run("optimal", objective="1"), None, f"{WRONG}: no point"),
        (Run("optimal", objective="1"), {"x0": "2", "x1": "0"}, f"{WRONG}: row"),
        (Run("optimal", objective="1/4"), {"x0": "3/2", "x1": "-1/2"}, f"{WRONG}: x0"),
        (Run("optimal", objective="1"), {"x0": "1", "x1": "-1e-30"}, f"{WRONG}: the objective"),
        (Run("crashed"), None, f"{WRONG}: crashed"),
    ],
)
def test_verdicts(tmp_path, run, point, expected):
    instance = instances.generated("tiny/planted", MODEL, tmp_path)
    peers = [("peer", Run("optimal", objective="1.0000001"), False)]
    assert verdict(NoCertificates(), instance, Answer(run, point), peers, 1).startswith(expected)


def test_skewing_keeps_the_optimum(tmp_path):
    base = families.mixed(families.stream(7, "base"), 3, 8)
    skewed = families.skew(families.stream(7, "skew"), base, 100)
    paths = [instances.generated(name, model, tmp_path).path for name, model in (("a", base), ("b", skewed))]
    plain, bent = (micqp.Problem.read(path).solve() for path in paths)
    assert plain.objective == bent.objective
    assert plain.point != bent.point


def test_targets_are_judged_on_saved_results(tmp_path):
    saved = Results(tmp_path / "results.json")
    for name, ours, peer in (("a", 0.01, 0.02), ("b", 0.01, 0.08), ("c", 1.0, 0.01)):
        runs = {targets.US: Run("optimal", ours), "CPLEX": Run("optimal", peer)}
        saved.save(name, Record("public" if name == "c" else "mixed", 9, 3, runs, figures={"known": 1}))
    results = Results(tmp_path / "results.json")
    rows = {row[0]: (row[4], row[-1]) for row in targets.target_rows(results)}
    assert (rows["mixed"], rows["tiny"]) == (("4x", "yes"), ("not run", ""))
    missed = [row[0] for row in targets.cliff_rows(results, Results(tmp_path / "none")) if row[2] == "**no**"]
    assert len(missed) == 1
    assert "10 times" in missed[0]
