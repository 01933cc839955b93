"""The other solvers, each on one thread at zero gap. Only the solve is timed: not reading, not model building."""

from __future__ import annotations

import math
import multiprocessing
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import cplex
import daqp
import fpylll
import highspy
import numpy as np
import pyscipopt

import micqp

from .instances import Instance
from .runs import DEFINITE, REPEAT_BUDGET, Run, timed

CGAL_DRIVER = Path(__file__).parent.parent / "target/bench/cgal_qp"
GRACE = 3  # seconds past the limit at which a peer that has not stopped is killed
UNLINEARISED = "qtolin = 0"  # the note on a run of CPLEX that this setting won


def clocked(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def format_of(path: Path) -> str:
    return "lp" if ".lp" in path.name.lower() else "mps"


def solve_cplex(instance: Instance, limit: float, linearise: bool = True) -> Run:
    with cplex.Cplex() as solver:
        for silence in (solver.set_log_stream, solver.set_results_stream):
            silence(None)
        solver.set_warning_stream(None)
        solver.set_error_stream(None)
        solver.read(str(instance.path), format_of(instance.path))
        solver.parameters.threads.set(1)
        solver.parameters.timelimit.set(limit)
        solver.parameters.mip.tolerances.mipgap.set(0)
        solver.parameters.mip.tolerances.absmipgap.set(0)
        if not linearise:
            solver.parameters.preprocessing.qtolin.set(0)
        _, seconds = clocked(solver.solve)
        solution, codes = solver.solution, solver.solution.status
        status = {
            codes.optimal: "optimal",
            codes.MIP_optimal: "optimal",
            codes.optimal_tolerance: "optimal",
            codes.infeasible: "infeasible",
            codes.MIP_infeasible: "infeasible",
            codes.unbounded: "unbounded",
            codes.MIP_unbounded: "unbounded",
            codes.abort_time_limit: "time_limit",
            codes.MIP_time_limit_feasible: "time_limit",
            codes.MIP_time_limit_infeasible: "time_limit",
        }.get(solution.get_status(), "refused")
        found = status in ("optimal", "time_limit") and solution.is_primal_feasible()
        objective = repr(solution.get_objective_value()) if found else None
        return Run(status, seconds, objective, note=solution.get_status_string())


def has_integer_products(path: Path) -> bool:
    problem = micqp.Problem.read(path)
    variables = problem.variables()
    return any(variables[i].integer or variables[j].integer for i, j in problem.objective().quadratic)


def run_cplex(instance: Instance, limit: float) -> Run:
    """The better of two settings, since the default linearises products of 0-1 variables, often at a great loss."""
    default = run_peer(solve_cplex, instance, limit)
    if not has_integer_products(instance.path):
        return default
    # A quick time is a median of repeats, so a cap at that time would cut off the slower, cold first run.
    cap = min(limit, max(default.seconds, REPEAT_BUDGET)) if default.solved else limit
    other = run_peer(partial(solve_cplex, linearise=False), instance, cap)
    if other.solved and (not default.solved or other.seconds < default.seconds):
        return replace(other, note=UNLINEARISED)
    return other if default.refused else default


SCIP_STATUSES = {"timelimit": "time_limit", "gaplimit": "gap_limit", **{name: name for name in DEFINITE}}


def scip_model(path: Path, limit: float) -> Any:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path), format_of(path))
    model.setParams({"limits/time": limit, "limits/gap": 0.0, "limits/absgap": 0.0, "lp/threads": 1})
    return model


def optimize_scip(model: Any) -> Run:
    _, seconds = clocked(model.optimize)
    status = SCIP_STATUSES.get(model.getStatus(), "refused")
    objective = repr(model.getObjVal()) if model.getNSols() and status != "unbounded" else None
    return Run(status, seconds, objective, stats={"nodes": model.getNTotalNodes()}, note=model.getStatus())


def solve_scip(instance: Instance, limit: float) -> Run:
    return optimize_scip(scip_model(instance.path, limit))


def solve_highs(instance: Instance, limit: float) -> Run:
    solver: Any = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": float(limit), "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:  # HiGHS goes by the extension, and does not know .qps
        link = Path(folder, f"model.{format_of(instance.path)}")
        link.symlink_to(instance.path.resolve())
        solver.readModel(str(link))
    _, seconds = clocked(solver.run)
    text = solver.modelStatusToString(solver.getModelStatus()).lower()
    status = text if text in DEFINITE else "time_limit" if "time" in text else "refused"
    return Run(status, seconds, repr(solver.getObjectiveValue()) if status == "optimal" else None, note=text)


def solve_daqp(instance: Instance, _limit: float) -> Run:
    model = instance.model
    if model is None or model.p:
        return Run("refused", note="DAQP is given the continuous relaxations only")
    sides = [*model.bounds, *((None if op == "<=" else b, None if op == ">=" else b) for _, op, b in model.rows)]
    lower = np.array([-math.inf if lo is None else lo for lo, _ in sides], dtype=float)
    upper = np.array([math.inf if hi is None else hi for _, hi in sides], dtype=float)
    equality = np.where(lower == upper, 5, 0).astype(np.intc)
    hessian, linear = 2 * np.array(model.H, dtype=float), np.array(model.h, dtype=float)
    rows = np.array([a for a, _, _ in model.rows], dtype=float)
    (_, value, flag, _), seconds = clocked(lambda: daqp.solve(hessian, linear, rows, upper, lower, equality))
    return Run("optimal", seconds, repr(value + model.c)) if flag == 1 else Run("refused", note=f"exit flag {flag}")


def solve_fplll(instance: Instance, _limit: float) -> Run:
    """LLL, then the default closest-vector search, which is not proved. It gets the basis, not the Gram matrix."""
    if instance.model is None or instance.model.lattice is None:
        return Run("refused", note="not a closest-vector problem")
    matrix, target = instance.model.lattice
    basis = fpylll.IntegerMatrix.from_matrix(list(zip(*matrix)))
    closest, seconds = clocked(lambda: fpylll.CVP.closest_vector(fpylll.LLL.reduction(basis), target))
    return Run("optimal", seconds, str(sum((u - v) ** 2 for u, v in zip(closest, target))))


def solve_cgal(instance: Instance, limit: float) -> Run:
    model = instance.model
    if model is None or model.p:
        return Run("refused", note="CGAL is given the continuous relaxations only")
    words: list[object] = [len(model.h), len(model.rows), *model.h]
    words += [side for bounds in model.bounds for side in bounds]
    words += [2 * v for i, row in enumerate(model.H) for v in row[: i + 1]]
    for a, op, b in model.rows:
        words += [*a, op, b]
    text = " ".join(map(str, words))
    try:
        output = subprocess.check_output([CGAL_DRIVER], input=text, text=True, timeout=limit + GRACE / 2)
    except subprocess.TimeoutExpired:
        return Run("time_limit", limit)
    status, seconds, value = output.split()
    return Run(status, float(seconds), str(Fraction(value) + model.c) if status == "optimal" else None)


@dataclass(frozen=True)
class Peer:
    title: str
    run: Callable[[Instance, float], Run]
    package: str | None
    exact: bool = False  # whether the value that it reports is free of rounding
    setting: str = ""

    def version(self) -> str:
        if self.package is None:
            return subprocess.check_output([CGAL_DRIVER, "--version"], text=True).strip()
        return f"{self.package} {metadata.version(self.package)} {self.setting}".strip()


def run_peer(solve: Callable[[Instance, float], Run], instance: Instance, limit: float) -> Run:
    """Times a peer in a process of its own, since some have no time limit and some abort."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        try:
            sender.send(timed(lambda: solve(instance, limit)))
        except Exception as error:  # each peer has errors of its own, such as the size limit of a free licence
            sender.send(Run("refused", note=str(error).strip()))

    process = context.Process(target=work)
    process.start()
    sender.close()
    try:
        run: Run = receiver.recv() if receiver.poll(limit + GRACE) else Run("time_limit", limit)
    except EOFError:
        run = Run("refused", note="its process died")
    finally:
        process.kill()
        process.join()
    if not run.refused and (not run.solved or run.seconds > limit):
        return Run("time_limit", limit, run.objective, stats=run.stats)
    return run


PEERS = {
    "cplex": Peer("CPLEX", run_cplex, "cplex", setting=f"at the better of its default and `{UNLINEARISED}`"),
    "fplll": Peer("fplll", partial(run_peer, solve_fplll), "fpylll", exact=True),
    "cgal": Peer("CGAL", partial(run_peer, solve_cgal), None, exact=True),
    "scip": Peer("SCIP", partial(run_peer, solve_scip), "PySCIPOpt"),
    "highs": Peer("HiGHS", partial(run_peer, solve_highs), "highspy"),
    "daqp": Peer("DAQP", partial(run_peer, solve_daqp), "daqp"),
}
