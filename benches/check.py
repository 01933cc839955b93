"""Checks an answer of ours: its point in Python's own fractions, and its claim against other witnesses."""

from __future__ import annotations

from fractions import Fraction

import micqp

from .instances import Instance
from .ours import Answer, Command
from .runs import Run

TOLERANCE = Fraction(1, 10**6)  # for a witness that works in floating point
WRONG = "WRONG"

Witness = tuple[str, Run, bool]  # name, answer, and whether its value is exact


def outside(value: Fraction, lower: Fraction | None, upper: Fraction | None) -> bool:
    return (lower is not None and value < lower) or (upper is not None and value > upper)


def fault_in_point(problem: micqp.Problem, answer: Answer) -> str | None:
    if answer.point is None:
        return "no point" if answer.run.status in ("optimal", "unbounded") else None
    variables = problem.variables()
    x = list(map(Fraction, answer.point.values()))
    semicontinuous, indicators, products = set(problem.semicontinuous()), problem.indicators(), problem.row_quadratics()
    for j, (variable, value) in enumerate(zip(variables, x)):
        is_off = j in semicontinuous and value == 0
        if (outside(value, variable.lower, variable.upper) and not is_off) or (variable.integer and value % 1):
            return f"{variable.name} is outside its domain"
    for i, row in enumerate(problem.rows()):
        activity = sum((a * x[j] for j, a in row.coefficients.items()), Fraction())
        activity += sum(a * x[j] * x[k] for (j, k), a in products.get(i, {}).items())
        is_held = i not in indicators or x[indicators[i].variable] == indicators[i].value
        if is_held and outside(activity, row.lower, row.upper):
            return f"row {row.name} is violated"
    if answer.run.value is None or answer.run.convexified:
        return None
    objective = problem.objective()
    value = objective.constant + sum(a * v for a, v in zip(objective.costs, x))
    value += sum(a * x[i] * x[j] for (i, j), a in objective.quadratic.items())
    return None if value == answer.run.value else "the objective is not the point's value"


def contradicts(witness: Run, exact: bool, ours: Run, maximize: bool) -> bool:
    """Whether the witness has a point beyond our bound, or has finished without reaching our point."""
    if witness.solved and ours.solved and witness.status != ours.status:
        return True
    if witness.value is None:
        return witness.status == "infeasible" and ours.value is not None
    sign = -1 if maximize else 1
    slack = Fraction() if exact else TOLERANCE * max(Fraction(1), abs(witness.value))
    bound = ours.objective if ours.status == "optimal" else ours.bound
    if ours.status == "infeasible" or (bound is not None and sign * (Fraction(bound) - witness.value) > slack):
        return True
    return witness.solved and ours.value is not None and sign * (witness.value - ours.value) > slack


def verdict_on_repair(problem: micqp.Problem, answer: Answer, witnesses: list[Witness]) -> str:
    """The witnesses solved the nonconvex model, so they can only say how good our point is in that one."""
    best = next((run.value for _, run, _ in witnesses if run.solved and run.value is not None), None)
    if answer.point is None:
        return "no answer"
    if best is None:
        return "point only"
    value = problem.evaluate(list(answer.point.values()))
    return f"point only; {float(abs(value - best) / max(Fraction(1), abs(best))):.0e} from the unrepaired optimum"


def verdict(command: Command, instance: Instance, answer: Answer, peers: list[Witness], limit: float) -> str:
    """Names what confirms the answer, or starts with `WRONG`. A certificate settles what witnesses leave open."""
    ours = answer.run
    if ours.status == "crashed":
        return f"{WRONG}: crashed, {ours.note}"
    if ours.refused:
        return "no answer"
    problem = micqp.Problem.read(instance.path)
    if fault := fault_in_point(problem, answer):
        return f"{WRONG}: {fault}"
    witnesses = [("reference", instance.reference, False), *peers] if instance.reference else peers
    maximize = problem.sense == "maximize"
    if ours.convexified:
        return verdict_on_repair(problem, answer, witnesses)
    against = [name for name, run, exact in witnesses if contradicts(run, exact, ours, maximize)]
    agreed = [name for name, run, _ in witnesses if run.solved and name not in against]
    if not agreed and ours.solved:
        proved, _, check = command.prove(instance.path, limit)
        if check is not None and (check.status == "invalid" or proved.value != ours.value):
            return f"{WRONG}: its certificate does not prove it"
        if check is not None and check.status == "valid":
            agreed = ["certificate"]
    if not agreed and against:
        return f"{WRONG}: contradicted by {', '.join(against)}"
    differing = f" ({', '.join(against)} differs)" if against else ""
    if not ours.solved:
        return "no contradiction" + differing
    return (", ".join(agreed) or "point only") + differing
