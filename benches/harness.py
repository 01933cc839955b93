"""What the benchmarks share: their settings, their raw results and their pages."""

from __future__ import annotations

import json
import os
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from . import families, instances
from .applications import Family
from .instances import Instance
from .ours import Command
from .runs import Run


@dataclass
class Record:
    """The runs on one model, by the name of the solver or setting."""

    group: str
    n: int
    p: int
    runs: dict[str, Run]
    verdict: str = ""
    figures: dict[str, float] = field(default_factory=dict)


class Results:
    """Records by model name, saved as each arrives. A new record replaces only that model's old one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        saved = json.loads(path.read_text()) if path.exists() else {"setting": {}, "records": {}}
        self.setting: dict[str, str] = saved["setting"]
        self.records = {
            name: Record(**{**record, "runs": {key: Run(**run) for key, run in record["runs"].items()}})
            for name, record in saved["records"].items()
        }

    def save(self, name: str, record: Record) -> None:
        self.records[name] = record
        self.setting["machine"] = machine()
        records = {name: asdict(record) for name, record in self.records.items()}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self.path.with_suffix(".part")
        unfinished.write_text(json.dumps({"setting": self.setting, "records": records}, indent=1))
        unfinished.replace(self.path)
        runs = "  ".join(f"{key} {run}" for key, run in record.runs.items())
        print(f"{name:<44} {runs}  {record.verdict}", flush=True)

    def add(self, instance: Instance, runs: dict[str, Run], verdict: str = "", **figures: float) -> None:
        self.save(instance.name, Record(instance.group, instance.n, instance.p, runs, verdict, figures))

    def of_group(self, *groups: str) -> dict[str, Record]:
        return {name: record for name, record in self.records.items() if record.group in groups}


@dataclass(frozen=True)
class Harness:
    command: Command
    seed: int
    limit: float
    work: Path
    pages: Path
    folders: Sequence[Path] = ()
    groups: Sequence[str] = ()
    match: str = ""
    peers: Sequence[str] = ()
    conditions: bool = True
    reuse_cplex: bool = False

    def wants(self, name: str, group: str) -> bool:
        return (not self.groups or group in self.groups) and re.search(self.match, name) is not None

    def instances(self, usual_groups: Sequence[str]) -> Iterator[Instance]:
        """The selected models; those of `usual_groups` unless the user has named groups."""
        groups = set(self.groups or usual_groups)
        sources = [instances.of_families(self.seed, self.work)] if groups & set(instances.FAMILIES) else []
        if groups & set(instances.FOLDER_GROUPS):
            sources += map(instances.of_folder, self.folders)
        for source in sources:
            yield from (each for each in source if each.group in groups and self.wants(each.name, each.group))

    def applications(self, chosen: Iterable[Family], group: str) -> Iterator[Instance]:
        for family in chosen:
            for size in family.sizes:
                if self.wants(name := family.name(size), group):
                    yield instances.of_application(name, group, family.model(self.seed, size), self.work)

    def generate(self, name: str, model: families.Model) -> Instance:
        return instances.generated(name, model, self.work)

    def results(self, benchmark: str) -> Results:
        return Results(self.work / f"{benchmark}.json")

    def write_page(self, name: str, title: str, target: str, results: Results, *parts: str) -> None:
        origin = f"Written by `make {target}`: seed {self.seed}; {'; '.join(results.setting.values())}."
        self.pages.mkdir(parents=True, exist_ok=True)
        (self.pages / f"{name}.md").write_text("\n\n".join([f"# {title}", origin, *parts]) + "\n")
        print(f"wrote {self.pages / name}.md")


def machine() -> str:
    processors = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", processors.read_text()) if processors.exists() else None
    return f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
