"""Runs a benchmark, saves its raw results after each model, and writes its pages for the docs."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from . import (
    certificates,
    compare,
    disjunctions,
    growth,
    large,
    limits,
    memory,
    nonconvex,
    parallel,
    plugin,
    practice,
    quadratic_row,
    tolerance,
)
from .check import WRONG
from .harness import Harness
from .instances import FAMILIES, FOLDER_GROUPS
from .ours import Command
from .peers import PEERS
from .practice.sets import GROUPS as PRACTICE_GROUPS

BENCHMARKS = {
    "compare": compare,
    "applications": practice,
    "growth": growth,
    "large": large,
    "certificates": certificates,
    "parallel": parallel,
    "nonconvex": nonconvex,
    "disjunctions": disjunctions,
    "quadratic-row": quadratic_row,
    "scip": plugin,
    "memory": memory,
    "limits": limits,
    "tolerance": tolerance,
}
GROUPS_HELP = f"""the families, or of the folders: public (1 <= p <= 60, n <= 1000), continuous (p = 0),
large (p <= 60, n > 1000), many (p > 60; only on request); for `applications`: {", ".join(PRACTICE_GROUPS)}"""


def parse(arguments: list[str]) -> tuple[str, Harness]:
    listing = "\n".join(f"  {name:<13} {module.__doc__}" for name, module in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benches",
        description=f"{__doc__}\n\n{listing}\n  {'report':<13} Rewrites every page from the saved results.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("benchmark", choices=[*BENCHMARKS, "report"])
    parser.add_argument("--folders", nargs="*", type=Path, default=[], help="further LP and MPS files")
    parser.add_argument("--seed", type=int, default=1, help="of the generated families")
    parser.add_argument("--limit", type=float, default=10, help="seconds; the longer limits are multiples of it")
    groups = (*FAMILIES, *FOLDER_GROUPS, *PRACTICE_GROUPS)
    parser.add_argument("--groups", nargs="*", choices=groups, default=[], metavar="GROUP", help=GROUPS_HELP)
    parser.add_argument("--match", default="", help="only the models whose name holds this regular expression")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=[], help="beside those that the targets name")
    parser.add_argument(
        "--no-conditions",
        dest="conditions",
        action="store_false",
        help="for `applications`: skip the first points, the best two points and two threads",
    )
    parser.add_argument(
        "--reuse-cplex",
        action="store_true",
        help="for `applications`: take CPLEX's saved time where the model and the limit are the same",
    )
    parser.add_argument("--command", type=Path, default=Path("target/release/micqp"))
    parser.add_argument("--work", type=Path, default=Path("target/bench"), help="for models and raw results")
    parser.add_argument("--pages", type=Path, default=Path("docs/benchmarks"), help="for tables and plots")
    options = vars(parser.parse_args(arguments))
    for folder in options["folders"]:
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    if options["benchmark"] != "report" and not options["command"].is_file():
        parser.error(f"{options['command']} does not exist; `make` builds it")
    options |= {"command": Command(options["command"].resolve()), "work": options["work"] / f"seed{options['seed']}"}
    return options.pop("benchmark"), Harness(**options)


def main(arguments: list[str]) -> int:
    sys.set_int_max_str_digits(0)
    chosen, harness = parse(arguments)
    wrong = []
    for name, benchmark in BENCHMARKS.items():
        results = harness.results(name)
        if name == chosen:
            benchmark.run(harness, results)
            wrong = [f"{model}: {r.verdict}" for model, r in results.records.items() if r.verdict.startswith(WRONG)]
        if chosen in (name, "report") and results.records:
            benchmark.report(harness, results)
    for line in wrong:
        print(line, file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
