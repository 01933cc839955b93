"""Numbers on their way into the library and out of it. Nothing is rounded in either direction."""

from __future__ import annotations

import ctypes
import math
import struct
import sys
from array import array
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple, SupportsFloat

from ._errors import Error, InvalidError
from ._native import BYTES, DECIMAL, DOUBLE, INT64, TEXT, Handle, ProblemHandle, c_string

Number = SupportsFloat | str
"""An int, a Fraction, a Decimal, a float, a NumPy scalar, or text such as "-3/7" or "1e-9"."""

_HEAD = struct.Struct("<BII")  # of a MICQP_BYTES record: its kind, and the lengths of numerator and denominator
_NEGATIVE, _INFINITE = 1, 2
_MEMORY = ctypes.c_ubyte * sys.maxsize  # records state their own lengths, and only those bytes are read
_INFINITIES = {f"{sign}{word}" for sign in ("", "+", "-") for word in ("inf", "infinity")}
_EXACT_IN_A_DOUBLE = 2**53
_HAS_KNOWN_SLOTS = set(getattr(Fraction, "__slots__", ())) == {"_numerator", "_denominator"}


@Rational.register
class Ratio(NamedTuple):
    """A number in lowest terms. Given a `Rational`, `Fraction` skips its gcd, which takes quadratic time."""

    numerator: int
    denominator: int


def fraction(numerator: int, denominator: int) -> Fraction:
    """The fraction of two integers that are known to be coprime, the second positive."""
    if _HAS_KNOWN_SLOTS:
        # The constructor takes several times as long, which counts in a point of many entries.
        number: Any = object.__new__(Fraction)
        number._numerator, number._denominator = numerator, denominator
        return number  # type: ignore[no-any-return]
    ratio: Any = Ratio(numerator, denominator)
    return Fraction(ratio)


class ExactRecord:
    """Pickles its fractions as ratios, since a Fraction would repeat its gcd as it is loaded."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: _packed(value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _unpacked(value) for name, value in state.items()})


def _packed(value: Any) -> Any:
    if type(value) is Fraction:
        return Ratio(value.numerator, value.denominator)
    return tuple(map(_packed, value)) if type(value) is tuple else value


def _unpacked(value: Any) -> Any:
    if type(value) is Ratio:
        return fraction(*value)
    return tuple(map(_unpacked, value)) if type(value) is tuple else value


def _parse(text: str) -> Fraction | float:
    """Uses the library's parser, for one syntax everywhere and a limit on exponents."""
    if text.lower() in _INFINITIES:
        return float(text)
    scratch = ProblemHandle.empty()
    try:
        scratch.call("set_constant", TEXT, c_string(text))
    except InvalidError as error:
        raise InvalidError(f"{text[:40]!r} cannot be read as a number: {str(error).split(': ', 1)[-1]}") from None
    return get_finite(scratch, 1, "get_constant")[0]


def exact(value: Any, decimal: bool) -> Fraction | int | float:
    """The value as a rational, or as a float if it is infinite. With `decimal`, a float is its shortest decimal."""
    if type(value) is int or type(value) is Fraction:
        return value
    if isinstance(value, Rational):
        return fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        return _parse(str(value))
    if not hasattr(value, "as_integer_ratio"):
        if getattr(value, "ndim", None) == 0 and type(value.item()) is not type(value):
            return exact(value.item(), decimal)
        raise TypeError(f"expected a number, not {type(value).__name__}")
    if value != value:
        raise InvalidError("NaN is not a number")
    if value in (math.inf, -math.inf):
        return float(value)
    return Fraction(repr(float(value))) if decimal else fraction(*value.as_integer_ratio())


def _record(value: Fraction | int | float) -> bytes:
    if isinstance(value, float):
        return _HEAD.pack(_INFINITE | (value < 0), 0, 0)
    numerator, denominator = value.numerator, value.denominator
    above, below = (numerator.bit_length() + 7) // 8, (denominator.bit_length() + 7) // 8
    head = _HEAD.pack(numerator < 0, above, below)
    return head + abs(numerator).to_bytes(above, "little") + denominator.to_bytes(below, "little")


def encode(decimal: bool, *vectors: Sequence[Any]) -> tuple[object, ...]:
    """The `format` argument of a call and then its arrays, in the cheapest format that holds them all exactly."""
    types: set[type] = set()
    for vector in vectors:
        types.update(map(type, vector))
    if types <= {int, float}:
        small = int not in types or all(
            -_EXACT_IN_A_DOUBLE < value < _EXACT_IN_A_DOUBLE
            for vector in vectors
            for value in vector
            if type(value) is int
        )
        if small:
            code, letter = (INT64, "q") if float not in types else (DECIMAL if decimal else DOUBLE, "d")
            return code, *[array(letter, vector).tobytes() for vector in vectors]
    return BYTES, *[b"".join([_record(exact(value, decimal)) for value in vector]) for vector in vectors]


def decode(handle: Handle, address: int | None, count: int) -> list[Fraction | None]:
    """Reads records that the handle has lent, and releases them. An infinity becomes None."""
    if address is None:
        raise Error("the library gave no numbers")
    values: list[Fraction | None] = []
    memory, position, zero = memoryview(_MEMORY.from_address(address)), 0, Fraction()
    read_head, head_size, from_bytes = _HEAD.unpack_from, _HEAD.size, int.from_bytes
    for _ in range(count):
        kind, above, below = read_head(memory, position)
        start = position + head_size
        middle = start + above
        position = middle + below
        if kind & _INFINITE:
            values.append(None)
        elif above:
            numerator, denominator = from_bytes(memory[start:middle], "little"), memory[middle:position]
            values.append(fraction(-numerator if kind & _NEGATIVE else numerator, from_bytes(denominator, "little")))
        else:
            values.append(zero)
    handle.release(address)
    return values


def finite(handle: Handle, address: int | None, count: int) -> tuple[Fraction, ...]:
    """As `decode`, for what cannot be infinite."""
    return tuple(decode(handle, address, count))  # type: ignore[arg-type]


def get_finite(handle: Handle, count: int, method: str, *arguments: object) -> tuple[Fraction, ...]:
    """The `count` numbers of a getter that always has them."""
    return finite(handle, handle.lend(method, *arguments, BYTES), count)


def get_number(handle: Handle, method: str, *arguments: object) -> Fraction | None:
    """None if the number is infinite or does not exist."""
    address = handle.lend(method, *arguments, BYTES)
    return None if address is None else decode(handle, address, 1)[0]


def get_vector(handle: Handle, method: str, count: int, *arguments: object) -> tuple[Fraction, ...] | None:
    """None if the vector does not exist."""
    address = handle.lend(method, *arguments, 0, count, BYTES)
    return None if address is None else finite(handle, address, count)
