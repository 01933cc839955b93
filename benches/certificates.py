"""What a certificate costs to write, to keep and to check."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from . import instances
from .applications import SMALL_FAMILIES
from .check import WRONG
from .harness import Harness, Record, Results, table
from .instances import FAMILIES, Instance
from .runs import Run, figure, mean_ratio

PUBLIC_SETS = ("hybrid_mpc", "kcluster", "miplib")
APPLICATIONS = "applications"
LONGEST_PLAIN = 2.0
# The targets, in seconds and megabytes.
ADDED, MOST_COST = 0.01, 1.5
WRITE_FACTOR, WRITE_ADDED = 5, 0.05
CHECK_FACTOR, CHECK_ADDED = 30, 1.0
MOST_MEMORY = 1000


def models(harness: Harness) -> Iterator[Instance]:
    yield from harness.instances(FAMILIES)
    yield from harness.applications(SMALL_FAMILIES, APPLICATIONS)

    def is_wanted(name: str) -> bool:
        return PurePath(name).parent.name in PUBLIC_SETS and re.search(harness.match, name) is not None

    for folder in harness.folders:
        yield from (replace(each, group=each.path.parent.name) for each in instances.of_folder(folder, is_wanted))


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"models that solve in {LONGEST_PLAIN:g} s"
    for instance in models(harness):
        plain = harness.command.solve(instance.path, LONGEST_PLAIN).run
        if not plain.solved:
            print(f"{instance.name} is left out: {plain.status}")
            continue
        flags = ["--convexify"] if plain.convexified else []
        proved, size, check = harness.command.prove(instance.path, 2 * harness.limit, *flags)
        verdict = check.status if check else "not written in time"
        if verdict == "invalid" or (proved.solved and (proved.status, proved.value) != (plain.status, plain.value)):
            verdict = f"{WRONG}: {check.note if check and check.note else 'the answers differ'}"
        if check and check.status == "valid":
            check = replace(check, status=plain.status)
        runs = {"plain": plain, "proved": proved, **({"check": check} if check else {})}
        results.add(instance, runs, verdict.replace("time_limit", "not checked in time"), kilobytes=size / 1000)


def misses(record: Record) -> list[str]:
    plain, proved, check = record.runs["plain"], record.runs["proved"], record.runs.get("check")
    tests = {
        "slow to write": proved.seconds > WRITE_FACTOR * plain.seconds + WRITE_ADDED,
        "slow to check": check and check.seconds > CHECK_FACTOR * plain.seconds + CHECK_ADDED,
        "large to check": check and check.megabytes > MOST_MEMORY,
    }
    return [miss for miss, holds in tests.items() if holds]


def _search(run: Run) -> dict[str, float]:
    return {name: count for name, count in run.stats.items() if name != "work"}


def summary(name: str, records: list[Record]) -> list[object]:
    checks = [record.runs["check"] for record in records if "check" in record.runs]
    return [
        name,
        f"{sum(record.verdict == 'valid' for record in records)}/{len(records)}",
        sum(_search(record.runs["plain"]) == _search(record.runs["proved"]) for record in records),
        mean_ratio((r.runs["proved"].seconds + ADDED) / (r.runs["plain"].seconds + ADDED) for r in records),
        sum(bool(misses(record)) for record in records),
        figure(max(record.figures["kilobytes"] for record in records)),
        max(checks, key=lambda run: run.seconds, default=""),
        figure(max((check.megabytes for check in checks), default=0)),
    ]


def report(harness: Harness, results: Results) -> None:
    groups = dict.fromkeys(record.group for record in results.records.values())
    lines = [summary(group, list(results.of_group(group).values())) for group in groups]
    details = [
        [
            name,
            *(record.runs.get(key, "") for key in ("plain", "proved", "check")),
            figure(record.figures["kilobytes"]),
            ", ".join([record.verdict, *misses(record)]),
        ]
        for name, record in results.records.items()
    ]
    header = ["Models", "Verified", "Same search", "Cost", "Misses", "Largest proof (kB)", "Slowest check"]
    harness.write_page(
        "certificates",
        "The cost of certificates",
        "bench-certificates",
        results,
        f"The cost is the geometric mean of the solve time with a certificate over that without, with {1000 * ADDED:g} "
        f"ms added to both. Its target is {MOST_COST}x. A model misses if it takes over {WRITE_FACTOR}x + "
        f"{1000 * WRITE_ADDED:g} ms to write, or over {CHECK_FACTOR}x + {CHECK_ADDED:g} s or {MOST_MEMORY} MB to "
        "check. A check is the whole `micqp verify` command, reading included. The search is the same if all its "
        "statistics are, but for `work`.",
        table([*header, "Most memory (MB)"], [*lines, summary("all", list(results.records.values()))]),
        table(["Model", "Solve", "With certificate", "Check", "Proof (kB)", "Result"], details),
    )
