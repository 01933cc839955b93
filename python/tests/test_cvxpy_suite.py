"""The tests that CVXPY ships for its own solvers, with micqp in their place."""

import cvxpy as cp
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from cvxpy.tests import test_KKT as kkt
from cvxpy.tests import test_logic as logic
from cvxpy.tests import test_mip_vars as mip
from cvxpy.tests import test_parametric_bounds as bounds
from cvxpy.tests import test_qp_solvers as qp
from cvxpy.tests import test_valinvec2mixedint as finite_sets

from micqp.cvxpy import MICQP


def methods(holder, prefix="test_", without=()):
    names = [name for name in vars(holder) if name.startswith(prefix) and name not in without]
    assert names
    return names


@pytest.fixture
def every_solver_is_micqp(monkeypatch):
    """For the tests that name their solver."""
    solve, calls = cp.Problem.solve, []

    def solve_by_micqp(problem, solver=None, **options):
        calls.append(solver)
        return solve(problem, solver=MICQP(), **options)

    monkeypatch.setattr(cp.Problem, "solve", solve_by_micqp)
    yield
    assert calls


@pytest.mark.parametrize(
    ("holder", "name"),
    [
        *((helpers.StandardTestLPs, name) for name in methods(helpers.StandardTestLPs, without=["test_lp_7"])),
        *((helpers.StandardTestQPs, name) for name in methods(helpers.StandardTestQPs)),
        *(
            (helpers.StandardTestInfeasibleProblems, name)
            for name in methods(helpers.StandardTestInfeasibleProblems, "test_lp_")
        ),
    ],
)
def test_standard(holder, name):
    getattr(holder, name)(solver=MICQP())


def test_standard_lp_7():
    """CVXPY's wrapper of this one imports the solver SDPA."""
    case = helpers.lp_7()
    case.solve(MICQP())
    case.verify_objective(places=4)


# The others of this class are helpers, or need second-order cones.
QP_MODELS = """quad_over_lin abs power power_matrix square_affine quad_form rep_quad_form affine_problem
    maximize_problem quad_form_coeff quad_form_bound regression_1 regression_2 control sparse_system smooth_ridge
    huber_small huber equivalent_forms_1 equivalent_forms_2 equivalent_forms_3"""


@pytest.mark.parametrize("name", QP_MODELS.split())
def test_qp_models(name):
    case = qp.QPTestBase()
    case.setUp()
    case.solve_QP = lambda problem, solver: problem.solve(solver=solver)
    getattr(case, name)(MICQP())


@pytest.mark.parametrize("name", ["bool_prob", "int_prob"])
def test_mixed_integer_variables(name):
    case = mip.TestMIPVariable()
    case.setUp()
    getattr(case, name)(MICQP())


def test_parameters():
    case = qp.TestQp()
    case.solvers = [MICQP()]
    case.test_parametric()


@pytest.mark.parametrize("name", ["test_highs_cvar", "test_square_param"])
def test_further_qp_models(name, every_solver_is_micqp):
    getattr(qp.TestQp(), name)()


@pytest.mark.usefixtures("every_solver_is_micqp")
class TestOptimalityConditions(kkt.TestKKT_LPs, kkt.TestKKT_QPs):
    pass


@pytest.mark.usefixtures("every_solver_is_micqp")
class TestLogic(logic.TestLogicSolve, logic.TestLogicInConstraint):
    pass


@pytest.mark.usefixtures("every_solver_is_micqp")
class TestParametricBounds(bounds.TestParametricBoundsSolving):
    pass


# CVXPY skips these without GLPK.
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("ineq_form", [True, False])
@pytest.mark.parametrize("name", methods(finite_sets.TestFiniteSet, without=["test_non_affine_exception"]))
def test_finite_sets(name, ineq_form, every_solver_is_micqp):
    getattr(finite_sets.TestFiniteSet(), name)(ineq_form)
