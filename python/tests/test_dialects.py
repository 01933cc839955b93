"""Random models with awkward names, written by other tools, must read as the models that were built."""

import os
import random
import re
import warnings
from collections import Counter
from dataclasses import replace
from math import inf

import pytest
import writers
from writers import Column, Model, Row

import micqp

EFFORT = int(os.environ.get("MICQP_EFFORT", "1"))
SEEDS = range(150 * EFFORT)
KEYWORDS = """min max minimize maximize minimum st s.t. st. subject to such that bound bounds free inf infinity
    gen general generals int integer integers bin binary binaries semi semis sos end lazy user cuts constraints
    pwl gencons""".split()  # noqa: SIM905
OTHER_NAMES = """NAME ROWS COLUMNS RHS RANGES BOUNDS BOUND QUADOBJ ENDATA MARKER OBJSENSE N UP FR BV nan e e1 E2x
    x y z q[0] q[0,1] q[-1][a] gen[1] a/b st/2 a|b end|x x(1) x.y a#1 $x""".split()  # noqa: SIM905
PHRASES = [("subject", "to"), ("such", "that"), ("lazy", "constraints"), ("user", "cuts"), ("general", "constraints")]
BOUNDS = [(0, inf), (0, inf), (0, 1), (0, 1), (-inf, inf), (0, 7), (2, inf), (-3, 5), (-inf, 4), (-inf, -2), (3, 3)]


def letters(name):
    """Writers replace other characters, which could make two names one."""
    return re.sub("[^A-Za-z0-9]", "", name)


def random_names(rng, count):
    names = list(rng.choice(PHRASES)) if rng.random() < 0.2 else []
    while len(names) < count:
        name = rng.choice((str.lower, str.lower, str.capitalize, str.upper))(rng.choice(KEYWORDS))
        name = rng.choices((name, rng.choice(OTHER_NAMES), "long" * rng.randint(5, 22)), (15, 4, 1))[0]
        if letters(name) not in map(letters, names):
            names.append(name)
    return names[:count]


def random_model(rng, tool):
    """A model with only what the tool can state, and states as it is. Long ones make writers break lines."""
    size, quadratic = rng.choice((1, 2, 3, 4, 6, 25)), {}

    def number():
        return rng.choice((-1, 1)) * rng.choice((1, rng.randint(1, 400) / 4, rng.randint(1, 400) / 4))

    def some_columns():
        return rng.sample(range(size), rng.randint(1, size))

    columns = [
        Column(name, *rng.choice(BOUNDS), rng.random() < 0.6, number() if rng.random() < 0.7 else 0)
        for name in random_names(rng, size)
    ]
    rows = []
    for name in random_names(rng, rng.randint(0, 4)):
        side = number()
        sides = [(side, inf), (-inf, side), (side, side)] + [(side, side + 2)] * (tool not in ("pulp", "cplex"))
        rows.append(Row(name, {j: number() for j in some_columns()}, *rng.choice(sides)))
    if tool not in ("pulp", "scip") and rng.random() < 0.6:
        quadratic = {(j, j): abs(number()) for j in some_columns()}
        quadratic |= {(i, j): number() for i, _ in quadratic for j, _ in quadratic if i < j and rng.random() < 0.3}
    constant = number() if tool != "pulp" and rng.random() < 0.4 else 0
    return Model(rng.random() < 0.5, columns, rows, quadratic, constant)


def as_model(problem):
    def limits(item):
        return -inf if item.lower is None else item.lower, inf if item.upper is None else item.upper

    quadratic, costs, constant = problem.objective()
    columns = [Column(v.name, *limits(v), v.integer, cost) for v, cost in zip(problem.variables(), costs)]
    rows = [Row(row.name, row.coefficients, *limits(row)) for row in problem.rows()]
    return Model(problem.sense == "maximize", columns, rows, quadratic, constant)


def structure(model):
    """The model without names and order, which writers change, and without what they add or leave out.

    Pyomo holds the constant in a column fixed at 1, PuLP fills an empty objective with a column fixed at 0,
    two-sided rows may be split, and unused columns may be missing.
    """
    added = {j for j, column in enumerate(model.columns) if column.name in ("ONE_VAR_CONSTANT", "__dummy")}
    constant = model.constant + sum(model.columns[j].cost for j in added if model.columns[j].name != "__dummy")
    halves = [
        (row.terms, relation, side)
        for row in model.rows
        for relation, side in ((">=", row.lower), ("<=", row.upper))
        if abs(side) != inf and not added & row.terms.keys()
    ]
    keys = {}
    for j, c in enumerate(model.columns):
        entries = sorted((terms[j], relation, side) for terms, relation, side in halves if j in terms)
        products = sorted(value for pair, value in model.quadratic.items() if j in pair)
        if j not in added and (c.cost or entries or products):
            keys[j] = (c.lower, c.upper, c.integer, c.cost, tuple(entries), tuple(products))
    rows = [(sorted((keys[j], value) for j, value in terms.items()), *rest) for terms, *rest in halves]
    quadratic = [(sorted((keys[i], keys[j])), i == j, value) for (i, j), value in model.quadratic.items()]
    return model.maximize, constant, sorted(keys.values()), sorted(rows), sorted(quadratic)


def is_only_quadratic(model, j):
    return (j, j) in model.quadratic and not model.columns[j].cost and not any(j in row.terms for row in model.rows)


def may_be_refused(model, tool, suffix, message):
    names = [column.name for column in model.columns]
    if (tool, suffix) == ("pulp", "lp"):
        # PuLP would list a general integer called Binaries just as it writes that header.
        return "Binaries" in names and "`Binaries` could be a keyword or a variable" in message
    # In MPS a `$` opens a comment, unless COLUMNS has declared the name.
    return (tool, suffix) == ("highs", "mps") and "$x" in names and is_only_quadratic(model, names.index("$x"))


def as_stated(model, tool, suffix):
    """The model that the file states, and the reason if that is not the one that was built."""
    if (tool, suffix) == ("cplex", "mps") and model.maximize:
        columns = [replace(column, cost=-column.cost) for column in model.columns]
        quadratic = {pair: -value for pair, value in model.quadratic.items()}
        return Model(False, columns, model.rows, quadratic, model.constant), "CPLEX negates the terms to maximise"
    if (tool, suffix) == ("highs", "mps"):
        # HiGHS leaves these columns out of COLUMNS, and no type of bound says both integer and free or fixed.
        columns = list(model.columns)
        for j, c in enumerate(columns):
            if is_only_quadratic(model, j) and (c.lower == c.upper or (c.lower, c.upper) == (-inf, inf)):
                columns[j] = replace(c, integer=False)
        if columns != model.columns:
            return replace(model, columns=columns), "HiGHS loses the integrality of a column"
    return model, None


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("tool", ["highs", "scip", "pyomo", "pulp"] + ["cplex"] * (EFFORT > 1))
def test_a_written_model_reads_as_it_was_built(tool, suffix, tmp_path):
    path, notes, names = tmp_path / f"model.{suffix}", Counter(), set()
    for seed in SEEDS:
        model = random_model(random.Random(f"{tool} {suffix} {seed}"), tool)
        path.unlink(missing_ok=True)
        getattr(writers, f"write_{tool}")(model, path)
        shown = f"seed {seed}\n{path.read_text('latin-1')}"
        try:
            with warnings.catch_warnings(action="ignore"):
                read = as_model(micqp.Problem.read(path))
        except micqp.InvalidError as error:
            assert may_be_refused(model, tool, suffix, str(error)), shown
            notes["refused"] += 1
            continue
        stated, reason = as_stated(model, tool, suffix)
        assert structure(read) == structure(stated), shown
        notes[reason or "as built"] += 1
        names.update(column.name for column in read.columns)
    print(f"{tool} {suffix}: {dict(notes)}")
    assert notes["refused"] <= len(SEEDS) // 20
    assert len(names.intersection(KEYWORDS)) >= len(KEYWORDS) // 2, "the writer has replaced the awkward names"
