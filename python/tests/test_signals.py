"""Signal handlers and forks. The time limits here only end a test that would otherwise hang."""

import _thread
import contextlib
import ctypes
import os
import random
import signal
import subprocess
import sys
import threading
from pathlib import Path

import models
import pytest

import micqp
from micqp import _native

PATIENCE = 30
ERROR_STOPPED = 14
WITH_AND_WITHOUT_CALLBACKS = pytest.mark.parametrize(
    "callbacks", [{}, {"log": len}, {"progress": lambda _: None, "incumbent": lambda _: None}]
)


class Alarm(Exception):
    pass


def raise_alarm(*_):
    raise Alarm


@contextlib.contextmanager
def handling(number, handler):
    original = signal.signal(number, handler)
    try:
        yield
        assert signal.getsignal(number) is handler
    finally:
        signal.signal(number, original)


@contextlib.contextmanager
def signalled(number, handler):
    """Sends this process the signal a moment into the block."""
    timer = threading.Timer(0.2, os.kill, (os.getpid(), number))
    with handling(number, handler):
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


@pytest.fixture
def statuses(monkeypatch):
    """How the library ended each solve, even one that then raised."""
    ended, solve = [], _native.ProblemHandle.methods["solve"]

    def recording(pointer, out):
        try:
            return solve(pointer, out)
        finally:
            status = ctypes.c_int()
            _native.FUNCTIONS["solution_get_status"](out._obj, ctypes.byref(status))
            ended.append(_native.FUNCTIONS["status_name"](status).decode())

    monkeypatch.setitem(_native.ProblemHandle.methods, "solve", recording)
    return ended


@WITH_AND_WITHOUT_CALLBACKS
@pytest.mark.parametrize(
    ("number", "handler", "exception"),
    [
        (signal.SIGINT, signal.default_int_handler, KeyboardInterrupt),
        (signal.SIGINT, raise_alarm, Alarm),
        (signal.SIGTERM, lambda *_: sys.exit(3), SystemExit),
        (signal.SIGALRM, raise_alarm, Alarm),
    ],
)
def test_an_exception_from_a_handler_stops_the_solve(number, handler, exception, callbacks, statuses):
    problem = models.endless()
    with signalled(number, handler), pytest.raises(exception):
        problem.solve(**callbacks, time_limit=PATIENCE)
    problem.solve(node_limit=1)
    assert statuses == ["interrupted", "node_limit"]


@WITH_AND_WITHOUT_CALLBACKS
def test_a_handler_that_returns_runs_during_the_solve_and_lets_it_go_on(callbacks):
    problem, refusals = models.endless(), []

    def note(*_):
        with pytest.raises(micqp.Error, match="in use") as refusal:
            problem.evaluate([])
        refusals.append(refusal)

    with signalled(signal.SIGUSR1, note):
        assert problem.solve(**callbacks, time_limit=1.5).status == "time_limit"
    assert len(refusals) == 1


def test_of_two_handlers_that_raise_at_once_neither_is_discarded():
    def trip_both():
        """Runs no bytecode between the two, so that the main thread finds both pending."""
        list(map(_thread.interrupt_main, (signal.SIGUSR1, signal.SIGUSR2)))

    problem, raised = models.endless(), []

    def handler(number, _):
        raised.append(number)
        raise Alarm

    with handling(signal.SIGUSR1, handler), handling(signal.SIGUSR2, handler), pytest.raises(Alarm):
        threading.Timer(0.2, trip_both).start()
        try:
            problem.solve(time_limit=PATIENCE, log=len)
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, [])  # runs the handlers that are still pending
    assert raised == [signal.SIGUSR1, signal.SIGUSR2]


@WITH_AND_WITHOUT_CALLBACKS
def test_no_moment_of_a_short_call_loses_an_exception(callbacks):
    problem, rng = models.least_squares(1, 2), random.Random(1)
    expected = problem.solve()
    with handling(signal.SIGALRM, raise_alarm), contextlib.ExitStack() as cleanup:
        cleanup.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        for _ in range(2000):
            with pytest.raises(Alarm):
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 1e-3))
                for _ in range(1000):
                    problem.copy().solve(**callbacks)
                    problem.solve(**callbacks)
                    problem.split(1)
    assert problem.solve() == expected


def test_ctrl_c_stops_the_solve_and_still_reaches_the_host():
    problem, handled = models.endless(), []
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    with signalled(signal.SIGINT, lambda number, _: handled.append(number)):
        status = problem.solve(time_limit=PATIENCE).status
    assert signal.set_wakeup_fd(-1) == writer
    os.close(writer)
    with open(reader, "rb") as woken:
        assert (status, handled, woken.read()) == ("interrupted", [signal.SIGINT], bytes([signal.SIGINT]))


@pytest.mark.parametrize(
    ("number", "handler"), [(signal.SIGINT, signal.default_int_handler), (signal.SIGALRM, raise_alarm)]
)
def test_an_exception_from_a_handler_stops_a_split(number, handler, monkeypatch):
    problem, codes, split = models.endless(), [], _native.ProblemHandle.methods["split"]
    monkeypatch.setitem(_native.ProblemHandle.methods, "split", lambda *call: codes.append(split(*call)))
    with signalled(number, handler), pytest.raises((KeyboardInterrupt, Alarm)):
        problem.split(20_000)
    assert codes == [ERROR_STOPPED]
    assert problem.solve(node_limit=1).status == "node_limit"


def test_ctrl_c_stops_a_verification(tmp_path, monkeypatch):
    problem, codes, verify = models.least_squares(1, 6), [], _native.ProblemHandle.methods["verify"]
    problem.solve(certificate=tmp_path / "proof")
    interrupted, interrupt = threading.Event(), problem.interrupt

    def late_verify(*call):
        interrupted.wait(PATIENCE)
        codes.append(verify(*call))

    with monkeypatch.context() as patch:
        patch.setattr(problem, "interrupt", lambda: (interrupt(), interrupted.set()))
        patch.setitem(_native.ProblemHandle.methods, "verify", late_verify)
        with signalled(signal.SIGINT, signal.default_int_handler), pytest.raises(KeyboardInterrupt):
            problem.verify(tmp_path / "proof")
    assert codes == [ERROR_STOPPED]
    assert problem.verify(tmp_path / "proof").claim == "optimal"


def test_a_split_works_where_no_thread_can_start():
    problem = models.least_squares(1, 3)
    original = threading.stack_size(1 << 60)
    try:
        with pytest.raises(RuntimeError):
            threading.Thread().start()
        assert problem.split(2)
    finally:
        threading.stack_size(original)


def test_no_thread_is_left_to_disturb_a_fork():
    program = """
import os, models
problem = models.least_squares(1, 3)
for call in [problem.solve, lambda: problem.solve(log=len), problem.split_curvature, lambda: problem.split(2)] * 50:
    call()
    assert len(os.listdir("/proc/self/task")) == 1
if child := os.fork():
    assert os.waitpid(child, 0)[1] == 0
else:
    assert problem.split(2) and problem.solve().status == "optimal"
"""
    ran = subprocess.run(
        [sys.executable, "-W", "always", "-c", program], cwd=Path(__file__).parent, capture_output=True
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
