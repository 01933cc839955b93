"""Other tools' ways to write a model. Each function takes a `Model` and a path that ends in .lp or .mps."""

from dataclasses import dataclass
from math import inf

import highspy
import pulp
import pyomo.environ as pyomo
import pyscipopt


@dataclass
class Column:
    name: str
    lower: float
    upper: float
    integer: bool
    cost: float

    @property
    def binary(self):
        return self.integer and (self.lower, self.upper) == (0, 1)


@dataclass
class Row:
    name: str
    terms: dict[int, float]
    lower: float
    upper: float


@dataclass
class Model:
    maximize: bool
    columns: list[Column]
    rows: list[Row]
    quadratic: dict[tuple[int, int], float]  # the coefficient of x[i] * x[j], for i <= j
    constant: float


def finite(limit):
    return None if abs(limit) == inf else limit


def hessian(model):
    """The upper triangle of Q in (1/2) x'Qx."""
    return sorted((i, j, 2 * value if i == j else value) for (i, j), value in model.quadratic.items())


def write_highs(model, path):
    highs = highspy.Highs()
    highs.silent()
    for j, column in enumerate(model.columns):
        highs.addCol(column.cost, column.lower, column.upper, 0, [], [])
        highs.passColName(j, column.name)
        if column.integer:
            highs.changeColIntegrality(j, highspy.HighsVarType.kInteger)
    for i, row in enumerate(model.rows):
        highs.addRow(row.lower, row.upper, len(row.terms), list(row.terms), list(row.terms.values()))
        highs.passRowName(i, row.name)
    if entries := hessian(model):
        size, (outer, inner, values) = len(model.columns), zip(*entries)
        starts = [sum(i < j for i in outer) for j in range(size)]
        highs.passHessian(size, len(entries), highspy.HessianFormat.kTriangular, starts, inner, values)
    highs.changeObjectiveOffset(model.constant)
    if model.maximize:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(str(path))


def write_scip(model, path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    x = [
        scip.addVar(c.name, "B" if c.binary else "CI"[c.integer], finite(c.lower), finite(c.upper), c.cost)
        for c in model.columns
    ]
    for row in model.rows:
        activity = pyscipopt.quicksum(value * x[j] for j, value in row.terms.items())
        scip.addCons(pyscipopt.ExprCons(activity, finite(row.lower), finite(row.upper)), row.name)
    scip.addObjoffset(model.constant)
    if model.maximize:
        scip.setMaximize()
    scip.writeProblem(str(path), verbose=False)


def write_pyomo(model, path):
    block, x = pyomo.ConcreteModel(), []
    for column in model.columns:
        domain = pyomo.Binary if column.binary else pyomo.Integers if column.integer else pyomo.Reals
        x.append(pyomo.Var(domain=domain, bounds=(finite(column.lower), finite(column.upper))))
        block.add_component(column.name, x[-1])
    for row in model.rows:
        activity = sum(value * x[j] for j, value in row.terms.items())
        limited = activity == row.lower if row.lower == row.upper else (finite(row.lower), activity, finite(row.upper))
        block.add_component(row.name + "_", pyomo.Constraint(expr=limited))
    objective = sum(column.cost * x[j] for j, column in enumerate(model.columns) if column.cost)
    objective += sum(value * x[i] * x[j] for (i, j), value in model.quadratic.items()) + model.constant
    block.goal = pyomo.Objective(expr=objective, sense=pyomo.maximize if model.maximize else pyomo.minimize)
    block.write(str(path), io_options={"symbolic_solver_labels": True})


def write_pulp(model, path):
    problem = pulp.LpProblem("model", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [
        problem.add_variable(c.name, finite(c.lower), finite(c.upper), "Integer" if c.integer else "Continuous")
        for c in model.columns
    ]
    problem += pulp.lpSum(column.cost * x[j] for j, column in enumerate(model.columns) if column.cost)
    for row in model.rows:
        activity = pulp.lpSum(value * x[j] for j, value in row.terms.items())
        if row.lower == row.upper:
            problem += activity == row.lower, row.name
        else:
            problem += activity >= row.lower if row.upper == inf else activity <= row.upper, row.name
    if path.suffix == ".lp":
        problem.writeLP(str(path))
    else:
        problem.writeMPS(str(path), with_objsense=True)


def write_cplex(model, path):
    import cplex  # installed for the long run only

    with cplex.Cplex() as problem:
        for silence in (problem.set_log_stream, problem.set_warning_stream, problem.set_results_stream):
            silence(None)
        for c in model.columns:
            kind = "B" if c.binary else "CI"[c.integer]
            lower, upper = max(c.lower, -cplex.infinity), min(c.upper, cplex.infinity)
            problem.variables.add([c.cost], [lower], [upper], kind, [c.name])
        for i, row in enumerate(model.rows):
            rows = problem.linear_constraints
            add = rows.advanced.add_lazy_constraints if i % 3 == 2 else rows.add
            sense, side = ("L", row.upper) if row.lower == -inf else ("GE"[row.lower == row.upper], row.lower)
            add([[list(row.terms), list(row.terms.values())]], sense, [side], names=[row.name])
        if model.quadratic:
            problem.objective.set_quadratic_coefficients(hessian(model))
        problem.objective.set_offset(model.constant)
        if model.maximize:
            problem.objective.set_sense(problem.objective.sense.maximize)
        problem.write(str(path))
