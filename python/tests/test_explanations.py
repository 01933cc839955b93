"""Rounded data, and the explanation of an infeasible problem."""

import pickle
from dataclasses import replace
from fractions import Fraction

import models
import pytest

import micqp
from micqp import Move, Place


def test_a_tolerance_repairs_and_lists_what_moved():
    problem = models.thirds()
    solution = problem.solve(tolerance=1e-9)
    assert (solution.status, solution.objective, solution.explanation) == ("optimal", 12, None)
    assert solution.moves == tuple(Move(Place("coefficient", 0, j), Fraction(1 / 3), Fraction(1, 3)) for j in range(3))
    assert pickle.loads(pickle.dumps(solution)) == solution
    exact = problem.solve()
    assert (exact.objective, exact.moves) == (17, ())


def test_bounds_and_sides_are_told_apart():
    problem, third = micqp.Problem(), 1 / 3
    x, y = problem.add_variable(third, 2 * third), problem.add_variable(0, 9)
    problem.add_row({x: 1, y: 1}, 4 * third, 5 * third)
    assert {move.place: (move.before, move.after * 3) for move in problem.solve(tolerance=1e-9).moves} == {
        Place("lower_bound", variable=x): (third, 1),
        Place("upper_bound", variable=x): (2 * third, 2),
        Place("lower_side", row=0): (4 * third, 4),
        Place("upper_side", row=0): (5 * third, 5),
    }


def test_a_proof_states_its_moves(tmp_path):
    problem, proof = models.thirds(), tmp_path / "proof"
    solution = problem.solve(tolerance="1e-9", certificate=proof)
    proved = problem.verify(proof)
    assert (proved.objective, proved.moves, proved.tolerance) == (12, solution.moves, Fraction(1, 10**9))
    problem.solve(certificate=proof)
    proved = problem.verify(proof)
    assert (proved.objective, proved.moves, proved.tolerance) == (17, (), None)


def test_the_parts_of_a_split_keep_the_points_that_need_the_tolerance():
    problem = models.least_squares(4, 8, 9)
    problem.add_row([1 / 3] * 8, 2, 2)
    parts = problem.split(4, tolerance=1e-9)
    values = [value for part in parts if (value := part.solve(tolerance=1e-9).objective) is not None]
    assert len(parts) > 1 and min(values) == problem.solve(tolerance=1e-9).objective
    assert len(problem.split(4)) == 1


def test_farkas_multipliers_come_unasked_and_a_conflict_on_request():
    problem = micqp.Problem()
    x, y = problem.add_variables(2, 0, 3)
    problem.add_rows([{x: 1, y: -1}, {x: 2, y: 2}], [-5, 13], [5, None])
    solution = problem.solve()
    assert solution.explanation == micqp.Explanation(farkas=(0, 1))
    assert pickle.loads(pickle.dumps(solution)).explanation == solution.explanation
    conflict = (Place("upper_bound", variable=x), Place("upper_bound", variable=y), Place("lower_side", row=1))
    assert problem.solve(conflict=True).explanation == micqp.Explanation((0, 1), conflict, is_irreducible=True)


def test_an_integer_conflict_has_no_multipliers():
    problem = micqp.Problem()
    problem.add_row({problem.add_variable(-9, 9, integer=True): 2}, 1, 1)
    conflict = (Place("lower_side", row=0), Place("upper_side", row=0))
    assert problem.solve(conflict=True).explanation == micqp.Explanation(None, conflict, is_irreducible=True)


@pytest.mark.parametrize(("side", "may_be_rounding"), [(1, True), (1.001, False)])
def test_rounding_is_blamed_only_if_it_explains_the_conflict(side, may_be_rounding):
    problem = micqp.Problem()
    problem.add_variables(3, 0, 1 / 3)
    problem.add_row([1, 1, 1], side)
    assert problem.solve().explanation.may_be_rounding is may_be_rounding


def test_records_of_the_first_release_still_load():
    solution = micqp.Solution(micqp.Status.OPTIMAL, 1, 1, (1,), None, None, None, (), None, 0.5, {"nodes": 1})
    proved = micqp.Proved("optimal", 1, 1, (1,), None, 7)
    assert (solution.seconds, solution.statistics, proved.nodes) == (0.5, {"nodes": 1}, 7)
    for record, added in ((solution, ("moves", "explanation")), (proved, ("moves", "tolerance"))):
        old = replace(record)
        for name in added:
            del vars(old)[name]
        loaded = pickle.loads(pickle.dumps(old))
        assert loaded == record and [getattr(loaded, name) for name in added] == [(), None]
