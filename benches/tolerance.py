"""The time with the option `tolerance` over the time without it."""

from __future__ import annotations

from collections import defaultdict

from .harness import Harness, Results, table
from .instances import FOLDER_GROUPS
from .runs import figure, mean_ratio

TOLERANCE = "1e-9"
EXACT, TOLERANT = "exact", "tolerant"


def run(harness: Harness, results: Results) -> None:
    folders = ", ".join(folder.resolve().name for folder in harness.folders)
    results.setting["models"] = f"the folders {folders}; a tolerance of {TOLERANCE}; {harness.limit:g} s for each solve"
    for instance in harness.instances(FOLDER_GROUPS):
        settings = {EXACT: (), TOLERANT: ("--tolerance", TOLERANCE)}
        solve = harness.command.solve
        results.add(instance, {key: solve(instance.path, harness.limit, *flags).run for key, flags in settings.items()})


def report(harness: Harness, results: Results) -> None:
    """A run that did not finish counts with the time limit, unless neither did."""
    ratios = defaultdict(list)
    for name, record in results.records.items():
        exact, tolerant = record.runs[EXACT], record.runs[TOLERANT]
        if exact.solved or tolerant.solved:
            ratios[name.split("/")[-2]].append(tolerant.seconds / exact.seconds)
    groups = {**ratios, "**all**": [ratio for group in ratios.values() for ratio in group]}
    rows = [
        [name, len(group), mean_ratio(group), f"{figure(max(group, default=0))}x"] for name, group in groups.items()
    ]
    header = ["Models", "Finished", "Geometric mean", "Worst"]
    harness.write_page("tolerance", "The cost of a tolerance", "bench-tolerance", results, table(header, rows))
