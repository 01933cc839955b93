"""The Dask driver, on a cluster of this machine's own processes."""

import os
import signal
import time
from fractions import Fraction

import models
import pytest
from distributed import Client, LocalCluster

import micqp
from micqp.distributed import solve_batch, solve_best, solve_split


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_batch_keeps_its_order(client):
    problems = [models.small(seed) for seed in range(10)]
    values = [(models.ranked_values(problem) or [None])[0] for problem in problems]
    assert [solution.objective for solution in solve_batch(client, problems)] == values
    assert solve_batch(client, []) == []


@pytest.mark.parametrize(("sense", "pick"), [("minimize", min), ("maximize", max)])
def test_the_best_of_many(client, sense, pick):
    problems = [problem for seed in range(30) if (problem := models.small(seed)).sense == sense]
    best = pick(value for problem in problems for value in models.ranked_values(problem))
    index, solution = solve_best(client, problems)
    assert (solution.status, solution.objective, solution.bound) == ("optimal", best, best)
    assert models.value(problems[index], solution.point) == best
    index, solution = solve_best(client, problems, cutoff=best + pick(-1, 1))
    assert (index, solution.status, solution.point) == (None, "cutoff", None)


def test_the_best_value_is_passed_on_as_a_cutoff(client):
    huge = Fraction(7**9000, 3)

    class Recorder:
        """Stands in for a problem. Without a cutoff it is slow, which gives the driver time to pass one on."""

        sense = "minimize"

        def solve(self, cutoff=None):
            time.sleep(0.3 if cutoff is None else 0)
            return micqp.Solution(micqp.Status.OPTIMAL, huge, huge, (), statistics={"told": int(cutoff == huge)})

    assert solve_best(client, [Recorder() for _ in range(20)])[1].statistics["told"] > 0


def test_unbounded_and_infeasible_unions(client):
    empty, open_ended = micqp.Problem(), micqp.Problem()
    empty.add_variable(1, 0)
    open_ended.set_cost(open_ended.add_variable(), 1)
    assert solve_best(client, [empty, empty])[1].status == "infeasible"
    index, solution = solve_best(client, [empty, open_ended])
    assert (index, solution.status) == (1, "unbounded")


@pytest.mark.parametrize("p", [3, 28])
def test_a_split_problem_has_the_same_answer(client, p):
    problem = models.least_squares(4, p)
    solution, best = solve_split(client, problem), problem.solve().objective
    assert (solution.status, solution.objective, solution.bound) == ("optimal", best, best)
    assert models.value(problem, solution.point) == best


def test_a_time_limit_covers_the_whole_call(client):
    solution = solve_split(client, models.least_squares(1, 70), 4, time_limit=2)
    assert solution.status == "time_limit"
    assert None in (solution.bound, solution.objective) or solution.bound < solution.objective


def test_errors_come_back_from_workers(client):
    problem = micqp.Problem()
    problem.add_square({problem.add_variable(): 1}, weight=-1)
    with pytest.raises(micqp.NotConvexError):
        solve_split(client, problem)
    with pytest.raises(TypeError, match="certificate"):
        solve_batch(client, [problem], certificate="proof")


def test_a_worker_lost_in_mid_solve_leaves_the_answer_exact(client, tmp_path):
    marker = tmp_path / "victim"

    def sabotage():
        """Makes the first worker to solve a part kill itself from inside that solve."""
        solve = micqp.Problem.solve

        def die_once(_line):
            try:
                with marker.open("x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

        def fatal_solve(problem, **options):
            return solve(problem, **options, log=None if "node_limit" in options else die_once)

        micqp.Problem.solve = fatal_solve

    before = client.run(os.getpid).values()
    client.run(sabotage)
    problem = models.least_squares(4, 28)
    solution = solve_split(client, problem, 12)
    assert int(marker.read_text()) in before
    assert int(marker.read_text()) not in client.run(os.getpid, on_error="ignore").values()
    assert (solution.status, solution.objective) == ("optimal", problem.solve().objective)
