"""SCIP alone, and with the plugin that hands subproblems to micqp."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import micqp
import micqp.scip

from .check import WRONG, contradicts
from .harness import Harness, Results, table
from .instances import Instance
from .peers import optimize_scip, run_peer, scip_model, solve_scip
from .runs import Run, mean_ratio
from .targets import US

SETTINGS = {"plugin, 10 unfixed": 10, "plugin, 30 unfixed": 30}


def with_plugin(instance: Instance, limit: float, max_integers: int) -> Run:
    model = scip_model(instance.path, limit)
    plugin = micqp.scip.include(model, max_integers=max_integers)
    run = optimize_scip(model)
    return replace(run, stats={**run.stats, "calls": plugin.calls})


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"{harness.limit:g} s for each solve"
    for instance in harness.instances(("mixed",)):
        ours = harness.command.solve(instance.path, harness.limit).run
        runs = {"SCIP": run_peer(solve_scip, instance, harness.limit)}
        for title, most in SETTINGS.items():
            runs[title] = run_peer(partial(with_plugin, max_integers=most), instance, harness.limit)
        maximize = micqp.Problem.read(instance.path).sense == "maximize"
        differing = [title for title in SETTINGS if contradicts(runs[title], False, ours, maximize)]
        results.add(instance, {**runs, US: ours}, f"{WRONG}: {', '.join(differing)}" if differing else "agrees")


def report(harness: Harness, results: Results) -> None:
    records = results.records.values()
    summary = [
        [
            title,
            f"{sum(record.runs[title].solved for record in records)}/{len(records)}",
            mean_ratio(r.runs["SCIP"].seconds / r.runs[title].seconds for r in records if not r.runs[title].refused),
        ]
        for title in ("SCIP", *SETTINGS)
    ]
    details = []
    for name, record in results.records.items():
        hosted = [f"{record.runs[title]} ({record.runs[title].stats.get('calls', '?')})" for title in SETTINGS]
        details.append([name, record.runs["SCIP"], *hosted, record.runs[US], record.verdict])
    harness.write_page(
        "scip",
        "SCIP with and without the plugin",
        "bench-scip",
        results,
        "The plugin takes a node once at most 10, or 30 (its default), integers are unfixed; a model with no "
        "more integers than that is taken at the root. Calls to micqp are in brackets. A time-out counts at its limit.",
        table(["Setting", "Solved", "Speed-up, geometric mean"], summary),
        table(["Model", "SCIP", *SETTINGS, "micqp alone", "Check"], details),
    )
