"""The model: building it, editing it and reading it back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from ctypes import byref, c_int, c_size_t, c_void_p
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from . import _arrays as arrays
from ._arrays import Bounds, Matrix, Terms, Vector
from ._errors import InvalidError
from ._native import BYTES, MAXIMIZE, MINIMIZE, NO_INDICATOR, TEXT, ProblemHandle, c_string
from ._numbers import Number, decode, encode, finite, get_finite

Sense = Literal["minimize", "maximize"]

_SENSES = {"minimize": MINIMIZE, "maximize": MAXIMIZE}


class Variable(NamedTuple):
    """A variable as it is read back. An infinite bound and a missing name are None."""

    lower: Fraction | None
    upper: Fraction | None
    integer: bool
    name: str | None


class Row(NamedTuple):
    """A row as it is read back, with its nonzero linear coefficients by variable."""

    coefficients: dict[int, Fraction]
    lower: Fraction | None
    upper: Fraction | None
    name: str | None


class Objective(NamedTuple):
    """The sum of `quadratic[i, j] * x[i] * x[j]` with `i <= j`, of `costs[j] * x[j]`, and `constant`."""

    quadratic: dict[tuple[int, int], Fraction]
    costs: tuple[Fraction, ...]
    constant: Fraction


class Indicator(NamedTuple):
    """The condition of a row: that a 0-1 variable has this value."""

    variable: int
    value: int


class Sos(NamedTuple):
    """A special ordered set of kind 1 or 2, with its members in their order."""

    kind: int
    variables: tuple[int, ...]


class Model:
    """The half of `Problem` that does not solve."""

    def __init__(self, decimal: bool, handle: ProblemHandle) -> None:
        self._decimal = decimal
        self._handle = handle

    @property
    def num_variables(self) -> int:
        return self._handle.size("get_num_variables")

    @property
    def num_rows(self) -> int:
        return self._handle.size("get_num_rows")

    @property
    def sense(self) -> Sense:
        return "maximize" if self._handle.get(c_int, "get_sense") == MAXIMIZE else "minimize"

    def add_variable(
        self, lower: Number | None = None, upper: Number | None = None, *, integer: bool = False, name: str = ""
    ) -> int:
        """Adds a variable, free unless it is given bounds, and returns its index."""
        encoded = c_string(name)
        variable = self.add_variables(1, [lower], [upper], integer=integer).start
        if name:
            self._handle.call("set_variable_name", variable, encoded)
        return variable

    def add_variables(
        self, count: int, lower: Bounds = None, upper: Bounds = None, *, integer: bool | Iterable[bool] = False
    ) -> range:
        """Adds variables and returns their indices. Each argument is one value for all, or one for each."""
        first, count = self.num_variables, arrays.count(count)
        bounds = encode(self._decimal, *arrays.intervals(lower, upper, count))
        self._handle.call("add_variables", count, arrays.flags(integer, count), *bounds)
        return range(first, first + count)

    def add_row(
        self, coefficients: Terms, lower: Number | None = None, upper: Number | None = None, *, name: str = ""
    ) -> int:
        """Adds `lower <= a'x <= upper`, given `a` as `{variable: value}` or as a dense vector. Returns its index."""
        encoded = c_string(name)
        row = self.add_rows([coefficients], [lower], [upper]).start
        if name:
            self._handle.call("set_row_name", row, encoded)
        return row

    def add_rows(self, matrix: Matrix, lower: Bounds = None, upper: Bounds = None) -> range:
        """Adds `lower <= Ax <= upper`, given a NumPy array, a SciPy sparse matrix or rows. Returns their indices."""
        starts, variables, values = arrays.compressed(matrix, self.num_variables)
        first, count = self.num_rows, len(starts) - 1
        numbers = encode(self._decimal, values, *arrays.intervals(lower, upper, count))
        self._handle.call("add_rows", count, arrays.indices(starts), arrays.indices(variables), *numbers)
        return range(first, first + count)

    def remove_rows(self, rows: Iterable[int]) -> None:
        """Removes rows. The rest keep their order and move up."""
        listed = list(rows)
        self._handle.call("remove_rows", len(listed), arrays.indices(listed))

    def remove_variables(self, variables: Iterable[int]) -> None:
        """Removes variables from all rows, sets and terms. The rest keep their order and move up."""
        listed = list(variables)
        self._handle.call("remove_variables", len(listed), arrays.indices(listed))

    def set_coefficients(self, coefficients: Mapping[tuple[int, int], Number]) -> None:
        """Replaces coefficients of the rows, given as `{(row, variable): value}`. Zero removes one."""
        places = arrays.indices([i for i, _ in coefficients]), arrays.indices([j for _, j in coefficients])
        values = encode(self._decimal, list(coefficients.values()))
        self._handle.call("set_coefficients", len(coefficients), *places, *values)

    def set_priorities(self, variables: int | range, priorities: int | Iterable[int]) -> None:
        """Sets the branching priority of a variable, or of a range of them. The highest goes first; all start at 0."""
        first, count = arrays.span(variables)
        self._handle.call("set_priorities", first, count, arrays.integers(priorities, count, "priorities"))

    def set_bounds(self, variables: int | range, lower: Bounds, upper: Bounds) -> None:
        """Replaces both bounds of a variable, or of a range of them."""
        first, count = arrays.span(variables)
        self._handle.call("set_bounds", first, count, *encode(self._decimal, *arrays.intervals(lower, upper, count)))

    def set_sides(self, rows: int | range, lower: Bounds, upper: Bounds) -> None:
        """Replaces both sides of a row, or of a range of them."""
        first, count = arrays.span(rows)
        self._handle.call("set_sides", first, count, *encode(self._decimal, *arrays.intervals(lower, upper, count)))

    def set_integrality(self, variables: int | range, integer: bool | Iterable[bool]) -> None:
        """Makes a variable, or a range of them, integer or continuous."""
        first, count = arrays.span(variables)
        self._handle.call("set_integrality", first, count, arrays.flags(integer, count))

    def set_semicontinuous(self, variables: int | range, semicontinuous: bool | Iterable[bool] = True) -> None:
        """Lets a variable, or a range of them, be zero as well as within its bounds. Integers become semi-integer."""
        first, count = arrays.span(variables)
        self._handle.call("set_semicontinuous", first, count, arrays.flags(semicontinuous, count))

    def set_indicator(self, row: int, variable: int | None, value: int = 1) -> None:
        """Makes a row hold only where a 0-1 variable has this value, or with None always."""
        if value not in (0, 1):
            raise InvalidError(f"the value of an indicator is 0 or 1, not {value!r}")
        condition = (0, NO_INDICATOR) if variable is None else (arrays.index(variable), int(value))
        self._handle.call("set_indicator", arrays.index(row), *condition)

    def add_sos(self, kind: int, variables: Iterable[int]) -> int:
        """Adds a special ordered set and returns its index.

        Of kind 1, at most one of the variables is nonzero. Of kind 2, at most two are, and those are neighbours.
        """
        if kind not in (1, 2):
            raise InvalidError(f"the kind of a special ordered set is 1 or 2, not {kind!r}")
        listed = list(variables)
        self._handle.call("add_sos", int(kind), len(listed), arrays.indices(listed))
        return self._handle.size("get_num_sos") - 1

    def remove_sos(self, sets: Iterable[int]) -> None:
        """Removes special ordered sets. The rest keep their order and move up."""
        listed = list(sets)
        self._handle.call("remove_sos", len(listed), arrays.indices(listed))

    def set_row_quadratic(self, row: int, quadratic: Mapping[tuple[int, int], Number] | Matrix) -> None:
        """Replaces the quadratic part of a row, given as for `set_quadratic`. A solve takes one such row."""
        self._handle.call("set_row_quadratic", arrays.index(row), *self._triplets(quadratic))

    def set_variable_name(self, variable: int, name: str) -> None:
        """Names a variable. The empty name removes it."""
        self._handle.call("set_variable_name", arrays.index(variable), c_string(name))

    def set_row_name(self, row: int, name: str) -> None:
        """Names a row. The empty name removes it."""
        self._handle.call("set_row_name", arrays.index(row), c_string(name))

    def set_sense(self, sense: Sense) -> None:
        """Chooses "minimize", the default, or "maximize"."""
        if sense not in _SENSES:
            raise InvalidError(f'the sense is "minimize" or "maximize", not {sense!r}')
        self._handle.call("set_sense", _SENSES[sense])

    def set_constant(self, constant: Number) -> None:
        """Sets the constant of the objective."""
        self._handle.call("set_constant", *encode(self._decimal, [constant]))

    def set_cost(self, variable: int, cost: Number) -> None:
        """Sets one coefficient of the linear part of the objective."""
        self._handle.call("set_costs", arrays.index(variable), 1, *encode(self._decimal, [cost]))

    def set_costs(self, costs: Vector) -> None:
        """Replaces the linear part of the objective, given a coefficient for every variable."""
        self._handle.call("set_costs", 0, *self._for_each_variable(costs, "costs"))

    def set_quadratic(self, quadratic: Mapping[tuple[int, int], Number] | Matrix) -> None:
        """Replaces the quadratic part of the objective by `x'Hx`, given `H` as `{(i, j): value}` or as a matrix.

        There is no hidden half and no triangle rule: each entry adds `value * x[i] * x[j]`.
        """
        self._handle.call("set_quadratic", *self._triplets(quadratic))

    def set_hessian(self, hessian: Matrix) -> None:
        """Replaces the quadratic part of the objective by `x'Qx / 2`, given the symmetric `Q` or one triangle of it."""
        n = self.num_variables
        starts, rows, values = arrays.triangle(hessian, n, self._decimal)
        self._handle.call(
            "set_hessian", n, arrays.indices(starts), arrays.indices(rows), *encode(self._decimal, values)
        )

    def add_square(self, coefficients: Terms, target: Number = 0, weight: Number = 1) -> None:
        """Adds `weight * (a'x - target)^2` to the objective, expanded into its quadratic, costs and constant."""
        variables, values = arrays.terms(coefficients, self.num_variables)
        numbers = encode(self._decimal, values, [target], [weight])
        self._handle.call("add_square", len(values), arrays.indices(variables), *numbers)

    def evaluate(self, point: Vector) -> Fraction:
        """The objective's value at a point, feasible or not."""
        return get_finite(self._handle, 1, "evaluate", *self._for_each_variable(point, "the point"))[0]

    def is_feasible(self, point: Vector) -> bool:
        """Whether a point satisfies every bound, row, integrality condition and special ordered set exactly."""
        return bool(self._handle.get(c_int, "is_feasible", *self._for_each_variable(point, "the point")))

    def variables(self) -> list[Variable]:
        """A copy of the variables."""
        n = self.num_variables
        lower, upper = (decode(self._handle, side, n) for side in self._intervals("get_bounds", n, BYTES))
        return list(map(Variable, lower, upper, map(bool, self._integrality()), self._names("variable", n)))

    def rows(self) -> list[Row]:
        """A copy of the rows."""
        m, address = self.num_rows, c_void_p()
        starts, variables = self._rows(BYTES, address)
        values = finite(self._handle, address.value, len(variables))
        coefficients = [dict(zip(variables[start:end], values[start:end])) for start, end in pairwise(starts)]
        lower, upper = (decode(self._handle, side, m) for side in self._intervals("get_sides", m, BYTES))
        return list(map(Row, coefficients, lower, upper, self._names("row", m)))

    def objective(self) -> Objective:
        """A copy of the objective."""
        n, address = self.num_variables, c_void_p()
        i, j = self._quadratic(BYTES, address)
        return Objective(
            dict(zip(zip(i, j), finite(self._handle, address.value, len(i)))),
            get_finite(self._handle, n, "get_costs", 0, n),
            get_finite(self._handle, 1, "get_constant")[0],
        )

    def priorities(self) -> list[int]:
        """The branching priority of each variable."""
        priorities = (c_int * self.num_variables)()
        self._handle.call("get_priorities", 0, len(priorities), priorities)
        return priorities[:]

    def semicontinuous(self) -> list[int]:
        """The semi-continuous and semi-integer variables."""
        flags = (c_int * self.num_variables)()
        self._handle.call("get_semicontinuous", 0, len(flags), flags)
        return [j for j, flag in enumerate(flags) if flag]

    def indicators(self) -> dict[int, Indicator]:
        """The condition of each row that has one."""
        m = self.num_rows
        variables, values = (c_size_t * m)(), (c_int * m)()
        self._handle.call("get_indicators", 0, m, variables, values)
        return {i: Indicator(variables[i], value) for i, value in enumerate(values) if value != NO_INDICATOR}

    def sos(self) -> list[Sos]:
        """A copy of the special ordered sets."""
        sets = []
        for k in range(self._handle.size("get_num_sos")):
            kind, variables = c_int(), (c_size_t * self._handle.size("get_num_sos_members", k))()
            self._handle.call("get_sos", k, len(variables), byref(kind), variables)
            sets.append(Sos(kind.value, tuple(variables)))
        return sets

    def row_quadratics(self) -> dict[int, dict[tuple[int, int], Fraction]]:
        """The quadratic part of each row that has one, with `i <= j`."""
        quadratics, address = {}, c_void_p()
        for row in range(self.num_rows):
            if count := self._handle.size("get_num_row_quadratic_terms", row):
                i, j = (c_size_t * count)(), (c_size_t * count)()
                self._handle.call("get_row_quadratic", row, count, i, j, BYTES, byref(address))
                quadratics[row] = dict(zip(zip(i, j), finite(self._handle, address.value, count)))
        return quadratics

    def _triplets(self, quadratic: Mapping[tuple[int, int], Number] | Matrix) -> tuple[object, ...]:
        entries = arrays.square_entries(quadratic, self.num_variables)
        pairs = arrays.indices([i for i, _ in entries]), arrays.indices([j for _, j in entries])
        return len(entries), *pairs, *encode(self._decimal, list(entries.values()))

    def _for_each_variable(self, values: Vector, what: str) -> tuple[object, ...]:
        n = self.num_variables
        return n, *encode(self._decimal, arrays.vector(values, n, what))

    def _intervals(self, method: str, count: int, form: int) -> tuple[int | None, int | None]:
        lower, upper = c_void_p(), c_void_p()
        self._handle.call(method, 0, count, form, byref(lower), byref(upper))
        return lower.value, upper.value

    def _integrality(self) -> list[int]:
        flags = (c_int * self.num_variables)()
        self._handle.call("get_integrality", 0, len(flags), flags)
        return flags[:]

    def _names(self, kind: str, count: int) -> list[str | None]:
        return [self._handle.text(f"get_{kind}_name", k) or None for k in range(count)]

    def _rows(self, form: int, values: c_void_p) -> tuple[list[int], list[int]]:
        m = self.num_rows
        starts, variables = (c_size_t * (m + 1))(), (c_size_t * self._handle.size("get_num_row_terms", 0, m))()
        self._handle.call("get_rows", 0, m, len(variables), starts, variables, form, byref(values))
        return starts[:], variables[:]

    def _quadratic(self, form: int, values: c_void_p) -> tuple[list[int], list[int]]:
        indices = c_size_t * self._handle.size("get_num_quadratic_terms")
        i, j = indices(), indices()
        self._handle.call("get_quadratic", len(i), i, j, form, byref(values))
        return i[:], j[:]

    def __getstate__(self) -> dict[str, Any]:
        """The model in plain lists, with its numbers as the library's text, which Python need not convert."""
        n, m, terms, products = self.num_variables, self.num_rows, c_void_p(), c_void_p()
        take = self._handle.take
        return {
            "decimal": self._decimal,
            "sense": self.sense,
            "integrality": self._integrality(),
            "bounds": [take(side) for side in self._intervals("get_bounds", n, TEXT)],
            "sides": [take(side) for side in self._intervals("get_sides", m, TEXT)],
            "rows": (*self._rows(TEXT, terms), take(terms.value)),
            "quadratic": (*self._quadratic(TEXT, products), take(products.value)),
            "costs": self._handle.string("get_costs", 0, n, TEXT),
            "constant": self._handle.string("get_constant", TEXT),
            "semicontinuous": self.semicontinuous(),
            "indicators": {row: tuple(indicator) for row, indicator in self.indicators().items()},
            "sos": list(map(tuple, self.sos())),
            "row_quadratics": self.row_quadratics(),
            "priorities": self.priorities(),
            "names": {"variable": self._names("variable", n), "row": self._names("row", m)},
        }

    def _restore(self, state: dict[str, Any]) -> None:
        call, n = self._handle.call, len(state["integrality"])
        call("add_variables", n, arrays.flags(state["integrality"], n), TEXT, *state["bounds"])
        starts, variables, values = state["rows"]
        call("add_rows", len(starts) - 1, *map(arrays.indices, (starts, variables)), TEXT, values, *state["sides"])
        i, j, values = state["quadratic"]
        call("set_quadratic", len(i), arrays.indices(i), arrays.indices(j), TEXT, values)
        call("set_costs", 0, n, TEXT, state["costs"])
        call("set_constant", TEXT, state["constant"])
        self.set_sense(state["sense"])
        # Earlier releases stored none of these five.
        if any(state.get("priorities", ())):
            self.set_priorities(range(n), state["priorities"])
        for variable in state.get("semicontinuous", ()):
            self.set_semicontinuous(variable)
        for row, indicator in state.get("indicators", {}).items():
            self.set_indicator(row, *indicator)
        for members in state.get("sos", ()):
            self.add_sos(*members)
        for row, quadratic in state.get("row_quadratics", {}).items():
            self.set_row_quadratic(row, quadratic)
        for kind, names in state["names"].items():
            for k, name in enumerate(names):
                if name:
                    call(f"set_{kind}_name", k, c_string(name))
