"""The Dask driver, on a cluster of this machine's own processes."""

import os
import signal
import threading
import time
from fractions import Fraction

import models
import pytest
from distributed import Client, LocalCluster

import micqp
from micqp.distributed import _HEAD_START_NODES, solve_batch, solve_best, solve_split

PATIENCE = 30  # seconds; it only ends a test that would otherwise hang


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

        def solve(self, cutoff=None, progress=None):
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


def test_a_split_problem_is_repaired_as_the_whole_one_is(client):
    problem = models.least_squares(4, 30)
    problem.add_row([1 / 3] * 30, 2, 2)
    assert problem.solve(tolerance=1e-9, node_limit=_HEAD_START_NODES).status == "node_limit"
    whole, solution = problem.solve(tolerance=1e-9), solve_split(client, problem, tolerance=1e-9)
    assert whole.moves and solution == whole


def test_only_a_batch_finds_conflicts(client):
    empty = micqp.Problem()
    empty.add_variable(1, 0)
    assert len(solve_batch(client, [empty], conflict=True)[0].explanation.conflict) == 2
    for call, argument in ((solve_best, [empty]), (solve_split, empty)):
        with pytest.raises(TypeError, match="conflict needs one whole problem"):
            call(client, argument, conflict=True)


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


class Watched(micqp.Problem):
    """Notes in a folder when its solve starts and how it ends. With `after`, it first waits for such a note."""

    @classmethod
    def of(cls, problem, folder, after=None):
        watched = cls()
        watched.__setstate__(problem.__getstate__() | {"notes": (folder, after)})
        return watched

    def __getstate__(self):
        return super().__getstate__() | {"notes": self.notes}

    def __setstate__(self, state):
        super().__setstate__(state)
        self.notes = state["notes"]

    def solve(self, **options):
        folder, after = self.notes
        if after:
            await_note(folder, after)
        else:
            (folder / "started").touch()
        solution = super().solve(time_limit=PATIENCE, progress=options.get("progress"))
        (folder / solution.status).touch()
        return solution


def await_note(folder, name):
    deadline = time.monotonic() + PATIENCE
    while not (folder / name).exists():
        assert time.monotonic() < deadline, f"no {name} among {os.listdir(folder)}"
        time.sleep(0.02)


def beside_an_endless_one(problem, folder):
    return [Watched.of(models.endless(), folder), Watched.of(problem, folder, after="started")]


def test_workers_stop_once_one_problem_is_unbounded(client, tmp_path):
    problem = micqp.Problem()
    problem.set_cost(problem.add_variable(), 1)
    assert solve_best(client, beside_an_endless_one(problem, tmp_path))[1].status == "unbounded"
    await_note(tmp_path, "interrupted")


def test_a_running_solve_stops_once_another_has_beaten_its_bound(client, tmp_path):
    problem = micqp.Problem()
    problem.set_constant(-1)
    index, solution = solve_best(client, beside_an_endless_one(problem, tmp_path))
    assert (index, solution.status, solution.objective, solution.bound) == (1, "optimal", -1, -1)
    await_note(tmp_path, "interrupted")


@pytest.mark.parametrize("call", [solve_batch, solve_best])
def test_workers_stop_after_an_error(client, tmp_path, call):
    problem = micqp.Problem()
    problem.add_square({problem.add_variable(): 1}, weight=-1)
    with pytest.raises(micqp.NotConvexError) as _held:
        call(client, beside_an_endless_one(problem, tmp_path))
    await_note(tmp_path, "interrupted")


@pytest.mark.parametrize("call", [solve_batch, solve_best])
def test_workers_stop_after_ctrl_c(client, tmp_path, call):
    threading.Thread(target=lambda: (await_note(tmp_path, "started"), os.kill(os.getpid(), signal.SIGINT))).start()
    with pytest.raises(KeyboardInterrupt) as _held:
        call(client, [Watched.of(models.endless(), tmp_path)])
    await_note(tmp_path, "interrupted")


class Presplit(micqp.Problem):
    """Its head start proves the bound -1 and finds no point, and its parts are given."""

    def __getstate__(self):
        return super().__getstate__() | {"parts": self.parts}

    def __setstate__(self, state):
        super().__setstate__(state)
        self.parts = state["parts"]

    def solve(self, **_):
        return micqp.Solution(micqp.Status.NODE_LIMIT, bound=Fraction(-1))

    def split(self, _):
        return self.parts or super().split(20_000)


@pytest.mark.parametrize(
    ("value", "gap", "status"),
    [(-1, {}, "optimal"), (10**9, {"absolute_gap": 10**9 + 1}, "gap_limit"), (10**9, {"relative_gap": 2}, "gap_limit")],
)
def test_the_parts_stop_once_one_meets_the_bound_of_the_whole(client, tmp_path, value, gap, status):
    whole, part, endless = Presplit(), micqp.Problem(), models.endless()
    part.set_constant(value)
    endless.set_constant(-(10**12))  # so that its own bound cannot stop it
    whole.parts = [Watched.of(endless, tmp_path), Watched.of(part, tmp_path, after="started")]
    solution = solve_split(client, whole, **gap)
    assert (solution.status, solution.objective, solution.bound) == (status, value, -1)
    await_note(tmp_path, "interrupted")


def test_the_time_limit_covers_the_split_itself(client):
    whole = Presplit()
    whole.__setstate__(models.endless().__getstate__() | {"parts": None})
    solution = solve_split(client, whole, time_limit=0.3)
    assert (solution.status, solution.bound, solution.statistics) == ("time_limit", -1, {})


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
