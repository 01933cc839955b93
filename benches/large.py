"""Large sparse models against PIQP, CVXPY scripts against Clarabel, and ill-conditioned models."""

from __future__ import annotations

import math
import runpy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import metadata
from itertools import pairwise
from pathlib import Path
from typing import Any

import cvxpy

import micqp
from micqp.cvxpy import MICQP

from . import instances
from .applications import LARGE_FAMILIES
from .check import TOLERANCE, WRONG, Witness, contradicts, verdict
from .harness import Harness, Record, Results, table
from .instances import SMALL, Instance
from .ours import Answer
from .peers import clocked, run_peer
from .relaxation import Relaxation, rounded
from .runs import Run, duration, figure
from .targets import condition

FEW, CONTINUOUS, SCRIPTS, ILL_CONDITIONED = "few integers", "continuous", "scripts", "ill_conditioned"
PEER, TO_A_GAP, EXACTLY = "peer", "to a gap", "exactly"
ROW_TOLERANCE, GAP = "1e-9", "1e-8"
FLAGS = {TO_A_GAP: ("--tolerance", ROW_TOLERANCE, "--relative-gap", GAP), EXACTLY: ()}
MOST_INTEGERS = 40
LINEAR_FOLDER = "miplib"  # combinatorial models, which belong to a MIP solver
TOO_LONG = "slips/10-50000"  # its exact answer has billions of digits
LONGER_ALLOWANCES = {"sheared_cube40.lp": 20.0}
OVERTIME = 1.5  # a solve may run to this multiple of its allowance, so that a near miss shows as one
TIME_GROWTH, MEMORY_GROWTH, MEGABYTES = 20, 12, 1024


@dataclass(frozen=True)
class Target:
    group: str
    title: str
    how: str
    peer: str
    factor: int
    padding: float
    share: float = 1.0  # of the models that must meet it

    def allowance(self, name: str, peer: Run | None) -> float:
        if peer is None:
            return LONGER_ALLOWANCES.get(Path(name).name, self.padding)
        return self.factor * peer.seconds + self.padding

    def is_met(self, name: str, record: Record) -> bool:
        ours = record.runs[self.how]
        return ours.solved and ours.seconds <= self.allowance(name, record.runs.get(PEER))

    def __str__(self) -> str:
        who = "each" if self.share == 1 else f"{self.share:.0%}"
        if not self.peer:
            longer = "".join(f"; {name} within {seconds:g} s" for name, seconds in LONGER_ALLOWANCES.items())
            return f"{who} within {self.padding:g} s{longer}"
        return f"{who} within {self.factor}x {self.peer} + {self.padding:g} s"


TARGETS = (
    Target(FEW, f"1 <= p <= {MOST_INTEGERS}", TO_A_GAP, "PIQP", 30, 0.2),
    Target(FEW, f"the same, {TOO_LONG} aside", EXACTLY, "PIQP", 60, 1),
    Target(CONTINUOUS, "p = 0", TO_A_GAP, "PIQP", 10, 0.2, share=0.9),
    Target(SCRIPTS, "CVXPY scripts", TO_A_GAP, "Clarabel", 10, 0.2),
    Target(ILL_CONDITIONED, "ill-conditioned", EXACTLY, "", 0, 2),
)


def group_of(instance: Instance) -> str | None:
    folder = instance.path.resolve().parent.name
    if folder == ILL_CONDITIONED:
        return ILL_CONDITIONED
    if instance.p > MOST_INTEGERS or folder == LINEAR_FOLDER:
        return None
    rows = micqp.Problem.read(instance.path).num_rows
    if instance.p:
        return FEW if max(instance.n, rows) > SMALL else None
    return CONTINUOUS if instance.n + rows > SMALL else None


def selected(harness: Harness) -> Iterator[Instance]:
    """The generated models, those of the folders that a target covers, and the scripts that a reference.tsv lists."""
    yield from harness.applications(LARGE_FAMILIES, FEW)
    for folder in harness.folders:
        for instance in instances.of_folder(folder):
            if (group := group_of(instance)) and harness.wants(instance.name, group):
                yield replace(instance, group=group)
        for path, reference in instances.read_references(folder):
            name = f"{folder.resolve().name}/{path.relative_to(folder)}"
            if path.suffix == ".py" and harness.wants(name, SCRIPTS):
                yield Instance(name, SCRIPTS, path, 0, 0, reference=reference)


def fastest_piqp(relaxation: Relaxation, instance: Instance, limit: float) -> Run:
    def solve(dense: bool) -> Run:
        return run_peer(lambda _instance, _limit: relaxation.solve(dense), instance, limit)

    sparse, dense = solve(False), solve(True)
    return dense if dense.solved and (not sparse.solved or dense.seconds < sparse.seconds) else sparse


def judge(ours: Run, witnesses: list[Witness], maximize: bool) -> str:
    """Names the witnesses that agree. One that works in floats can be wrong, so it takes all of them to convict."""
    claim = replace(ours, status="optimal") if ours.solved and ours.objective else ours
    finished = [(name, run) for name, run, _ in witnesses if run.solved]
    against = [name for name, run in finished if contradicts(run, False, claim, maximize)]
    agreed = [name for name, _ in finished if name not in against]
    if against and not agreed:
        return f"{WRONG}: contradicted by {', '.join(against)}"
    if not ours.solved:
        return "no contradiction"
    return (", ".join(agreed) or "point only") + (f" ({', '.join(against)} differs)" if against else "")


def check(relaxation: Relaxation, answer: Answer, tolerance: float, witnesses: list[Witness]) -> str:
    """The point is checked in doubles, since Python's fractions take minutes on a long answer."""
    ours = answer.run
    if ours.status == "crashed":
        return f"{WRONG}: crashed, {ours.note}"
    if answer.point is None or ours.value is None:
        lacks_point = ours.status in ("optimal", "gap_limit")
        return f"{WRONG}: no point" if lacks_point else judge(ours, witnesses, relaxation.sign < 0)
    x = rounded(answer.point.values())
    if fault := relaxation.fault_in_point(x, tolerance):
        return f"{WRONG}: {fault}"
    if not math.isclose(relaxation.value(x), ours.value, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
        return f"{WRONG}: the objective is not the point's value"
    if ours.solved and relaxation.integer.any():
        fixed = relaxation.with_integers_at(x).solve()
        witnesses = [*witnesses, ("PIQP at the same integers", fixed, False)]
    return judge(ours, witnesses, relaxation.sign < 0)


def measure_model(harness: Harness, instance: Instance) -> tuple[dict[str, Run], str]:
    relaxation = Relaxation.of(micqp.Problem.read(instance.path))
    runs = {PEER: fastest_piqp(relaxation, instance, 3 * harness.limit)}
    witnesses: list[Witness] = [("reference", instance.reference, False)] if instance.reference else []
    if not instance.p:
        witnesses.append(("PIQP", runs[PEER], False))
    verdicts = []
    for target in TARGETS:
        if target.group != instance.group or (instance.name, target.how) == (TOO_LONG, EXACTLY):
            continue
        limit = max(harness.limit, OVERTIME * target.allowance(instance.name, runs[PEER]))
        answer = harness.command.solve(instance.path, limit, *FLAGS[target.how])
        verdicts.append(check(relaxation, answer, float(ROW_TOLERANCE) if target.how == TO_A_GAP else 0, witnesses))
        runs[target.how] = shortened(answer.run)
    if EXACTLY in runs:
        verdicts.append(judge(runs[TO_A_GAP], [("the exact solve", runs[EXACTLY], True)], relaxation.sign < 0))
    return runs, next((each for each in verdicts if each.startswith(WRONG)), verdicts[0])


def shortened(run: Run) -> Run:
    """With its numbers in doubles, for the saved results."""
    objective, bound = (text and repr(float(Fraction(text))) for text in (run.objective, run.bound))
    return replace(run, objective=objective, bound=bound)


def solve_script(instance: Instance, **options: Any) -> Run:
    """The script leaves its model in `problem`. It is built anew, so that each time includes CVXPY's compilation."""
    problem = runpy.run_path(str(instance.path))["problem"]
    value, seconds = clocked(lambda: problem.solve(**options))
    return Run("optimal", seconds, repr(float(value))) if problem.status == "optimal" else Run("time_limit", seconds)


def measure_script(harness: Harness, instance: Instance) -> tuple[dict[str, Run], str]:
    peer = run_peer(lambda script, _: solve_script(script, solver=cvxpy.CLARABEL), instance, harness.limit)
    ours = run_peer(
        lambda script, limit: solve_script(script, solver=MICQP(), relative_gap=GAP, time_limit=limit),
        instance,
        harness.limit,
    )
    witnesses = [("reference", instance.reference or Run("refused"), False), ("Clarabel", peer, False)]
    return {PEER: peer, TO_A_GAP: ours}, judge(ours, witnesses, False) if ours.solved else "no answer"


def measure_ill_conditioned(harness: Harness, instance: Instance) -> tuple[dict[str, Run], str]:
    limit = max(harness.limit, OVERTIME * LONGER_ALLOWANCES.get(instance.path.name, 0))
    answer = harness.command.solve(instance.path, limit)
    return {EXACTLY: answer.run}, verdict(harness.command, instance, answer, [], harness.limit)


def run(harness: Harness, results: Results) -> None:
    results.setting["folders"] = "the folders " + ", ".join(folder.resolve().name for folder in harness.folders)
    results.setting["peers"] = ", ".join(f"{package} {metadata.version(package)}" for package in ("piqp", "clarabel"))
    measures = {SCRIPTS: measure_script, ILL_CONDITIONED: measure_ill_conditioned}
    for instance in selected(harness):
        results.add(instance, *measures.get(instance.group, measure_model)(harness, instance))


def records_of(target: Target, results: Results) -> dict[str, Record]:
    return {name: record for name, record in results.of_group(target.group).items() if target.how in record.runs}


def target_rows(results: Results) -> Iterator[Sequence[object]]:
    for target in TARGETS:
        records = records_of(target, results)
        met = sum(target.is_met(name, record) for name, record in records.items())
        outcome = "not run" if not records else "yes" if met >= target.share * len(records) else "**no**"
        yield target.title, target.how, target, f"{met} of {len(records)}", outcome


def model_rows(results: Results) -> Iterator[Sequence[object]]:
    for target in TARGETS:
        for name, record in records_of(target, results).items():
            ours, peer = record.runs[target.how], record.runs.get(PEER)
            yield (
                name + (" (convexified)" if ours.convexified else ""),
                *((f"{record.n:,}", record.p) if record.n else ("", "")),
                target.how,
                "" if peer is None else f"{duration(peer.seconds)}{'' if peer.solved else ', unsolved'}",
                ours,
                duration(target.allowance(name, peer)),
                "yes" if target.is_met(name, record) else "**no**",
                figure(ours.megabytes) if ours.megabytes else "",
                record.verdict,
            )


def growth_rows(results: Results) -> Iterator[Sequence[object]]:
    """The factors between neighbouring sizes, raised to what they would be for ten times the variables."""
    for family in LARGE_FAMILIES:
        records = [record for size in family.sizes if (record := results.records.get(family.name(size)))]
        for smaller, larger in pairwise(records):
            before, after = smaller.runs[TO_A_GAP], larger.runs[TO_A_GAP]
            sizes, power = f"{smaller.n:,} to {larger.n:,}", 1 / math.log10(larger.n / smaller.n)
            if not (before.solved and after.solved):
                yield family.title, sizes, "unsolved", "", "**no**"
                continue
            time, memory = (after.seconds / before.seconds) ** power, (after.megabytes / before.megabytes) ** power
            met = time <= TIME_GROWTH and memory <= MEMORY_GROWTH
            yield family.title, sizes, f"{figure(time)}x", f"{figure(memory)}x", "yes" if met else "**no**"


def condition_rows(results: Results) -> Iterator[Sequence[object]]:
    wrong = [name for name, record in results.records.items() if record.verdict.startswith(WRONG)]
    yield condition("No wrong answer", len(results.records), wrong)
    peaks = {name: record.runs[TO_A_GAP].megabytes for name, record in results.of_group(FEW, CONTINUOUS).items()}
    heavy = [f"{name} ({figure(peak)} MB)" for name, peak in peaks.items() if peak > MEGABYTES]
    most = f"at most {figure(max(peaks.values(), default=0))} MB"
    yield condition(f"Peak memory {TO_A_GAP} within {MEGABYTES:,} MB", len(peaks), heavy, most)


def report(harness: Harness, results: Results) -> None:
    header = ["Model", "n", "p", "How", "Peer", "micqp", "Allowed", "Met", "Peak memory (MB)", "Confirmed by"]
    harness.write_page(
        "large",
        "Large and ill-conditioned models",
        "bench-large",
        results,
        "PIQP's time is that of its setup and one solve of the continuous relaxation, by the faster of its sparse and "
        f'dense solvers. "To a gap" is `{" ".join(FLAGS[TO_A_GAP])}`. Reading a file is not timed. For a script, the '
        "time is that of CVXPY's `solve`, with its compilation.",
        table(["Models", "How", "Target", "Within it", "Met"], target_rows(results)),
        table(["Condition", "Models", "Met", "Detail"], condition_rows(results)),
        "## Growth",
        f"To a gap, ten times the size may cost {TIME_GROWTH} times the time and {MEMORY_GROWTH} times the memory.",
        table(["Family", "Variables", "Time, per tenfold", "Memory, per tenfold", "Met"], growth_rows(results)),
        "## Every model",
        table(header, model_rows(results)),
    )
