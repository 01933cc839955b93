"""What the package costs beyond the solve, counted in bytes and in calls."""

import copy
import ctypes
import math
import pickle
from fractions import Fraction

import models
import pytest

import micqp


class Heap(ctypes.Structure):
    """The `mallinfo2` of glibc."""

    _fields_ = (("_", ctypes.c_size_t * 4), ("mapped", ctypes.c_size_t), ("__", ctypes.c_size_t * 2))
    _fields_ += (("allocated", ctypes.c_size_t), ("___", ctypes.c_size_t * 2))


def heap_growth(work):
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Heap
    before = mallinfo()
    work()
    after = mallinfo()
    return after.allocated + after.mapped - before.allocated - before.mapped


def test_values_and_messages_do_not_pile_up_in_a_problem():
    problem, calls = models.least_squares(1, 2), 20_000

    def read():
        for k in range(calls):
            problem.evaluate([k, 0])
            try:
                problem.set_cost(2 + k, 1)
            except micqp.OutOfRangeError:
                continue
            pytest.fail("the index is out of range")

    assert heap_growth(read) < calls


@pytest.mark.parametrize("read", [models.contents, pickle.dumps])
def test_reading_a_model_back_leaves_no_copy(read):
    problem, size = micqp.Problem(), 100_000
    huge = 256**size
    x = problem.add_variable(-huge, huge, name="x" * size)
    problem.add_row({x: huge}, -2 * huge, 2 * huge)
    problem.add_square({x: 1}, 2, huge)
    assert heap_growth(lambda: read(problem)) < size


def test_answers_are_not_reduced_again(monkeypatch):
    target, gcds = Fraction(-(7**900), 3**800), []
    problem = micqp.Problem()
    problem.add_square({problem.add_variable(): 1}, target)
    with monkeypatch.context() as patch:
        patch.setattr(math, "gcd", lambda *numbers, gcd=math.gcd: gcds.append(numbers) or gcd(*numbers))
        solution = problem.solve(multipliers=True)
        copies = pickle.loads(pickle.dumps(solution)), copy.copy(solution), copy.deepcopy(solution)
        assert Fraction(4, 6).denominator == 3
    assert gcds == [(4, 6)]
    for answer in (solution, *copies):
        assert answer == solution
        assert (type(answer.point[0]), answer.point, hash(answer.point[0])) == (Fraction, (target,), hash(target))
