"""The plugin, inside real SCIP."""

import _thread
import math
import os
import random
import signal
from functools import partial

import models
import pyscipopt
import pytest

import micqp
import micqp.scip


def mixed(seed, sign):
    """Six integers and four continuous variables, coupled by the objective and by rows."""
    rng = random.Random(seed)
    problem = micqp.Problem()
    problem.add_variables(10, -6, 6, integer=[True] * 6 + [False] * 4)
    problem.set_sense("minimize" if sign == 1 else "maximize")
    for _ in range(11):
        problem.add_square([rng.randint(-6, 6) for _ in range(10)], rng.randint(-30, 30), sign)
    for _ in range(3):
        problem.add_row([rng.randint(-5, 5) for _ in range(10)], upper=rng.randint(0, 5))
    return problem


def empty_model():
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", 60)
    return model


def read_into_scip(problem, folder):
    problem.write(folder / "model.lp")
    model = empty_model()
    model.readProblem(str(folder / "model.lp"))
    return model


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("max_integers", [5, 6])
def test_scip_reaches_the_exact_optimum(tmp_path, max_integers, sign):
    problem = mixed(max_integers, sign)
    model = read_into_scip(problem, tmp_path)
    plugin = micqp.scip.include(model, max_integers=max_integers)
    model.optimize()
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(float(problem.solve().objective), rel=1e-6)
    assert plugin.closed == plugin.calls > 0
    assert max_integers < 6 or model.getNTotalNodes() == 1


def test_small_problems_agree_with_enumeration(tmp_path):
    for seed in range(25):
        problem = models.small(seed)
        problem.set_costs([round(cost) for cost in problem.objective().costs])
        problem.set_constant(3)
        model = read_into_scip(problem, tmp_path)
        micqp.scip.include(model, max_integers=3)
        model.optimize()
        found = [model.getObjVal()] if model.getStatus() == "optimal" else []
        assert found == pytest.approx(models.ranked_values(problem)[:1], abs=1e-4)


def epigraph_model(curvature, lower=None):
    """Minimises x/10 + t, where t is at least a quadratic in two integers."""
    model = empty_model()
    x, y = (model.addVar(vtype="I", lb=-9, ub=9) for _ in range(2))
    t = model.addVar(lb=lower)
    model.addCons((x - 2 * y - 0.25) ** 2 + curvature * (y - 3.25) ** 2 - 5 <= t)
    model.setObjective(0.1 * x + t)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    return model, x, y


@pytest.mark.parametrize(
    ("curvature", "lower", "radius"), [(1, None, 99), (1, 0, 99), (1, None, 4), (-1, None, 99)], ids=str
)
def test_what_the_plugin_cannot_model_is_left_to_scip(curvature, lower, radius):
    model, x, y = epigraph_model(curvature, lower)
    model.addCons(x * x + y * y <= radius**2)
    plugin = micqp.scip.include(model)
    model.optimize()
    best = min(
        0.1 * a + max((a - 2 * b - 0.25) ** 2 + curvature * (b - 3.25) ** 2 - 5, -1e9 if lower is None else lower)
        for a in range(-9, 10)
        for b in range(-9, 10)
        if a * a + b * b <= radius**2
    )
    assert model.getObjVal() == pytest.approx(best, abs=1e-5)
    assert plugin.calls > 0
    assert (plugin.refusal is not None) == (curvature < 0)


def bare(model):
    """Leaves the root to the plugin."""
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    return model


def solve(model, **options):
    plugin = micqp.scip.include(model, **options)
    model.optimize()
    return plugin


def from_text(path, text):
    path.write_text(text)
    model = empty_model()
    model.readProblem(str(path))
    return bare(model)


def from_cip(folder, *constraints):
    """Minimises t, given the integers x and y and the binary b."""
    lines = [
        "STATISTICS\n  Problem name : test\nOBJECTIVE\n  Sense : minimize\nVARIABLES",
        "  [binary] <b>: obj=0, original bounds=[0,1]",
        *(f"  [integer] <{name}>: obj=0, original bounds=[-9,9]" for name in "xy"),
        "  [continuous] <t>: obj=1, original bounds=[-inf,+inf]",
        "CONSTRAINTS",
        *(f"  {constraint};" for constraint in constraints),
        "END\n",
    ]
    return from_text(folder / "model.cip", "\n".join(lines))


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        (["[nonlinear] <q>: -5+3*(<x>)^2+(<y>)^2-<t> <= 0", "[linear] <c>: 3<x> +2<y> >= 7"], 2),
        (["[nonlinear] <q>: 4+<x>^2+<~b>^2+<x>*<~b>-2*<t> <= 0", "[linear] <c>: <x> -3<b> >= 1"], 3.5),
        (["[nonlinear] <q>: (<x>)^2+<y>-<t> <= 0", "[varbound] <c>: <x>[I] +4<y>[I] >= 6"], 2),
    ],
    ids=["constant", "negated", "varbound"],
)
def test_constraints_are_read_in_full(tmp_path, constraints, optimum):
    model = from_cip(tmp_path, *constraints)
    plugin = solve(model)
    assert model.getObjVal() == pytest.approx(optimum)
    assert plugin.closed == plugin.calls == 1


@pytest.mark.parametrize(
    "term", ["(<x>-2)^2", "(abs(<x>))^2", "<x>*(2*<x>)", "(2*<x>*<x>)", "2*<x>*<x>*3", "<x>*<x>/4"]
)
def test_nested_expressions_are_not_misread(tmp_path, term):
    constraints = f"[nonlinear] <q>: {term}+(<y>)^2-7*<x>-<t> <= 0", "[linear] <c>: <x> +2<y> >= 5"
    alone, helped = from_cip(tmp_path, *constraints), from_cip(tmp_path, *constraints)
    alone.optimize()
    assert solve(helped).calls > 0
    assert helped.getObjVal() == pytest.approx(alone.getObjVal(), abs=1e-5)


def test_negated_variables_in_rows(tmp_path):
    text = "* #variable= 3 #constraint= 2\nmin: +3 x1 +5 x2 +4 x3 ;\n+3 x1 +4 ~x2 +5 x3 >= 8 ;\n+3 ~x1 +4 x2 >= 4 ;\n"
    model = from_text(tmp_path / "model.opb", text)
    assert solve(model).closed == 1
    assert model.getObjVal() == 12


def test_rounded_data_are_solved_at_the_root():
    model = bare(empty_model())
    x = [model.addVar(vtype="I", ub=9, obj=1) for _ in range(3)]
    model.addCons(pyscipopt.quicksum(x) / 3 >= 2)
    plugin = solve(model)
    assert model.getObjVal() == 6
    assert plugin.closed == plugin.calls == 1


@pytest.mark.parametrize("tolerance", [0, 1e-9])
@pytest.mark.parametrize(("feastol", "miss", "optimum"), [(1e-6, 5e-7, 0), (1e-4, 5e-5, 0), (1e-8, 5e-7, 1)])
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_point_within_the_tolerance_is_not_cut_off(feastol, miss, optimum, offset, tolerance):
    model = bare(empty_model())
    model.setParam("numerics/feastol", feastol)
    x, y = model.addVar(vtype="I", ub=5, obj=1), model.addVar(ub=1)
    model.addCons(x + y >= 1 + miss)
    model.addObjoffset(offset)
    assert solve(model, tolerance=tolerance).calls > 0
    assert model.getObjVal() - offset == pytest.approx(optimum, abs=1e-3)


def test_the_tolerance_is_relative_to_the_side():
    """SCIP's check accepts a miss of 1 here, so the root's bound must allow for it."""
    model = bare(empty_model())
    x, y = (model.addVar(vtype="I", obj=1) for _ in range(2))
    model.addCons(2_000_000 * x + 1_999_999 * y >= 4_000_001)
    model.setParam("limits/nodes", 1)
    plugin = solve(model)
    assert plugin.calls > plugin.closed == 0
    solution = model.createOrigSol()
    model.setSolVal(solution, x, 2)
    assert model.checkSol(solution, original=True)


def test_nearly_parallel_equations_are_left_to_scip():
    model = bare(empty_model())
    x, y = model.addVar(ub=1), model.addVar(ub=1, obj=-1)
    z = model.addVar(vtype="B", obj=0.5)
    model.addCons(x + y == 1)
    model.addCons(x + (1 + 1e-8) * y == 1)
    model.addCons(y <= z)
    assert solve(model).calls > 0
    assert model.getObjVal() == pytest.approx(-0.5)


def test_a_thin_slab_does_not_stall_the_plugin(tmp_path):
    """Widened, the weighted mean is a slab in which a search finds no integer point for a long time."""
    rng = random.Random(4)
    weights = [rng.random() for _ in range(9)]
    problem = micqp.Problem()
    problem.add_variables(18, None, None, integer=[True] * 9 + [False] * 9)
    problem.add_row([weight / sum(weights) for weight in weights] + [0] * 9, 3, 3)
    for j in range(9):
        problem.add_row({j: 1, 9 + j: -1}, 3, 3)
        problem.add_square({9 + j: 1}, 0, 1000)
    model = read_into_scip(problem, tmp_path)
    plugin = micqp.scip.include(model)
    model.optimize()
    assert (model.getStatus(), plugin.closed) == ("optimal", 1)
    assert model.getObjVal() == pytest.approx(0, abs=1e-6)


def test_a_big_m_row_does_not_leak():
    model = bare(empty_model())
    x, z = model.addVar(lb=0.5, obj=1), model.addVar(vtype="B", obj=10)
    model.addCons(x <= 1e7 * z)
    assert solve(model).closed == 1
    assert model.getVal(z) == 1


def test_an_unbounded_problem_stays_unbounded():
    model = bare(empty_model())
    model.addCons(model.addVar(vtype="I", obj=-1) <= 0.3 * model.addVar())
    assert solve(model).calls > 0
    assert model.getStatus() == "unbounded"


def test_priced_columns_count():
    class Pricer(pyscipopt.Pricer):
        def pricerredcost(self):
            if model.getNVars() == 1:
                model.addConsCoeff(model.getTransformedCons(row), model.addVar(vtype="I", obj=1, pricedVar=True), 5)
            return {"result": pyscipopt.SCIP_RESULT.SUCCESS}

    model = bare(empty_model())
    row = model.addCons(model.addVar(vtype="I", obj=1) >= 10, modifiable=True)
    model.includePricer(Pricer(), "one", "adds one column")
    assert "pricing" in str(solve(model).refusal)
    assert model.getObjVal() == 2


def cover():
    """Its optimum is 11."""
    model = bare(empty_model())
    x, y = model.addVar("x", "I", ub=3, obj=3), model.addVar("y", "I", ub=3, obj=5)
    model.addCons(2 * x + 3 * y >= 7)
    model.addCons(x + y <= 4)
    return model, x, y


@pytest.mark.parametrize("flags", [{"modifiable": True}, {"check": False}, {"enforce": False}], ids=str)
def test_it_steps_aside_from_unusual_constraints(flags):
    model, x, y = cover()
    model.addCons(x - y <= 2, **flags)
    plugin = solve(model)
    assert isinstance(plugin.refusal, micqp.scip.UnsupportedError)
    assert plugin.calls == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("reoptimization/enable", True),
        ("constraints/linear/checkrelmaxabs", True),
        ("constraints/nonlinear/violscale", "a"),
    ],
)
def test_it_steps_aside_from_unusual_settings(name, value):
    model, _, _ = cover()
    model.setParam(name, value)
    assert isinstance(solve(model).refusal, micqp.scip.UnsupportedError)
    assert model.getObjVal() == 11


def test_it_steps_aside_from_benders_decomposition():
    master, subproblem = bare(empty_model()), empty_model()
    master.addVar("open", "B", obj=1)
    subproblem.addCons(subproblem.addVar("short", obj=5) + subproblem.addVar("open", ub=1) >= 1)
    master.initBendersDefault(subproblem)
    assert "Benders" in str(solve(master).refusal)
    assert master.getObjVal() == pytest.approx(1)


def test_counting_finds_every_solution():
    model, _, _ = cover()
    model.setParamsCountsols()
    plugin = micqp.scip.include(model)
    model.count()
    assert model.getNCountedSols() == sum(2 * x + 3 * y >= 7 and x + y <= 4 for x in range(4) for y in range(4))
    assert "counting" in str(plugin.refusal)


def at_the_root(model, action):
    """Runs the action once, just before the plugin's first turn."""
    pending = [action]
    model.attachEventHandlerCallback(lambda *_: pending and pending.pop()(), [pyscipopt.SCIP_EVENTTYPE.NODEFOCUSED])


def test_a_constraint_added_during_the_search_holds():
    model, x, y = cover()
    at_the_root(model, lambda: model.addCons(x + 2 * y >= 5))
    assert solve(model).calls > 0
    assert model.getObjVal() == 13


def test_a_restart_and_an_edit_are_followed(tmp_path):
    problem = mixed(5, 1)
    model = read_into_scip(problem, tmp_path)
    model.attachEventHandlerCallback(
        lambda *_: model.getNRuns() == 1 and plugin.calls > 0 and model.restartSolve(),
        [pyscipopt.SCIP_EVENTTYPE.NODEFOCUSED],
    )
    plugin = micqp.scip.include(model, max_integers=5)
    model.optimize()
    assert model.getNRuns() > 1
    assert model.getObjVal() == pytest.approx(float(problem.solve().objective))
    model.freeTransform()
    calls = plugin.calls
    for x in model.getVars():
        if x.vtype() == "INTEGER":
            model.chgVarLb(x, -1)
    problem.set_bounds(range(6), -1, 6)
    model.optimize()
    assert model.getObjVal() == pytest.approx(float(problem.solve().objective))
    assert plugin.calls > calls
    assert plugin.refusal is None


@pytest.mark.parametrize(("name", "gap"), [("limits/gap", 0.5), ("limits/absgap", 100)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_gap_ends_the_solve_with_a_valid_bound(name, gap, sign):
    model = market_split(sign, offset=100)
    model.setParam(name, gap)
    plugin = solve(model, max_integers=99)
    assert model.getStatus() == "gaplimit"
    assert sign * model.getDualbound() <= 100 < sign * model.getPrimalbound()
    assert (plugin.calls, plugin.closed, model.getNTotalNodes()) == (1, 0, 1)


def market_split(sign=1, offset=0):
    """Minimises the misses of equations in binaries, which have a planted solution. No solver finishes it."""
    rng, model = random.Random(0), bare(empty_model())
    x = [model.addVar(vtype="B") for _ in range(90)]
    planted = [rng.randrange(2) for _ in x]
    misses = []
    for _ in range(10):
        misses += model.addVar(), model.addVar()
        row = pyscipopt.quicksum(rng.randrange(100) * (b - value) for b, value in zip(x, planted))
        model.addCons(row == misses[-1] - misses[-2])
    model.setObjective(sign * (0.1 * pyscipopt.quicksum(misses) + offset), "minimize" if sign == 1 else "maximize")
    return model


def test_the_time_limit_stops_a_node():
    model = market_split()
    model.setParam("limits/time", 0.5)
    plugin = solve(model, max_integers=99)
    assert model.getStatus() == "timelimit"
    assert model.getDualbound() <= 0
    assert plugin.closed == 0


@pytest.fixture
def sigint_handler():
    before = signal.getsignal(signal.SIGINT)
    yield partial(signal.signal, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("scip_catches", "handler"),
    [(True, signal.default_int_handler), (True, lambda *_: None), (False, signal.default_int_handler)],
    ids=["default", "silent", "python"],
)
def test_ctrl_c_stops_a_node(monkeypatch, sigint_handler, scip_catches, handler):
    def solve_and_press(problem, *, progress, **options):
        def press_once(state):
            if not presses:
                presses.append(os.kill(os.getpid(), signal.SIGINT))
            return progress(state)

        result = plain_solve(problem, progress=press_once, **options)
        statuses.append(result.status)
        return result

    presses, statuses, plain_solve = [], [], micqp.Problem.solve
    monkeypatch.setattr(micqp.Problem, "solve", solve_and_press)
    sigint_handler(handler)
    model = market_split()
    model.setParam("misc/catchctrlc", scip_catches)
    assert solve(model, max_integers=99).closed == 0
    assert statuses == ["interrupted"]
    assert model.getStatus() == "userinterrupt"


def test_ctrl_c_that_is_pending_as_the_plugin_is_entered(sigint_handler):
    class Presser(pyscipopt.Eventhdlr):
        def eventinit(self):
            model.catchEvent(pyscipopt.SCIP_EVENTTYPE.NODEFOCUSED, self)

    sigint_handler(signal.default_int_handler)
    model, presser = market_split(), Presser()
    # No bytecode runs between this call and the plugin's callback. It ignores its argument, the event.
    presser.eventexec = partial(next, map(_thread.interrupt_main, [signal.SIGINT]))
    model.includeEventhdlr(presser, "presser", "presses Ctrl-C")
    assert isinstance(solve(model, max_integers=99).refusal, KeyboardInterrupt)
    assert model.getStatus() == "userinterrupt"


def test_an_exception_leaves_the_solve_to_scip(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(micqp.Problem, "solve", fail)
    model, _, _ = cover()
    assert isinstance(solve(model).refusal, MemoryError)
    assert model.getObjVal() == 11


@pytest.mark.parametrize("tolerance", [-1e-9, math.inf, math.nan])
def test_a_bad_tolerance_is_refused_at_once(tolerance):
    with pytest.raises(micqp.InvalidError):
        micqp.scip.include(empty_model(), tolerance=tolerance)
