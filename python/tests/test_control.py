"""Callbacks and threads. The time limits here only end a test that would otherwise hang."""

import threading
from concurrent.futures import ThreadPoolExecutor

import models
import pytest

import micqp

PATIENCE = 30


def test_callbacks_see_the_solve_and_last_for_that_solve_only():
    problem, lines, incumbents = models.least_squares(1, 12), [], []
    solution = problem.solve(log=lines.append, incumbent=incumbents.append)
    assert lines
    assert [state.objective for state in incumbents] == [models.value(problem, state.point) for state in incumbents]
    assert incumbents[-1].objective == solution.objective
    seen = len(lines), len(incumbents)
    problem.solve()
    assert (len(lines), len(incumbents)) == seen


@pytest.mark.parametrize("callback", ["progress", "incumbent"])
def test_returning_false_stops_the_solve(callback):
    assert models.endless().solve(time_limit=PATIENCE, **{callback: lambda _: False}).status == "interrupted"


@pytest.mark.parametrize("callback", ["log", "progress", "incumbent"])
def test_an_exception_in_a_callback_reaches_the_caller(callback):
    problem = models.endless()
    with pytest.raises(ZeroDivisionError):
        problem.solve(time_limit=PATIENCE, **{callback: lambda _: 1 / 0})
    assert problem.solve(node_limit=1).status == "node_limit"


@pytest.mark.parametrize("reentry", [lambda problem: problem.solve(), lambda problem: problem.set_cost(0, 1)])
def test_a_callback_cannot_use_its_own_problem(reentry):
    problem = models.least_squares(1, 4)
    with pytest.raises(micqp.Error, match="in use"):
        problem.solve(incumbent=lambda _: reentry(problem))


def test_another_thread_runs_during_a_solve_and_can_interrupt_it():
    problem = models.endless()
    timer = threading.Timer(0.2, problem.interrupt)
    timer.start()
    assert problem.solve(time_limit=PATIENCE).status == "interrupted"
    timer.join()


def test_threads_solve_separate_problems():
    problems = [models.least_squares(seed, 10) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda problem: problem.copy().solve(threads=2), problems))
    assert [solution.objective for solution in solutions] == [problem.solve().objective for problem in problems]


def test_a_callback_steers_the_solve():
    problem, states = models.endless(), []

    def give_up(state):
        states.append(state)
        state.offer([0.25] * problem_size)
        state.tighten_cutoff(-1e30)

    problem_size = problem.num_variables
    assert problem.solve(progress=give_up).status == "cutoff"
    with pytest.raises(micqp.Error, match="only while the callback"):
        states[0].tighten_cutoff(0)
    with pytest.raises(micqp.InvalidError, match="the point"):
        problem.solve(progress=lambda state: state.offer([1]))


def test_a_work_limit_repeats():
    first, second = (models.endless().solve(work_limit=5000, cuts=False, heuristics=False) for _ in range(2))
    assert first.status == "work_limit" and first == second and first.statistics == second.statistics
