"""Peak memory of a tree search that runs for ten minutes."""

from __future__ import annotations

from . import families
from .harness import Harness, Results, table
from .runs import figure
from .targets import US

NAME = "singular/p100-n120"


def run(harness: Harness, results: Results) -> None:
    instance = harness.generate(NAME, families.mixed(families.stream(harness.seed, NAME), 100, 120, rank=100))
    runs = {
        key: harness.command.solve_once(instance.path, factor * harness.limit).run
        for key, factor in (("short", 1), (US, 60))
    }
    results.add(instance, runs)


def report(harness: Harness, results: Results) -> None:
    rows = [
        [name, run, f"{run.stats.get('nodes', 0):,}", figure(run.megabytes)]
        for name, record in results.records.items()
        for run in record.runs.values()
    ]
    header = ["Model", "Time", "Nodes", "Peak memory (MB)"]
    harness.write_page("memory", "Memory on a long search", "bench-memory", results, table(header, rows))
