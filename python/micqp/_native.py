"""The shared library, its functions and its handles."""

from __future__ import annotations

import ctypes
import os
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from ._errors import Error, FileError, InvalidError, NotConvexError, NotProvedError, OutOfRangeError
from ._toolbox_errors import PreconditionError, StoppedError

# Each constant is MICQP_ and its name in micqp.h. A test holds these and the signatures to the header.
ERROR_INDEX = 2
ERROR_INVALID = 3
ERROR_TOO_LARGE = 4
ERROR_NOT_CONVEX = 5
ERROR_IO = 6
ERROR_ABSENT = 7
ERROR_NOT_PROVED = 12
ERROR_PRECONDITION = 13
ERROR_STOPPED = 14
INT64 = 101
TEXT = 103
DOUBLE = 104
DECIMAL = 105
BYTES = 108
NO_INDICATOR = -1
MINIMIZE = 1
MAXIMIZE = -1

# The result, then the arguments: i is int, n size_t, p a pointer, s a string and v void.
SIGNATURES = {
    "version": "s",
    "status_name": "si",
    "interrupt_clear": "ip",
    "interrupt_free": "vp",
    "interrupt_new": "ip",
    "interrupt_raise": "ip",
    "problem_add_rows": "ipnppippp",
    "problem_add_sos": "ipinp",
    "problem_add_square": "ipnpippp",
    "problem_add_variables": "ipnpipp",
    "problem_clone": "ipp",
    "problem_evaluate": "ipnipip",
    "problem_free": "vp",
    "problem_get_bounds": "ipnnipp",
    "problem_get_constant": "ipip",
    "problem_get_costs": "ipnnip",
    "problem_get_indicators": "ipnnpp",
    "problem_get_integrality": "ipnnp",
    "problem_get_num_quadratic_terms": "ipp",
    "problem_get_num_row_quadratic_terms": "ipnp",
    "problem_get_num_row_terms": "ipnnp",
    "problem_get_num_rows": "ipp",
    "problem_get_num_sos": "ipp",
    "problem_get_num_sos_members": "ipnp",
    "problem_get_num_variables": "ipp",
    "problem_get_option": "ippip",
    "problem_get_priorities": "ipnnp",
    "problem_get_quadratic": "ipnppip",
    "problem_get_refusal_direction": "ipnnip",
    "problem_get_refusal_shift": "ipip",
    "problem_get_row_name": "ipnp",
    "problem_get_row_quadratic": "ipnnppip",
    "problem_get_rows": "ipnnnppip",
    "problem_get_semicontinuous": "ipnnp",
    "problem_get_sense": "ipp",
    "problem_get_sides": "ipnnipp",
    "problem_get_sos": "ipnnpp",
    "problem_get_variable_name": "ipnp",
    "problem_get_warnings": "ipp",
    "problem_is_feasible": "ipnipp",
    "problem_message": "pp",
    "problem_new": "ip",
    "problem_read": "ipp",
    "problem_release_string": "ipp",
    "problem_remove_rows": "ipnp",
    "problem_remove_sos": "ipnp",
    "problem_remove_variables": "ipnp",
    "problem_set_bounds": "ipnnipp",
    "problem_set_coefficients": "ipnppip",
    "problem_set_constant": "ipip",
    "problem_set_costs": "ipnnip",
    "problem_set_hessian": "ipnppip",
    "problem_set_incumbent_callback": "ippp",
    "problem_set_indicator": "ipnni",
    "problem_set_integrality": "ipnnp",
    "problem_set_interrupt": "ipp",
    "problem_set_log_callback": "ippp",
    "problem_set_option": "ippip",
    "problem_set_priorities": "ipnnp",
    "problem_set_progress_callback": "ippp",
    "problem_set_quadratic": "ipnppip",
    "problem_set_row_name": "ipnp",
    "problem_set_row_quadratic": "ipnnppip",
    "problem_set_semicontinuous": "ipnnp",
    "problem_set_sense": "ipi",
    "problem_set_sides": "ipnnipp",
    "problem_set_start": "ipnip",
    "problem_set_variable_name": "ipnp",
    "problem_solve": "ipp",
    "problem_split": "ipnp",
    "problem_split_curvature": "ipp",
    "problem_verify": "ippp",
    "problem_write": "ipp",
    "report_free": "vp",
    "report_get_kind": "ipp",
    "report_get_num_problems": "ipp",
    "report_get_numbers": "ippnnip",
    "report_get_problem": "ipnp",
    "report_get_shape": "ipppp",
    "report_message": "pp",
    "report_release_string": "ipp",
    "report_to_original": "ipnipnip",
    "report_to_reduced": "ipnipnip",
    "solution_free": "vp",
    "solution_get_bound": "ipip",
    "solution_get_explanation": "ipp",
    "solution_get_moves": "ipp",
    "solution_get_num_runners_up": "ipp",
    "solution_get_objective": "ipip",
    "solution_get_point": "ipnnip",
    "solution_get_ray": "ipnnip",
    "solution_get_reduced_costs": "ipnnip",
    "solution_get_row_multipliers": "ipnnip",
    "solution_get_runner_up_objective": "ipnip",
    "solution_get_runner_up_point": "ipnnnip",
    "solution_get_shift": "ipnnip",
    "solution_get_statistic": "ippip",
    "solution_get_statistic_names": "ipp",
    "solution_get_status": "ipp",
    "solution_message": "pp",
    "solution_offer": "ipnip",
    "solution_tighten_cutoff": "ipip",
    "toolbox_boundedness": "ipp",
    "toolbox_dimension": "ipipp",
    "toolbox_find_point": "ipipp",
    "toolbox_flatness": "ipnipppp",
    "toolbox_generalized_inverse": "ipnnipp",
    "toolbox_reduce": "ipipp",
    "toolbox_sandwich": "ipipp",
    "toolbox_solve_equations": "ipp",
}
_TOOLS = {name for name in SIGNATURES if name.startswith("toolbox_")}

# Only these release the GIL. For a short call, winning it back from a busy thread would cost far more than the call.
_LONG_CALLS = {f"problem_{verb}" for verb in ("solve", "read", "write", "split", "split_curvature", "verify")} | _TOOLS
_TYPES = {"i": c_int, "n": c_size_t, "p": c_void_p, "s": c_char_p, "v": None}
_ERRORS = {
    ERROR_INDEX: OutOfRangeError,
    ERROR_INVALID: InvalidError,
    ERROR_TOO_LARGE: InvalidError,
    ERROR_NOT_CONVEX: NotConvexError,
    ERROR_IO: FileError,
    ERROR_NOT_PROVED: NotProvedError,
    ERROR_PRECONDITION: PreconditionError,
    ERROR_STOPPED: StoppedError,
}


def _load() -> dict[str, Any]:
    path = os.environ.get("MICQP_LIBRARY") or str(Path(__file__).with_name("libmicqp.so"))
    try:
        releasing, holding = ctypes.CDLL(path), ctypes.PyDLL(path)
    except OSError as error:
        remedy = "install the package with pip, or set MICQP_LIBRARY to the path of libmicqp.so"
        raise ImportError(f"micqp cannot load its library ({error}): {remedy}") from error
    functions: dict[str, Any] = {}
    for name, signature in SIGNATURES.items():
        function = functions[name] = getattr(releasing if name in _LONG_CALLS else holding, f"micqp_{name}")
        function.restype, *argument_types = (_TYPES[letter] for letter in signature)
        function.argtypes = argument_types
    return functions


FUNCTIONS = _load()


def version() -> str:
    return str(FUNCTIONS["version"]().decode())


def c_string(text: str | bytes) -> bytes:
    encoded = text.encode() if isinstance(text, str) else text
    if b"\0" in encoded:
        raise InvalidError(f"{text!r} holds a NUL character")
    return encoded


class Handle:
    """Owns one object of the library. It is made empty and filled through `out`, so no exception can leak one."""

    __slots__ = ("__del__", "pointer")
    methods: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, kind: str) -> None:
        prefix = f"{kind}_"
        cls.methods = {name.removeprefix(prefix): f for name, f in FUNCTIONS.items() if name.startswith(prefix)}

    def __init__(self) -> None:
        self.pointer = c_void_p()
        # Not a method: a signal handler could run inside one, and Python discards what a finaliser raises.
        self.__del__ = partial(self.methods["free"], self.pointer)

    @property
    def out(self) -> object:
        return byref(self.pointer)

    def error(self, code: int) -> Error:
        message = self.take(self.methods["message"](self.pointer))
        return _ERRORS.get(code, Error)(message.decode(errors="replace"))

    def release(self, address: int | None) -> None:
        """Hands back what the handle lent. Only problems and reports need to, as the others last for one call."""

    def take(self, address: int | None) -> bytes:
        """Copies a string that the handle lent, and releases it."""
        string = c_char_p(address).value or b""
        self.release(address)
        return string

    def call(self, method: str, *arguments: object) -> None:
        if code := self.methods[method](self.pointer, *arguments):
            raise self.error(code)

    def lend(self, method: str, *arguments: object) -> int | None:
        """The address that a getter gives through its last argument, or None if what it gets does not exist."""
        address = c_void_p()
        code = self.methods[method](self.pointer, *arguments, byref(address))
        if code and code != ERROR_ABSENT:
            raise self.error(code)
        return address.value

    def get(self, kind: Any, method: str, *arguments: object) -> Any:
        """The value, of a ctypes type, that a getter gives through its last argument."""
        output = kind()
        if code := self.methods[method](self.pointer, *arguments, byref(output)):
            raise self.error(code)
        return output.value

    def size(self, method: str, *arguments: object) -> int:
        return int(self.get(c_size_t, method, *arguments))

    def string(self, method: str, *arguments: object) -> bytes:
        return self.take(self.get(c_void_p, method, *arguments))

    def text(self, method: str, *arguments: object) -> str:
        return self.string(method, *arguments).decode()


class ProblemHandle(Handle, kind="problem"):
    __slots__ = ()

    @classmethod
    def empty(cls) -> ProblemHandle:
        handle = cls()
        cls.methods["new"](handle.out)
        return handle

    def release(self, address: int | None) -> None:
        self.methods["release_string"](self.pointer, address)


# The toolbox's functions take a problem first, too.
ProblemHandle.methods |= {name: FUNCTIONS[name] for name in _TOOLS}


class SolutionHandle(Handle, kind="solution"):
    __slots__ = ()


class ReportHandle(Handle, kind="report"):
    __slots__ = ()

    def release(self, address: int | None) -> None:
        self.methods["release_string"](self.pointer, address)


class InterruptHandle(Handle, kind="interrupt"):
    __slots__ = ()

    def __init__(self) -> None:
        super().__init__()
        self.methods["new"](self.out)
