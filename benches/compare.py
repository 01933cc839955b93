"""micqp and its peers in turn, on the families and on folders of models."""

from __future__ import annotations

from dataclasses import replace

from . import plots
from .check import verdict
from .harness import Harness, Record, Results, table
from .instances import FAMILIES, FOLDER_GROUPS, Instance
from .peers import PEERS
from .runs import figure
from .targets import LONG_LIMITS, TARGETS, US, cliff_rows, exempt, target_rows

USUAL_GROUPS = (*FAMILIES, "public", "continuous", "large")


def peers_for(harness: Harness, instance: Instance) -> list[str]:
    """CPLEX on every file, on a family the peers that its targets name, and whichever the user adds."""
    named = [target.peer.lower() for target in TARGETS if target.covers(instance.group, instance.p)]
    return list(dict.fromkeys([*(["cplex"] if instance.group in FOLDER_GROUPS else named), *harness.peers]))


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"one thread, zero gap, {harness.limit:g} s for each peer"
    for instance in harness.instances(USUAL_GROUPS):
        limit = harness.limit * (1 if exempt(instance.name) else LONG_LIMITS.get(instance.group, 1))
        answer = harness.command.solve(instance.path, limit)
        witnesses = []
        for peer in (PEERS[key] for key in peers_for(harness, instance)):
            results.setting[peer.title] = peer.version()
            witnesses.append((peer.title, peer.run(instance, harness.limit), peer.exact))
        ours = replace(answer.run, seconds=limit) if answer.run.refused else answer.run
        runs = {US: ours, **{title: run for title, run, _ in witnesses}}
        known = instance.reference is not None or any(run.solved for run in runs.values())
        results.add(instance, runs, verdict(harness.command, instance, answer, witnesses, harness.limit), known=known)


def model_table(records: dict[str, Record]) -> str:
    peers = [peer.title for peer in PEERS.values() if any(peer.title in record.runs for record in records.values())]
    rows = []
    for name, record in records.items():
        ours = record.runs[US]
        status = ours.status + (", convexified" if ours.convexified else "")
        times = [record.runs.get(key, "") for key in (US, *peers)]
        nodes = f"{ours.stats.get('nodes', 0):,}"
        rows.append([name, record.n, record.p, status, *times, nodes, figure(ours.megabytes), record.verdict])
    return table(["Model", "n", "p", "Answer", US, *peers, "Nodes", "MB", "Confirmed by"], rows)


def report(harness: Harness, results: Results) -> None:
    speed = table(
        ["Models", "Peer", "micqp solved", "Peer solved", "Measured", "Range", "Target", "Met"], target_rows(results)
    )
    cliffs = table(["Condition", "Models", "Met", "Detail"], cliff_rows(results, harness.results("memory")))
    print(f"\n{speed}\n\n{cliffs}\n")
    panels = {"Generated families": results.of_group(*FAMILIES), "Model files": results.of_group(*FOLDER_GROUPS)}
    drawn = plots.performance_profile(harness.pages / "profile.png", panels)
    harness.write_page(
        "targets",
        "Speed against other solvers",
        "bench",
        results,
        "A ratio is the geometric mean of the peer's time over ours, so above 1 micqp is faster. Reading the file is "
        "not timed, and a quick model's time is the median of up to five runs. A time-out counts at its limit, which "
        "for micqp on files is longer than the peers'. A model that a peer refuses is left out of that peer's row. "
        "[Every model's times](models.md) are listed apart.",
        speed,
        *(["![Performance profile](profile.png)"] if drawn else []),
        "## No cliffs",
        cliffs,
    )
    groups = [(group, records) for group in (*FAMILIES, *FOLDER_GROUPS) if (records := results.of_group(group))]
    harness.write_page(
        "models",
        "Times on every model",
        "bench",
        results,
        "Each point that micqp returns is checked in Python's fractions. The last column says what confirms that "
        "nothing is better: a reference value, a peer, or a certificate. Peers in floating point must agree to 1e-6. "
        "The free edition of CPLEX refuses models with over 1,000 variables or rows.",
        *(f"## {group}\n\n{model_table(records)}" for group, records in groups),
    )
