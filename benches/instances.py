"""The models of a benchmark: the generated families, and the files of the user's folders."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import micqp

from . import applications, families
from .runs import DEFINITE, Run

FAMILIES = ("tiny", "mixed", "singular", "box", "knapsack", "split", "cvp", "relaxed", "skew", "needle")
FOLDER_GROUPS = ("public", "continuous", "large", "many")
FEW_INTEGERS = 60
SMALL = 1000
SUFFIXES = (".lp", ".mps", ".qps")


@dataclass(frozen=True)
class Instance:
    name: str
    group: str
    path: Path
    n: int
    p: int
    model: families.Model | None = None
    reference: Run | None = None


def generated(name: str, model: families.Model, folder: Path) -> Instance:
    path = folder / f"{name}.lp"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(model.lp())
    return Instance(name, name.split("/")[0], path, len(model.h), model.p, model)


def of_application(name: str, group: str, model: applications.Model, folder: Path) -> Instance:
    path = folder / f"{name}.lp"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(model.lp())
    return Instance(name, group, path, len(model.columns), sum(integer for _, _, integer in model.columns))


def of_families(seed: int, folder: Path) -> Iterator[Instance]:
    """The families, with the continuous relaxations of `mixed` at 100 and 200 variables as the group `relaxed`."""
    for name, model in families.instances(seed):
        yield generated(name, model, folder)
        if name.startswith("mixed/") and len(model.h) in (100, 200):
            yield generated(name.replace("mixed", "relaxed"), replace(model, p=0), folder)


def of_folder(folder: Path, wanted: Callable[[str], bool] = lambda _name: True) -> Iterator[Instance]:
    """Every model below the folder, grouped by its size, with its answer if a reference.tsv gives one."""
    references = dict(read_references(folder))
    for path in sorted(folder.rglob("*")):
        name = f"{folder.resolve().name}/{path.relative_to(folder)}"
        if not path.name.lower().removesuffix(".gz").endswith(SUFFIXES) or not wanted(name):
            continue
        try:
            problem = micqp.Problem.read(path)
        except micqp.Error as error:
            print(f"{name} is left out: {error}")
            continue
        n, p = problem.num_variables, sum(variable.integer for variable in problem.variables())
        yield Instance(name, group_by_size(n, p), path, n, p, reference=references.get(path))


def group_by_size(n: int, p: int) -> str:
    if p > FEW_INTEGERS:
        return "many"
    if n > SMALL:
        return "large"
    return "public" if p else "continuous"


def read_references(folder: Path) -> Iterator[tuple[Path, Run]]:
    for table in folder.rglob("reference.tsv"):
        with table.open(newline="") as lines:
            for row in csv.DictReader(lines, delimiter="\t"):
                if row["status"] in DEFINITE:
                    yield table.parent / row["file"], Run(row["status"], objective=row["objective"] or None)
