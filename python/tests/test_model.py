"""Building a model and reading it back."""

import copy
import math
import pickle
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from models import contents

import micqp
from micqp import _explanations, _native

DOCUMENTED = (Path(__file__).parents[2] / "include/micqp.h").read_text()
HEADER = re.sub(r"/\*.*?\*/", "", DOCUMENTED, flags=re.S)
HUGE = Fraction(-(7**9000), 3**9001)  # past Python's limit on converting integers to text


def test_signatures_and_constants_match_the_header():
    def letter(declaration):
        if "*" in declaration or "_callback" in declaration:
            return "p"
        return {"int": "i", "size_t": "n", "void": ""}[declaration.split()[0]]

    declared = {
        name: {"int ": "i", "void ": "v", "const char *": "s"}[result] + "".join(map(letter, arguments.split(",")))
        for result, name, arguments in re.findall(
            r"^(int |void |const char \*)micqp_(\w+)\((.*?)\);", HEADER, re.M | re.S
        )
    }
    declared |= {name: "pp" for name in declared if name.endswith("_message")}  # read by address, to be released
    assert {name: declared[name] for name in _native.SIGNATURES} == _native.SIGNATURES
    defined = {name: int(value) for name, value in re.findall(r"#define MICQP_(\w+) (-?\d+)", HEADER)}
    constants = {name: value for name, value in vars(_native).items() if name.isupper() and isinstance(value, int)}
    assert constants.items() <= defined.items()
    statuses = {name.removeprefix("STATUS_") for name in defined if name.startswith("STATUS_")}
    assert statuses == {"RUNNING", *micqp.Status.__members__}
    places = {value: name.removeprefix("PLACE_").lower() for name, value in defined.items() if "PLACE_" in name}
    assert places == dict(enumerate(_explanations._KINDS))


def test_every_option_of_the_library_is_offered():
    names = re.findall(r"^ \*   (\w+) ", re.search(r"name +default +value\n(.*?)\*/", DOCUMENTED, re.S)[1], re.M)
    assert {*names, "start", "log", "progress", "incumbent"} == set(micqp.Options.__annotations__)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0, 0),
        (True, 1),
        (2**53 + 1, 2**53 + 1),
        (-(2**63) - 1, -(2**63) - 1),
        (Fraction(-3, 7), Fraction(-3, 7)),
        pytest.param(HUGE, HUGE, id="huge"),
        ("-3/7", Fraction(-3, 7)),
        ("1e-400", Fraction(1, 10**400)),
        (Decimal("0.1"), Fraction(1, 10)),
        (0.1, Fraction(3602879701896397, 2**55)),
        (5e-324, Fraction(1, 2**1074)),
        (np.float32(0.1), Fraction(13421773, 2**27)),
        (np.int64(2**62 + 1), 2**62 + 1),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (np.True_, 1),
        (np.array(3), 3),
    ],
)
@pytest.mark.parametrize("neighbour", [1, 0.5, Fraction(1, 3)])
def test_numbers_arrive_exactly(given, expected, neighbour):
    problem = micqp.Problem()
    problem.add_variables(2)
    problem.set_costs([given, neighbour])
    assert problem.objective().costs == (expected, neighbour)


@pytest.mark.parametrize("neighbour", [1.0, Fraction(1, 3)])
def test_floats_can_stand_for_decimals(neighbour):
    problem = micqp.Problem(decimal=True)
    problem.add_variables(3)
    for each in (problem, problem.copy(), pickle.loads(pickle.dumps(problem))):
        each.set_costs([0.1, 1e23, neighbour])
        assert each.objective().costs == (Fraction(1, 10), 10**23, neighbour)


@pytest.mark.parametrize("infinity", [None, math.inf, "inf", Decimal("Infinity"), np.float32("inf")])
def test_infinite_bounds_read_back_as_none(infinity):
    problem = micqp.Problem()
    problem.add_variable(1e30, infinity, name="größe")
    assert problem.variables() == [(Fraction(1e30), None, False, "größe")]


DENSE = [[2, 0, -1], [0, 0, 0], [-1, 0, 3]]
FORMS = [list, np.array, sp.csr_array, sp.csc_matrix, sp.coo_array, sp.dok_array, lambda m: np.array(m, dtype=object)]


@pytest.mark.parametrize("form", FORMS)
def test_matrices_come_in_any_form(form):
    matrix = form(DENSE if form is list else np.array(DENSE))
    problem = micqp.Problem()
    problem.add_variables(3, np.zeros(3), [1, None, 2.5], integer=np.array([True, False, True]))
    assert problem.add_rows(matrix, -1, np.array([4, np.inf, 6])) == range(3)
    assert problem.rows() == [({0: 2, 2: -1}, -1, 4, None), ({}, -1, None, None), ({0: -1, 2: 3}, -1, 6, None)]
    assert [(v.upper, v.integer) for v in problem.variables()] == [(1, True), (None, False), (2.5, True)]
    problem.add_row(sp.csr_array(np.array(DENSE))[[2]])
    assert problem.rows()[3].coefficients == {0: -1, 2: 3}
    problem.set_hessian(matrix)
    assert problem.objective().quadratic == {(0, 0): 1, (0, 2): -1, (2, 2): Fraction(3, 2)}


def test_the_quadratic_has_no_hidden_half_and_the_hessian_may_be_a_triangle():
    problem = micqp.Problem()
    problem.add_variables(2)
    for quadratic in ([[1, 3], [1, 5]], {(0, 0): 1, (1, 0): 4, (1, 1): 5}, sp.dok_array(np.array([[1, 2], [2, 5]]))):
        problem.set_quadratic(quadratic)
        assert problem.objective().quadratic == {(0, 0): 1, (0, 1): 4, (1, 1): 5}
    for hessian in ([[2, 4], [0, 10]], [[2, "0"], [4, 10]], [[2, "8/2"], [4.0, 10]]):
        problem.set_hessian(hessian)
        assert problem.objective().quadratic == {(0, 0): 1, (0, 1): 4, (1, 1): 5}


def example():
    problem = micqp.Problem()
    problem.add_variable(0, 5, integer=True, name="a b")
    problem.add_variables(2, [None, HUGE], ["1/3", None])
    problem.add_row({0: 1, 2: HUGE}, upper=7, name="first")
    problem.add_row([1, 1, 0], 2, 2)
    problem.add_square({0: 1, 1: "1/2"}, 3, -2)
    problem.set_sense("maximize")
    return problem


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda problem: pickle.loads(pickle.dumps(problem))])
@pytest.mark.parametrize("build", [example, micqp.Problem])
def test_copies_are_equal_and_independent(duplicate, build):
    problem = build()
    twin = duplicate(problem)
    assert contents(twin) == contents(problem)
    twin.add_variable()
    assert contents(problem) == contents(build())


@pytest.mark.parametrize("name", ["model.lp", "model.mps", "model.mps.gz"])
def test_files_read_back_equal(tmp_path, name):
    problem = example()
    problem.write(tmp_path / name)
    read = micqp.Problem.read(tmp_path / name)
    assert read.objective() == problem.objective()
    assert [row[:3] for row in read.rows()] == [row[:3] for row in problem.rows()]
    assert [variable[:3] for variable in read.variables()] == [variable[:3] for variable in problem.variables()]
    assert read.variables()[0].name == "a b"


def test_bad_files_name_their_fault(tmp_path):
    with pytest.raises(OSError, match=r"absent\.lp"):
        micqp.Problem.read(tmp_path / "absent.lp")
    (tmp_path / "bad.lp").write_text("Minimize\n obj: x\nSubject To\n c: x >= >= 1\nEnd\n")
    with pytest.raises(micqp.InvalidError, match="4"):
        micqp.Problem.read(tmp_path / "bad.lp")


def test_edits():
    problem = example()
    problem.set_bounds(range(1, 3), 0, [1, 2])
    problem.set_sides(1, None, 9)
    problem.set_integrality(2, True)
    problem.remove_rows([0])
    problem.set_row_name(0, "kept")
    problem.set_variable_name(0, "")
    problem.set_cost(2, "1/9")
    assert problem.variables() == [(0, 5, True, None), (0, 1, False, None), (0, 2, True, None)]
    assert problem.rows() == [({0: 1, 1: 1}, None, 9, "kept")]
    assert problem.evaluate([1, 0, 9]) == -7
    assert problem.is_feasible([1, "1/2", 2])
    assert not problem.is_feasible([1, 0, "1/2"])


@pytest.mark.parametrize(
    ("misuse", "kind", "words"),
    [
        (lambda p: p.set_constant(math.nan), ValueError, "NaN"),
        (lambda p: p.set_costs([Fraction(1), math.nan, 1]), ValueError, "NaN"),
        (lambda p: p.set_constant(math.inf), ValueError, "infinite"),
        (lambda p: p.set_constant("1/0"), ValueError, "1/0"),
        (lambda p: p.set_constant("1e999999999"), ValueError, "exponent"),
        (lambda p: p.set_constant(1j), TypeError, "complex"),
        (lambda p: p.set_constant(None), TypeError, "NoneType"),
        (lambda p: p.set_costs([1, 2]), ValueError, "2 entries, not 3"),
        (lambda p: p.set_costs("123"), TypeError, "sequence"),
        (lambda p: p.set_costs({0: 1, 1: 1, 2: 1}), TypeError, "sequence"),
        (lambda p: p.set_cost(-1, 0), IndexError, "-1"),
        (lambda p: p.set_cost(2**64, 0), IndexError, "out of range"),
        (lambda p: p.set_bounds(3, 0, 1), IndexError, "3"),
        (lambda p: p.set_bounds(range(0, 3, 2), 0, 1), ValueError, "step"),
        (lambda p: p.add_variable(math.inf), ValueError, "sign"),
        (lambda p: p.add_variable(name="a\0b"), ValueError, "NUL"),
        (lambda p: p.add_variables(10**9), ValueError, "count"),
        (lambda p: p.add_variables(2, integer=[0, 2]), ValueError, "indices"),
        (lambda p: p.add_row({-1: 1}), IndexError, "negative"),
        (lambda p: p.add_rows([[1, 1, 1], {3: 1}]), IndexError, "3"),
        (lambda p: p.add_rows(sp.eye_array(2)), ValueError, "shape"),
        (lambda p: p.add_rows(np.eye(3), upper=[1, 2]), ValueError, "upper"),
        (lambda p: p.set_hessian([[1, 2, 0], [3, 1, 0], [0, 0, 1]]), ValueError, r"symmetric at \(0, 1\)"),
        (lambda p: p.set_quadratic(np.ones((2, 3))), ValueError, "2 rows"),
        (lambda p: p.set_sense("max"), ValueError, "maximize"),
        (lambda p: p.solve(timelimit=1), TypeError, "time_limit"),
        (lambda p: p.solve(timelimit=None), TypeError, "time_limit"),
        (lambda p: p.solve(threads=0), ValueError, "threads"),
        (lambda p: p.solve(strategy="fast"), ValueError, "lenstra"),
        (lambda p: p.solve(start=[1]), ValueError, "start"),
    ],
)
def test_misuse_is_named_and_changes_nothing(misuse, kind, words):
    problem = example()
    with pytest.raises(kind, match=words):
        misuse(problem)
    assert contents(problem) == contents(example())


def test_columns_and_priorities_are_edited_and_pickled():
    problem = micqp.Problem()
    problem.add_variables(3, 0, 9, integer=True)
    problem.set_costs([1, 2, 3])
    problem.add_row([5, 1, 0], lower=7)
    problem.set_priorities(range(1, 3), [-4, 6])
    assert problem.solve().objective == 2
    problem.set_coefficients({(0, 2): 3.5})
    problem.remove_variables([0])
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.priorities() == [-4, 6] and copy.solve().objective == problem.solve().objective == 6
    with pytest.raises(micqp.InvalidError, match="32 bits"):
        problem.set_priorities(0, 2**40)
