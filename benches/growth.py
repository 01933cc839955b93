"""How time and QP solves grow at a fixed number of integers, under both strategies."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from . import families, plots
from .check import WRONG, verdict
from .harness import Harness, Results, table
from .runs import Run

STRATEGIES = ("auto", "lenstra")
BITS = (24, 60, 150, 380, 950, 2400)
MEASURES: dict[str, Callable[[Run], float]] = {
    "seconds": lambda run: run.seconds,
    "QP solves": lambda run: max(1, run.stats["float_solves"] + run.stats["exact_solves"]),
}


@dataclass(frozen=True)
class Series:
    family: str
    p: int
    unit: str
    sizes: tuple[int, ...]

    @property
    def title(self) -> str:
        return f"{self.family}, p = {self.p}"

    def name(self, size: int) -> str:
        return f"{self.family}/p{self.p}-growth{size}"

    def model(self, seed: int, size: int) -> families.Model:
        rng = families.stream(seed, self.name(size))
        if self.family == "needle":
            return families.needle(rng, self.p, size)
        if self.family == "cube":
            return families.cube(size)
        if self.family == "skew":
            return families.skew(rng, families.mixed(families.stream(seed, "skew"), self.p, 16), size)
        return families.mixed(rng, self.p, self.p + size)

    def curve(self, results: Results, strategy: str, measure: str) -> plots.Curve:
        records = {size: results.records.get(self.name(size)) for size in self.sizes}
        runs = {size: record.runs.get(strategy) for size, record in records.items() if record}
        return [(size, MEASURES[measure](run)) for size, run in runs.items() if run and run.solved]


SERIES = (
    Series("needle", 3, "bits of a coefficient", BITS),
    Series("skew", 6, "bits of a coefficient", BITS),
    Series("mixed", 5, "continuous variables", (50, 80, 125, 200, 320, 500)),
    Series("cube", 1, "continuous variables", (16, 24, 40, 64, 100, 160)),
)


def run(harness: Harness, results: Results) -> None:
    limit = 3 * harness.limit
    results.setting["limit"] = f"a strategy leaves a series at its first model that passes {limit:g} s"
    for series in SERIES:
        strategies = list(STRATEGIES)
        for size in series.sizes:
            if not strategies or not harness.wants(series.name(size), series.family):
                continue
            instance = harness.generate(series.name(size), series.model(harness.seed, size))
            answers = {name: harness.command.solve(instance.path, limit, "--strategy", name) for name in strategies}
            runs = {name: answer.run for name, answer in answers.items()}
            verdicts = []
            for name, answer in answers.items():
                witnesses = [(other, run, True) for other, run in runs.items() if other != name]
                verdicts.append(verdict(harness.command, instance, answer, witnesses, harness.limit))
            results.add(instance, runs, next((each for each in verdicts if each.startswith(WRONG)), verdicts[0]))
            strategies = [name for name in strategies if runs[name].solved]


def exponent(curve: plots.Curve) -> str:
    """The slope of the least-squares line through the curve on logarithmic axes."""
    if len(curve) < 2:
        return ""
    fit = statistics.linear_regression([math.log(x) for x, _ in curve], [math.log(y) for _, y in curve])
    return f"{fit.slope:.2f}"


def report(harness: Harness, results: Results) -> None:
    columns = {}
    exponents, details = [], []
    for series in SERIES:
        curves = {m: {strategy: series.curve(results, strategy, m) for strategy in STRATEGIES} for m in MEASURES}
        if any(curves["seconds"].values()):
            columns[series.title, series.unit] = curves
        for strategy, times in curves["seconds"].items():
            span = f"{times[0][0]} to {times[-1][0]:,} {series.unit}" if times else "none"
            fits = [exponent(curves[measure][strategy]) for measure in MEASURES]
            exponents.append([series.title, strategy, span, *fits, exponent(times[-3:])])
        for size in series.sizes:
            if record := results.records.get(series.name(size)):
                runs = [record.runs.get(strategy) for strategy in STRATEGIES]
                solves = [f"{MEASURES['QP solves'](run):,}" if run and run.solved else "" for run in runs]
                details.append([series.title, f"{size:,}", *(run or "" for run in runs), *solves, record.verdict])
    if columns:
        plots.growth(harness.pages / "growth.png", columns)
    harness.write_page(
        "growth",
        "Growth at a fixed number of integers",
        "bench-growth",
        results,
        "An exponent is the slope of a least-squares line on logarithmic axes. QP solves count floating-point and "
        "exact ones together. The cubes are Klee and Minty's, in sheared variables that doubles cannot resolve.",
        *(["![Growth of time and QP solves](growth.png)"] if columns else []),
        table(["Models", "Strategy", "Sizes solved", "Time", "QP solves", "Time, three largest"], exponents),
        table(["Models", "Size", *STRATEGIES, *(f"QP solves, {name}" for name in STRATEGIES), "Confirmed by"], details),
    )
