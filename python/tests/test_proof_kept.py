"""Proofs in format 2 that the solver once wrote. Every later release must accept them, so never write them again."""

from fractions import Fraction

import pytest
from test_certificates import KEPT

import micqp
from tests.certificates import second

OPTIMA = {
    # A change of basis, and an enumeration.
    "version2_lattice.proof": "367/9",
    # Knapsacks, with cuts.
    "version2_cuts.proof.gz": "-987",
    # Semi-continuous variables that reuse the model's own switches.
    "version2_lots.proof": "125",
    # Presolve, indicators and a set.
    "version2_disjunctions.proof": "32",
}


@pytest.mark.parametrize("name", OPTIMA)
def test_both_checkers_accept_the_kept_proof(name):
    problem, optimum = micqp.Problem.read(KEPT / f"{name.split('.')[0]}.lp"), Fraction(OPTIMA[name])
    proved = problem.verify(KEPT / name)
    assert (proved.claim, proved.objective, proved.bound) == ("optimal", optimum, optimum)
    assert (proved.shift, proved.moves) == (None, ())
    (claim, value), is_changed = second.check(problem, (KEPT / name).read_bytes())
    assert (claim, second.number(value), is_changed) == ("optimal", optimum, False)
