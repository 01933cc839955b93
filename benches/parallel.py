"""Two threads against one, and an estimate for many workers from the times of a split problem's parts."""

from __future__ import annotations

import heapq
import statistics
import time
from collections.abc import Callable
from fractions import Fraction
from random import Random

import micqp
from micqp.distributed import _HEAD_START_NODES

from . import families
from .check import WRONG
from .harness import Harness, Record, Results, table
from .instances import Instance
from .ours import Command
from .runs import Run, duration, figure, mean_ratio

LADDERS: dict[str, tuple[Callable[[Random, int], families.Model], range]] = {
    "cvp": (families.cvp, range(42, 80, 2)),
    "box": (families.box, range(50, 120, 4)),
    "mixed": (lambda rng, p: families.mixed(rng, p, 150), range(30, 120, 5)),
    "singular": (lambda rng, p: families.mixed(rng, p, 120, rank=40), range(20, 100, 5)),
}
SPLIT_FAMILIES = ("box", "mixed")
PARTS_FOR_WORKERS = {64: 256, 1024: 2048}


def first_slow(harness: Harness, family: str) -> tuple[Instance, Run] | None:
    """The smallest model of the family that one thread solves within the limit but not within a tenth of it."""
    generate, sizes = LADDERS[family]
    timeouts = 0
    for p in sizes:
        name = f"{family}/p{p}-parallel"
        instance = harness.generate(name, generate(families.stream(harness.seed, name), p))
        single = harness.command.solve_once(instance.path, harness.limit).run
        if single.solved and single.seconds > harness.limit / 10:
            return instance, single
        timeouts += not single.solved
        if timeouts == 2:
            break
    return None


def alternate_threads(command: Command, instance: Instance, limit: float, rounds: int) -> tuple[dict[str, Run], str]:
    """Alternates the thread counts, so that a drift in the machine's speed falls on both."""
    runs: dict[str, list[Run]] = {"1": [], "2": []}
    for _ in range(rounds):
        for threads, taken in runs.items():
            taken.append(command.solve(instance.path, limit, "--threads", threads).run)
    same = len({(run.status, run.value) for taken in runs.values() for run in taken if run.solved}) == 1
    medians = {threads: sorted(taken, key=lambda run: run.seconds)[rounds // 2] for threads, taken in runs.items()}
    return medians, "same answer" if same else f"{WRONG}: the answers differ"


def compare_threads(harness: Harness, results: Results, instance: Instance, rounds: int) -> None:
    results.add(instance, *alternate_threads(harness.command, instance, 2 * harness.limit, rounds))


def replay_cluster(harness: Harness, instance: Instance, whole: Run, workers: int) -> Record | None:
    """Solves the parts in turn on a simulated clock, each with the cutoff that the Dask driver would then hold."""
    problem = micqp.Problem.read(instance.path)
    start = time.perf_counter()
    first = problem.solve(node_limit=_HEAD_START_NODES).objective
    parts = problem.split(PARTS_FOR_WORKERS[workers])
    serial = time.perf_counter() - start
    found: list[tuple[float, Fraction]] = [] if first is None else [(0.0, first)]
    free_at = [0.0] * workers
    times, budget = [], 10 * harness.limit
    for part in parts:
        remaining = budget - (time.perf_counter() - start)
        now = heapq.heappop(free_at)
        cutoff = min((value for known_at, value in found if known_at <= now), default=None)
        result = part.solve(cutoff=cutoff, time_limit=max(remaining, 0))
        if result.status == "time_limit":
            print(f"{instance.name} is left out for {workers} workers: its parts passed {budget:g} s")
            return None
        times.append(result.seconds)
        heapq.heappush(free_at, now + result.seconds)
        if result.objective is not None:
            found.append((now + result.seconds, result.objective))
    best = min((value for _, value in found), default=None)
    figures = {"workers": workers, "parts": len(parts), "serial": serial, "makespan": max(free_at)}
    figures |= {"median": statistics.median(times or [0]), "longest": max(times, default=0), "total": sum(times)}
    verdict = "same answer" if best == whole.value else f"{WRONG}: the parts give {best}"
    return Record("cluster", instance.n, instance.p, {"whole": whole}, verdict, figures)


def run(harness: Harness, results: Results) -> None:
    for instance in harness.instances(("tiny",)):
        if instance.group not in LADDERS:
            compare_threads(harness, results, instance, rounds=5 if instance.group == "tiny" else 1)
    for family in LADDERS:
        if not harness.wants(family, family) or not (slow := first_slow(harness, family)):
            continue
        instance, whole = slow
        results.records = {name: r for name, r in results.records.items() if not name.startswith(f"{family}/")}
        compare_threads(harness, results, instance, rounds=3)
        for workers in PARTS_FOR_WORKERS if family in SPLIT_FAMILIES else ():
            if record := replay_cluster(harness, instance, whole, workers):
                results.save(f"{instance.name} {workers}", record)


def speed_up(record: Record) -> float:
    return record.runs["1"].seconds / record.runs["2"].seconds


def report(harness: Harness, results: Results) -> None:
    threaded = {name: record for name, record in results.records.items() if record.group != "cluster"}
    slow = [speed_up(record) for record in threaded.values() if record.runs["1"].seconds > 1]
    tiny = map(speed_up, results.of_group("tiny").values())
    estimates = []
    for name, record in results.of_group("cluster").items():
        f, whole = record.figures, record.runs["whole"]
        times = [duration(f[key]) for key in ("serial", "median", "longest", "total")]
        gain = figure(whole.seconds / (f["serial"] + f["makespan"]))
        estimates.append([name.split()[0], whole, f["parts"], *times, f"{f['workers']:,}", f"{gain}x", record.verdict])
    harness.write_page(
        "parallel",
        "Threads and clusters",
        "bench-parallel",
        results,
        "## Two threads",
        f"Geometric mean speed-up: {mean_ratio(slow)} on models that take over a second (target 1.7x), and "
        f"{mean_ratio(tiny)} on the tiny ones.",
        table(
            ["Model", "One thread", "Two threads", "Speed-up", "Check"],
            ([name, *r.runs.values(), f"{figure(speed_up(r))}x", r.verdict] for name, r in threaded.items()),
        ),
        "## Many workers: an estimate",
        "The times are measured on one core. The speed-up is an estimate, not a measurement: the parts are dealt in "
        "order to simulated workers, each with the best value known at its start as cutoff. The serial part is a "
        "short search for a first cutoff, and the split. Transport and scheduling are not counted.",
        table(
            [
                *("Model", "Unsplit", "Parts", "Serial part", "Median part", "Longest part", "All parts"),
                *("Workers", "Estimated speed-up", "Check"),
            ],
            estimates,
        ),
    )
