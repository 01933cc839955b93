"""The runs on one model: ours and CPLEX's, and then those that the conditions need."""

from __future__ import annotations

import zlib

import micqp

from .. import large, parallel
from ..check import WRONG, verdict
from ..harness import Harness, Record, Results
from ..instances import Instance
from ..peers import PEERS
from ..relaxation import Relaxation
from ..runs import Run
from ..targets import US
from . import best_two
from .models import folder_of, selected
from .sets import (
    AMBIGUITIES,
    APPLICATIONS,
    CONVEX,
    CPLEX,
    FIRST_POINT_FOLDERS,
    FIRST_POINT_ONLY,
    LARGE,
    LIMIT_FACTOR,
    SET_GROUPS,
)

FIRST_POINT = "first point"
FIRST_POINT_SECONDS = 1.0
BEST_TWO_SECONDS = 1.0  # an application that takes longer is not asked for two points
THREAD_SECONDS = (0.5, 5.0)  # the times on one thread at which two are tried
THREAD_ROUNDS = 3
# Some of these files are indefinite by rounding. On any other model a shift would answer a different question.
CONVEXIFIED_GROUPS = (CONVEX.group, FIRST_POINT_ONLY)


def solve(harness: Harness, instance: Instance, limit: float, peer: Run | None = None) -> tuple[Run, str]:
    answer = harness.command.solve(instance.path, limit, may_convexify=instance.group in CONVEXIFIED_GROUPS)
    if instance.group == LARGE:
        relaxation = Relaxation.of(micqp.Problem.read(instance.path))
        return large.shortened(answer.run), large.check(relaxation, answer, 0, [])
    witnesses = [(CPLEX, peer, False)] if peer else []
    return answer.run, verdict(harness.command, instance, answer, witnesses, harness.limit)


def time_cplex(harness: Harness, instance: Instance, saved: Record | None) -> tuple[Run, dict[str, float]]:
    """A saved time serves only for the same file at the same limit."""
    figures = {"cap": harness.limit, "checksum": zlib.crc32(instance.path.read_bytes())}
    if harness.reuse_cplex and saved and figures.items() <= saved.figures.items():
        return saved.runs[CPLEX], {**figures, "reused": True}
    return PEERS["cplex"].run(instance, harness.limit), figures


def first_point(harness: Harness, instance: Instance, ours: Run | None) -> tuple[dict[str, Run], str]:
    if instance.group not in (APPLICATIONS.group, LARGE) and folder_of(instance.name) not in FIRST_POINT_FOLDERS:
        return {}, ""
    if ours and ours.solved and ours.seconds <= FIRST_POINT_SECONDS:
        return {FIRST_POINT: ours}, ""
    early, checked = solve(harness, instance, FIRST_POINT_SECONDS)
    return {FIRST_POINT: early}, checked


def two_points(harness: Harness, instance: Instance, ours: Run | None) -> tuple[dict[str, Run], str]:
    if not ours or not ours.solved:
        return {}, ""
    if instance.group == AMBIGUITIES or (instance.group == APPLICATIONS.group and ours.seconds < BEST_TWO_SECONDS):
        return best_two.measure(instance.path, LIMIT_FACTOR * harness.limit)
    return {}, ""


def two_threads(harness: Harness, instance: Instance, ours: Run | None) -> tuple[dict[str, Run], str]:
    least, most = THREAD_SECONDS
    if instance.group in SET_GROUPS and ours and ours.solved and least <= ours.seconds <= most:
        return parallel.alternate_threads(harness.command, instance, 2 * most, THREAD_ROUNDS)
    return {}, ""


def measure(harness: Harness, instance: Instance, saved: Record | None) -> Record:
    record = Record(instance.group, instance.n, instance.p, {})
    if instance.group in SET_GROUPS:
        record.runs[CPLEX], record.figures = time_cplex(harness, instance, saved)
    if instance.group not in (FIRST_POINT_ONLY, LARGE):
        record.runs[US], record.verdict = solve(harness, instance, LIMIT_FACTOR * harness.limit, record.runs.get(CPLEX))
    for condition in (first_point, two_points, two_threads) if harness.conditions else ():
        runs, checked = condition(harness, instance, record.runs.get(US))
        record.runs |= runs
        if not record.verdict or checked.startswith(WRONG):
            record.verdict = checked
    return record


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = "one thread, zero gap"
    results.setting[CPLEX] = PEERS["cplex"].version()
    if harness.folders:
        results.setting["folders"] = "the folders " + ", ".join(folder.resolve().name for folder in harness.folders)
    for instance in selected(harness):
        results.save(instance.name, measure(harness, instance, results.records.get(instance.name)))
