"""Peak memory of a tree search that runs for ten minutes."""

from __future__ import annotations

from . import families
from .runs import figure
from .session import Results, Session, table
from .targets import US

NAME = "singular/p100-n120"


def run(session: Session, results: Results) -> None:
    instance = session.generate(NAME, families.mixed(families.stream(session.seed, NAME), 100, 120, rank=100))
    runs = {
        key: session.command.solve_once(instance.path, factor * session.limit).run
        for key, factor in (("short", 1), (US, 60))
    }
    results.add(instance, runs)


def report(session: Session, results: Results) -> None:
    rows = [
        [name, run, f"{run.stats.get('nodes', 0):,}", figure(run.megabytes)]
        for name, record in results.records.items()
        for run in record.runs.values()
    ]
    header = ["Model", "Time", "Nodes", "Peak memory (MB)"]
    session.write_page("memory", "Memory on a long search", "bench-memory", results, table(header, rows))
