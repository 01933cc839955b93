"""The problem: its solves, files, proofs and splits."""

from __future__ import annotations

import contextlib
import threading
import warnings
from ctypes import byref, c_int64, c_size_t
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, Unpack

from . import _arrays as arrays
from ._callbacks import CALLBACKS, Relay
from ._errors import Error, NotConvexError
from ._explanations import Move, moves_in
from ._model import Model
from ._native import INT64, Handle, InterruptHandle, ProblemHandle, ReportHandle, SolutionHandle
from ._numbers import Number, get_finite, get_number, get_vector
from ._options import Options, Path, apply, c_path
from ._signals import interrupting_on_sigint, on_helper_thread, on_main_thread
from ._solution import Point, Solution, Status, read_solution
from ._toolbox_errors import StoppedError

# These accept products of 0-1 variables as a solve does. The other calls need convexity over the reals.
_SEARCHES = ("split", "toolbox_find_point")


@dataclass(frozen=True)
class Proved:
    """What a certificate proves, in the problem's own sense."""

    claim: str
    """One of "optimal", "infeasible", "unbounded", "cutoff" and "bound"."""
    objective: Fraction | None
    bound: Fraction | None
    """No feasible point is better than this; for "cutoff", none is as good."""
    point: Point | None
    shift: Point | None
    """If not None, the proof is about the model with these coefficients of each variable's square added."""
    nodes: int
    moves: tuple[Move, ...] = ()
    """If there are any, the proof is about the model with these numbers changed."""
    tolerance: Fraction | None = None
    """With moves, how far `point` may miss the model as stated, as for the option of that name."""


class Square(NamedTuple):
    """The term `weight * (a'x)^2`, where `terms` holds the nonzero entries of `a`."""

    weight: Fraction
    terms: dict[int, Fraction]


class CurvatureSplit(NamedTuple):
    """An objective as that of `convex` less the sum of `squares`, whose weights are negative when maximising."""

    convex: Problem
    squares: list[Square]


class Problem(Model):
    """A mixed-integer convex quadratic program. It starts with no variables and no rows, and minimises zero.

    A float stands for its exact binary value; with `decimal`, for the shortest decimal that rounds to it, so that 0.1
    is 1/10. Separate problems can be solved on separate threads at once. Problems can be copied and pickled.
    """

    def __init__(self, *, decimal: bool = False) -> None:
        self._adopt(decimal, ProblemHandle.empty())

    def _adopt(self, decimal: bool, handle: ProblemHandle) -> None:
        super().__init__(decimal, handle)
        self._applied: set[str] = set()
        self._started = False  # whether the handle may hold a start point
        self._busy = threading.Lock()
        self._relay = Relay(handle)
        self._interrupt = InterruptHandle()
        handle.call("set_interrupt", self._interrupt.pointer)

    def _derived(self, source: Handle, method: str, *arguments: object) -> Problem:
        handle, problem = ProblemHandle(), Problem.__new__(Problem)
        source.call(method, *arguments, handle.out)
        problem._adopt(self._decimal, handle)
        return problem

    @classmethod
    def read(cls, path: Path, *, decimal: bool = False) -> Problem:
        """Reads an LP, MPS or QPS file, gzipped or not. Its numbers are read exactly, whatever `decimal` is."""
        problem = cls(decimal=decimal)
        problem._handle.call("read", c_path(path))
        for line in problem._handle.text("get_warnings").splitlines():
            warnings.warn(line, stacklevel=2)
        return problem

    def write(self, path: Path) -> None:
        """Writes the model exactly, in the format of the extension: .lp, .mps or .qps, with .gz if wanted."""
        self._handle.call("write", c_path(path))

    def copy(self) -> Problem:
        """An independent copy."""
        problem = self._derived(self._handle, "clone")
        problem._applied, problem._started = set(self._applied), self._started
        return problem

    def solve(self, **options: Unpack[Options]) -> Solution:
        """Solves the problem exactly, without holding the GIL. `Options` lists the keyword arguments.

        Infeasibility, unboundedness and limits are statuses of the solution; a nonconvex objective raises
        `NotConvexError`. If only bounds, sides or costs changed since the last solve, its work is reused.
        """
        n, m, answer = self.num_variables, self.num_rows, SolutionHandle()
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"{unknown.pop()!r} is not an option; they are {', '.join(Options.__annotations__)}")
        given = {name: value for name, value in options.items() if value is not None}
        self._run(given, "solve", answer.out)
        return read_solution(answer, n, m, given)

    def interrupt(self) -> None:
        """From another thread, a callback or a signal handler, stops the running solve as "interrupted"."""
        self._interrupt.call("raise")

    def verify(self, certificate: Path) -> Proved:
        """Checks a certificate against this model and returns what it proves, or raises `NotProvedError`."""
        report = self._report("verify", c_path(certificate))
        objective, bound, tolerance = (
            get_number(report, "get_numbers", name, 0, 1) for name in (b"objective", b"bound", b"tolerance")
        )
        point, shift = (get_vector(report, "get_numbers", self.num_variables, name) for name in (b"point", b"shift"))
        nodes = report.get(c_int64, "get_numbers", b"nodes", 0, 1, INT64)
        return Proved(report.text("get_kind"), objective, bound, point, shift, nodes, moves_in(report), tolerance)

    def split(self, parts: int, *, tolerance: Number | None = None) -> list[Problem]:
        """Up to `parts` problems, cut as the search would cut. Each feasible point lies in exactly one.

        Give the `tolerance` with which the parts will be solved, or points that need it may lie in none.
        """
        report = self._report("split", arrays.count(parts), tolerance=tolerance or 0)
        return [self._derived(report, "get_problem", k) for k in range(report.size("get_num_problems"))]

    def split_curvature(self) -> CurvatureSplit:
        """Splits an indefinite objective exactly into a convex part and weighted squares."""
        report, rows, columns = self._report("split_curvature"), c_size_t(), c_size_t()
        report.call("get_shape", b"directions", byref(rows), byref(columns))
        k, n = rows.value, columns.value
        squares = []
        for i, weight in enumerate(get_finite(report, k, "get_numbers", b"weights", 0, k)):
            direction = get_finite(report, n, "get_numbers", b"directions", i * n, n)
            squares.append(Square(weight, {j: entry for j, entry in enumerate(direction) if entry}))
        return CurvatureSplit(self._derived(report, "get_problem", 0), squares)

    def _report(self, method: str, *arguments: object, **options: object) -> ReportHandle:
        report = ReportHandle()
        self._run(options, method, *arguments, report.out)
        return report

    def _run(self, options: dict[str, Any], method: str, *arguments: object) -> None:
        """Makes a long call under exactly these options, and lets a signal handler stop it."""
        if self._busy.locked():
            raise Error("the problem is in use by a solve; use a copy")
        # Not inside `with`, which Python 3.13.0 fails to exit if a handler raises in a loop with a condition.
        callbacks = {name: options.pop(name) for name in CALLBACKS if name in options}
        with self._busy:
            self._interrupt.call("clear")
            self._set_start(options.pop("start", None))
            apply(self._handle, self._applied, options, self._decimal)
            call, handles_signals = partial(self._call, method, arguments), on_main_thread()
            if method == "solve" and (callbacks or handles_signals):
                call = partial(self._relay.run, call, callbacks, self.num_variables if callbacks else 0, self._decimal)
            else:
                self._relay.install(set())
                if handles_signals:
                    call = partial(on_helper_thread, call, self.interrupt)
            return interrupting_on_sigint(call, self.interrupt) if handles_signals else call()

    def _set_start(self, start: arrays.Vector | None) -> None:
        if start is not None:
            self._started = True
            self._handle.call("set_start", *self._for_each_variable(start, "start"))
        elif self._started:
            self._handle.call("set_start", 0, INT64, None)
            self._started = False

    def _call(self, method: str, arguments: tuple[object, ...]) -> None:
        try:
            self._handle.call(method, *arguments)
        except NotConvexError as error:
            self._explain(error, method)
            raise
        except StoppedError as error:
            error.status = Status(str(error).split()[-1])  # the library gives it only as the message's last word
            raise

    def _explain(self, error: NotConvexError, method: str) -> None:
        """Adds the direction and the shift. Only a solve records them, so other calls have a copy refused again."""
        handle, n = self._handle, self.num_variables
        if method != "solve":
            copy = self.copy()
            if method not in _SEARCHES:
                copy.set_integrality(range(n), False)
            handle, answer = copy._handle, SolutionHandle()
            handle.call("set_interrupt", self._interrupt.pointer)
            apply(handle, set(), {"node_limit": 0}, decimal=False)
            with contextlib.suppress(NotConvexError):
                handle.call("solve", answer.out)
                return  # a limit came first
        error.direction = get_finite(handle, n, "get_refusal_direction", 0, n)
        error.shift = get_finite(handle, 1, "get_refusal_shift")[0]

    def __copy__(self) -> Problem:
        return self.copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._adopt(state["decimal"], ProblemHandle.empty())
        self._restore(state)

    def __repr__(self) -> str:
        integers = sum(self._integrality())
        return (
            f"<micqp.Problem: {self.sense}, {self.num_variables} variables, {integers} integer, {self.num_rows} rows>"
        )
