#!/usr/bin/env python3
"""Solve the models under a folder with the micqp command and compare with each reference.tsv.

An integer or fraction in a reference is exact, except under a folder named public, where, like any
decimal, it holds to 1e-6 relative. A solve that stops at a limit is skipped, provided that its bound
and incumbent bracket the reference. The exit status is 1 if any model fails.
"""

from __future__ import annotations

import argparse
import csv
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
REFERENCE_ERROR = Fraction(1, 10**6)
DEFINITE = ("optimal", "infeasible", "unbounded")
MODEL_NAME = re.compile(r"\.(lp|mps|qps)(\.gz)?$", re.IGNORECASE)
ROUNDED_DATA = "1e-9"  # the tolerance for a model that its reference calls rounded
GRACE_SECONDS = 30
CHECK_SECONDS = 600
BAD_INPUT, LIMIT = 2, 3

Answer = dict[str, Any]


class Failure(Exception):
    """The command did something wrong."""


@dataclass(frozen=True)
class Model:
    """A file and its row of reference.tsv, which is empty if it has none."""

    path: Path
    name: str
    reference: dict[str, str]

    @property
    def status(self) -> str:
        return self.reference.get("status", "unknown")

    @property
    def objective(self) -> str:
        return self.reference.get("objective") or ""

    def slack(self) -> Fraction:
        """How far the true optimum may be from the reference."""
        if re.fullmatch(r"-?\d+(/\d+)?", self.objective) and "public" not in self.path.parts:
            return Fraction(0)
        return REFERENCE_ERROR * (abs(Fraction(self.objective)) or 1)

    def is_quick(self) -> bool:
        """Whether the columns that the reference has, if any, describe an easy model."""
        most = {"p": 20, "n": 200, "cplex_s": 0.1}
        try:
            small = all(float(self.reference.get(column, 0)) <= most[column] for column in most)
        except ValueError:  # a time such as ">10"
            return False
        return small and self.status != "unknown"


def find_models(target: Path) -> Iterator[Model]:
    """The models under a folder, with the references in it and above it."""
    folder = target.resolve()
    tables = [above / "reference.tsv" for above in folder.parents] + sorted(folder.rglob("reference.tsv"))
    references: dict[Path, dict[str, str]] = {}
    for table in filter(Path.is_file, tables):
        with table.open(encoding="utf-8-sig", newline="") as rows:
            for row in csv.DictReader(rows, delimiter="\t", quoting=csv.QUOTE_NONE):
                references[table.parent / row["file"]] = row
    listed = [path for path in references if path.is_relative_to(folder)]
    unlisted = [path for path in folder.rglob("*") if MODEL_NAME.search(path.name) and path not in references]
    for path in listed + sorted(unlisted):
        yield Model(path, path.relative_to(folder.parent).as_posix(), references.get(path, {}))


def run(command: list[str], seconds: float) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"{command[1]} was still running after {seconds:g} s") from None


def last_words(result: subprocess.CompletedProcess[str]) -> str:
    return f"exit status {result.returncode}: {' '.join((result.stderr or result.stdout).split())[-200:]}"


def check_refusal(model: Model, result: subprocess.CompletedProcess[str]) -> None:
    # The word must be in the cause, not in the file's name or in a warning.
    cause = result.stderr.replace(str(model.path), "").partition("error:")[2]
    if result.returncode != BAD_INPUT or model.objective.lower() not in cause.lower():
        raise Failure(f"expected an error with '{model.objective}', got {last_words(result)}")


def stated_objective(answer: Answer) -> str:
    """The value of the solution in the model as stated, without what --convexify added."""
    shift, point = answer["shift"] or {}, answer["solution"]
    added = sum(Fraction(weight) * Fraction(point[name]) ** 2 for name, weight in shift.items())
    return str(Fraction(answer["objective"]) - added)


def check_definite(model: Model, answer: Answer) -> None:
    status = answer["status"]
    if model.status not in (status, "unknown"):
        raise Failure(f"{status}, but the reference is {model.status}")
    if (answer["solution"] is None) != (status == "infeasible"):
        raise Failure(f"{status}, but the solution does not fit that")
    if (answer["ray"] is None) == (status == "unbounded"):
        raise Failure(f"{status}, but the ray does not fit that")
    if status == "optimal" and answer["bound"] != answer["objective"]:
        raise Failure("optimal, but the bound is not the objective")
    if model.status == "optimal":
        value = stated_objective(answer)
        if abs(Fraction(value) - Fraction(model.objective)) > model.slack():
            raise Failure(f"objective {brief(value)}, but the reference is {model.objective}")


def check_stopped(model: Model, answer: Answer) -> None:
    if model.status == "infeasible" and answer["solution"] is not None:
        raise Failure("a point of an infeasible model")
    if model.status == "unbounded" and answer["bound"] is not None:
        raise Failure("a bound on an unbounded model")
    if model.status != "optimal":
        return
    low, high = ("objective", "bound") if answer["sense"] == "maximize" else ("bound", "objective")
    values = {
        "objective": answer["objective"] and stated_objective(answer),
        # A bound on a shifted model says nothing about the reference.
        "bound": None if answer["shift"] else answer["bound"],
    }
    for key, sign in ((low, 1), (high, -1)):
        value = values[key]
        if value and sign * (Fraction(value) - Fraction(model.objective)) > model.slack():
            raise Failure(f"{key} {brief(value)} is on the wrong side of {model.objective}")


def brief(exact: str | None) -> str:
    if exact is None or len(exact) <= 20:
        return exact or "none"
    value = Fraction(exact)
    return f"{Decimal(value.numerator) / value.denominator:.12g}"


def judge(model: Model, options: argparse.Namespace, proof: Path) -> tuple[str, Answer, str]:
    """The verdict, the command's answer and a remark."""
    command = [str(options.command), "solve", str(model.path), "--json", f"--time-limit={options.time_limit}"]
    command += [f"--strategy={options.strategy}", f"--threads={options.threads}"]
    if model.reference.get("convex") == "nearly":
        command.append("--convexify")
    if tolerance := options.tolerance or (model.reference.get("convex") == "rounded" and ROUNDED_DATA):
        command.append(f"--tolerance={tolerance}")
    seconds, is_proved = 2 * options.time_limit + GRACE_SECONDS, options.certificates
    result = run([*command, f"--certificate={proof}"] if is_proved else command, seconds)
    if is_proved and "so no proof can be written" in result.stderr:
        result, is_proved = run(command, seconds), False
    if model.status == "error":
        check_refusal(model, result)
        return "passed", {}, f"refused: {model.objective}"
    if result.returncode not in (0, LIMIT):
        raise Failure(last_words(result))
    answer: Answer = json.loads(result.stdout)
    definite = answer["status"] in DEFINITE
    if definite != (result.returncode == 0):
        raise Failure(f"{answer['status']} with exit status {result.returncode}")
    (check_definite if definite else check_stopped)(model, answer)
    remark = answer["status"] + (f" {brief(answer['objective'])}" if answer["objective"] else "")
    if not definite:
        remark += f", bound {brief(answer['bound'])}"
    if is_proved:
        check = run([str(options.command), "verify", str(model.path), str(proof)], CHECK_SECONDS)
        if check.returncode != 0:
            raise Failure(f"{remark}, but the proof is rejected: {last_words(check)}")
        remark += f", proof of {proof.stat().st_size} bytes verified"
    if not definite:
        return "failed" if options.must_finish else "skipped", answer, remark
    if model.status == "unknown":
        return "skipped", answer, remark + ", no reference"
    return "passed", answer, remark


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="a folder of models, or one model")
    add("--command", type=Path, default=ROOT / "target/release/micqp", help="default: target/release/micqp")
    add("--time-limit", type=float, default=10, metavar="SECONDS", help="for each model (default: 10)")
    add("--strategy", choices=["auto", "lenstra"], default="auto")
    add("--threads", type=int, default=1, metavar="N")
    add("--tolerance", metavar="T", help=f"for every model (default: {ROUNDED_DATA} if it is marked rounded, else 0)")
    add("--filter", type=re.compile, default="", metavar="REGEX", help="only models whose path matches")
    add("--quick", action="store_true", help="only known answers with p <= 20, n <= 200, cplex_s <= 0.1")
    add("--certificates", action="store_true", help="write and verify a proof of each answer that can have one")
    add("--must-finish", action="store_true", help="count a solve that stops at a limit as failed")
    options = parser.parse_args()
    options.command = options.command.resolve()
    if not options.command.is_file():
        parser.error(f"{options.command} does not exist: run `cargo build --release`, or give --command")
    for folder in options.folders:
        if not folder.exists():
            parser.error(f"{folder} does not exist")
    return options


def main() -> int:
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    options = parse_arguments()
    models = [model for folder in options.folders for model in find_models(folder)]
    models = [m for m in models if options.filter.search(m.name) and (m.is_quick() or not options.quick)]
    if not models:
        print("no model is selected", file=sys.stderr)
        return BAD_INPUT
    width = max(len(model.name) for model in models)
    counts: Counter[str] = Counter()
    for model in models:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                verdict, answer, remark = judge(model, options, Path(scratch) / "proof")
            except (Failure, json.JSONDecodeError) as failure:
                verdict, answer, remark = "failed", {}, str(failure)
        counts[verdict] += 1
        work = f"{answer['seconds']:9.4f} s {answer['stats']['nodes']:11} nodes" if answer else ""
        label = {"passed": "ok", "failed": "FAIL", "skipped": "skip"}[verdict]
        print(f"{label:4} {model.name:{width}} {work:29}  {remark}", flush=True)
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
