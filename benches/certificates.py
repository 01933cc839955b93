"""What a certificate costs to write, to keep and to check."""

from __future__ import annotations

from .check import WRONG
from .harness import Harness, Results, table
from .ours import CHECK_FACTOR
from .runs import Run, figure, mean_ratio

USUAL_GROUPS = ("tiny", "mixed", "singular", "knapsack", "skew", "needle", "continuous")
TARGETS = {"mixed": "3x", "singular": "3x"}


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"{harness.limit:g} s for each solve, {CHECK_FACTOR * harness.limit:g} s for each check"
    for instance in harness.instances(USUAL_GROUPS):
        plain = harness.command.solve(instance.path, harness.limit).run
        if not plain.solved or plain.convexified:
            print(f"{instance.name} is left out: {'not convex' if plain.convexified else plain.status}")
            continue
        proved, size, check = harness.command.prove(instance.path, harness.limit)
        verdict = check.status if check else "not written in time"
        if verdict == "invalid" or (proved.solved and (proved.status, proved.value) != (plain.status, plain.value)):
            verdict = f"{WRONG}: {check.note if check and check.note else 'the answers differ'}"
        if check and check.status == "valid":
            check = Run(plain.status, check.seconds)
        runs = {"plain": plain, "proved": proved, **({"check": check} if check else {})}
        results.add(instance, runs, verdict.replace("time_limit", "not checked in time"), kilobytes=size / 1000)


def report(harness: Harness, results: Results) -> None:
    summary = []
    for group in dict.fromkeys(record.group for record in results.records.values()):
        records = results.of_group(group).values()
        cost = mean_ratio(record.runs["proved"].seconds / record.runs["plain"].seconds for record in records)
        checks = [record.runs["check"] for record in records if "check" in record.runs]
        slowest = max(checks, key=lambda run: run.seconds, default="")
        largest = figure(max(record.figures["kilobytes"] for record in records))
        verified = f"{sum(record.verdict == 'valid' for record in records)}/{len(records)}"
        summary.append([group, verified, cost, TARGETS.get(group, ""), largest, slowest])
    details = [
        [
            name,
            *(r.runs.get(key, "") for key in ("plain", "proved", "check")),
            figure(r.figures["kilobytes"]),
            r.verdict,
        ]
        for name, r in results.records.items()
    ]
    harness.write_page(
        "certificates",
        "The cost of certificates",
        "bench-certificates",
        results,
        "The cost is the geometric mean of the solve time with a certificate over that without; a time-out counts at "
        "its limit. A check is the whole `micqp verify` command, reading included.",
        table(["Models", "Verified", "Cost", "Target, at most", "Largest proof (kB)", "Slowest check"], summary),
        table(["Model", "Solve", "With certificate", "Check", "Proof (kB)", "Result"], details),
    )
