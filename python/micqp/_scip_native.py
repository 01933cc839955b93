"""The parts of SCIP's C API that the plugin needs and PySCIPOpt does not wrap."""

from __future__ import annotations

import ctypes
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_uint, c_void_p, py_object
from functools import cache
from typing import Any

import pyscipopt.scip

# The result type of each function, then its argument types.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SCIPconsGetName": (c_char_p, c_void_p),
    "SCIPconsIsLocal": (c_uint, c_void_p),
    "SCIPconshdlrGetCheckConss": (POINTER(c_void_p), c_void_p),
    "SCIPconshdlrGetNCheckConss": (c_int, c_void_p),
    "SCIPexprGetQuadraticData": (None, *[c_void_p] * 9),
    "SCIPgetConshdlrs": (POINTER(c_void_p), c_void_p),
    "SCIPgetExprNonlinear": (c_void_p, c_void_p),
    "SCIPgetNActiveBenders": (c_int, c_void_p),
    "SCIPgetNActivePricers": (c_int, c_void_p),
    "SCIPgetNConshdlrs": (c_int, c_void_p),
    "SCIPinDive": (c_uint, c_void_p),
    "SCIPisStopped": (c_uint, c_void_p),
    "SCIPretransformObj": (c_double, c_void_p, c_double),
    "SCIPtransformObj": (c_double, c_void_p, c_double),
    "SCIPvarGetNegationConstant": (c_double, c_void_p),
    "SCIPvarGetNegationVar": (c_void_p, c_void_p),
}


@cache
def _function(name: str) -> Any:
    # A look-up through the extension module finds the very copy of SCIP that it is linked to.
    return ctypes.PYFUNCTYPE(*_SIGNATURES[name])((name, ctypes.PyDLL(pyscipopt.scip.__file__)))


def _array(items: str, count: str, owner: int) -> list[int]:
    return list(_function(items)(owner)[: _function(count)(owner)])


def negation(variable: Any) -> tuple[float, int]:
    """For a negated variable c - x, the constant c and the address of x."""
    address = variable.ptr()
    return _function("SCIPvarGetNegationConstant")(address), _function("SCIPvarGetNegationVar")(address)


def quadratic_constant(constraint: Any) -> float:
    """The constant term of a constraint that SCIP has recognised as quadratic."""
    constant = c_double()
    expression = _function("SCIPgetExprNonlinear")(constraint.ptr())
    _function("SCIPexprGetQuadraticData")(expression, byref(constant), *[None] * 7)
    return constant.value


class Native:
    """The SCIP instance behind a `pyscipopt.Model`, which must outlive this object's use."""

    def __init__(self, model: Any) -> None:
        unwrap = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
        self._scip = unwrap(model.to_ptr(give_ownership=False), b"scip")

    def has_pricers(self) -> bool:
        return bool(_function("SCIPgetNActivePricers")(self._scip))

    def has_benders(self) -> bool:
        return bool(_function("SCIPgetNActiveBenders")(self._scip))

    def checked_constraints(self) -> set[tuple[int, bytes]]:
        """The address and name of each global constraint that is checked. `getConss` is not allowed as a run ends."""
        return {
            (constraint, _function("SCIPconsGetName")(constraint))
            for handler in _array("SCIPgetConshdlrs", "SCIPgetNConshdlrs", self._scip)
            for constraint in _array("SCIPconshdlrGetCheckConss", "SCIPconshdlrGetNCheckConss", handler)
            if not _function("SCIPconsIsLocal")(constraint)
        }

    def is_diving(self) -> bool:
        return bool(_function("SCIPinDive")(self._scip))

    def is_stopped(self) -> bool:
        """Whether SCIP has reached a limit or been interrupted. Its handler keeps Ctrl-C from Python."""
        return bool(_function("SCIPisStopped")(self._scip))

    def to_transformed(self, objective: float) -> float:
        return float(_function("SCIPtransformObj")(self._scip, objective))

    def to_original(self, objective: float) -> float:
        return float(_function("SCIPretransformObj")(self._scip, objective))
