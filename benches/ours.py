"""Runs of the `micqp` command."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .runs import Run, timed

BAD_INPUT = 2
TIMED_OUT = 124  # the exit status of `timeout`
CHECK_FACTOR = 3  # a check may take this many times the solve's limit
GRACE = 30  # seconds past its own limit at which the command is killed


@dataclass(frozen=True)
class Answer:
    run: Run
    point: dict[str, str] | None = None  # in the order of the variables


@dataclass(frozen=True)
class Command:
    program: Path

    def measure(self, limit: float, *arguments: str | Path) -> tuple[subprocess.CompletedProcess[str], float]:
        """A run and its peak megabytes. GNU time reports those, since a direct child's would include our own."""
        with tempfile.NamedTemporaryFile("r") as memory:
            launcher = ["time", "--quiet", "--format=%M", f"--output={memory.name}", "timeout", "--foreground"]
            command = [*launcher, str(limit), self.program, *arguments]
            return subprocess.run(command, capture_output=True, text=True, check=False), int(memory.read()) / 1024

    def solve_once(self, model: Path, limit: float, *flags: str) -> Answer:
        done, megabytes = self.measure(limit + GRACE, "solve", model, "--json", "--time-limit", str(limit), *flags)
        if done.returncode == BAD_INPUT:
            return Answer(Run("refused", note=done.stderr.strip()))
        if not done.stdout:
            cause = [line for line in done.stderr.splitlines() if line and not line.startswith("warning")][:2]
            return Answer(Run("crashed", limit, note=" ".join([f"exit status {done.returncode}", *cause])))
        report: dict[str, Any] = json.loads(done.stdout)
        run = Run(report["status"], report["seconds"], report["objective"], report["bound"], report["stats"], megabytes)
        return Answer(replace(run, convexified="--convexify" in flags), report["solution"])

    def solve(self, model: Path, limit: float, *flags: str, may_convexify: bool = True) -> Answer:
        """A timed solve. A model that is refused as nonconvex is given `--convexify`, if it may be."""
        answers: list[Answer] = []

        def once() -> Run:
            answers.append(self.solve_once(model, limit, *flags))
            return answers[-1].run

        run = timed(once)
        if may_convexify and run.refused and "convexify" in run.note and "--convexify" not in flags:
            return self.solve(model, limit, *flags, "--convexify")
        return Answer(run, answers[0].point)

    def verify(self, model: Path, certificate: Path, limit: float) -> Run:
        """The status is `valid`, `invalid` or `time_limit`; the time is the whole command's, reading included."""
        start = time.perf_counter()
        done, megabytes = self.measure(limit, "verify", model, certificate)
        status = {0: "valid", TIMED_OUT: "time_limit"}.get(done.returncode, "invalid")
        return Run(status, time.perf_counter() - start, megabytes=megabytes, note=done.stderr.strip())

    def prove(self, model: Path, limit: float, *flags: str) -> tuple[Run, int, Run | None]:
        """The solve with a certificate, the certificate's bytes, and its check if the solve ended."""
        with tempfile.TemporaryDirectory() as folder:
            certificate = Path(folder, "proof")
            run = self.solve(model, limit, "--certificate", str(certificate), *flags).run
            if not run.solved:
                return run, 0, None
            return run, certificate.stat().st_size, self.verify(model, certificate, CHECK_FACTOR * limit)
