"""The two figures of the docs."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from .harness import Record
from .targets import US

Curve = list[tuple[float, float]]
PEER = "CPLEX"


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def slowdowns(records: list[Record], solver: str) -> list[float]:
    """On each model that it solved, the solver's time over the faster solver's."""
    return sorted(
        record.runs[solver].seconds / min(record.runs[key].seconds for key in (US, PEER) if record.runs[key].solved)
        for record in records
        if record.runs[solver].solved
    )


def performance_profile(path: Path, panels: dict[str, dict[str, Record]]) -> bool:
    """Draws the profile of Dolan and Moré on the models that both solvers took. Returns whether there are any."""
    shared = {
        title: both
        for title, records in panels.items()
        if (both := [record for record in records.values() if PEER in record.runs and not record.runs[PEER].refused])
    }
    if not shared:
        return False
    figure = Figure(figsize=(4.8 * len(shared), 3.6), layout="constrained")
    for axes, (title, records) in zip(figure.subplots(1, len(shared), squeeze=False)[0], shared.items()):
        curves = {solver: slowdowns(records, solver) for solver in (US, PEER)}
        end = 2 * max([5.0, *curves[US], *curves[PEER]])
        for (solver, factors), style in zip(curves.items(), ("-", "--")):
            shares = [100 * count / len(records) for count in range(len(factors) + 1)]
            axes.step([0.5, *factors, end], [*shares, shares[-1]], style, where="post", label=solver, linewidth=2)
        axes.set(xscale="log", xlim=(0.9, end), ylim=(-2, 102), title=f"{title} ({len(records)} models)")
        axes.set(xlabel="time, as a multiple of the faster solver's", ylabel="models solved (%)")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    save(figure, path)
    return True


def growth(path: Path, columns: dict[tuple[str, str], dict[str, dict[str, Curve]]]) -> None:
    """One column for each title and size label, one row for each measure, one curve for each strategy."""
    figure = Figure(figsize=(3.3 * len(columns), 5.6), layout="constrained")
    grid = figure.subplots(2, len(columns), squeeze=False, sharex="col")
    for column, ((title, size), measures) in zip(grid.T, columns.items()):
        for axes, (measure, curves) in zip(column, measures.items()):
            for (strategy, curve), style in zip(curves.items(), ("o-", "s--")):
                axes.plot([x for x, _ in curve], [y for _, y in curve], style, label=strategy, markersize=4)
            sizes = sorted({x for curve in curves.values() for x, _ in curve})
            axes.set(xscale="log", yscale="log", ylabel=measure)
            axes.set_xticks(sizes, [f"{x:g}" for x in sizes], fontsize="small")
            axes.set_xticks([], minor=True)
            axes.grid(alpha=0.3)
        column[1].set_ylim(1, 4 * column[1].get_ylim()[1])
        column[0].set_title(title)
        column[0].legend()
        column[1].set_xlabel(size)
    save(figure, path)
