"""The words of a proof."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

NUMBER = re.compile(r"(-?[0-9]+)(?:/([0-9]+))?|(-?[0-9a-fA-F]+)p(-?[0-9]+)")
WORD = re.compile(r"[^ \t\r\n\f]+")
MAX_EXPONENT = 2200
# What Python raises for a record of an unknown kind, with the wrong count of words, or that names nothing.
MALFORMED = AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError


class Invalid(Exception):
    """A record breaks a rule of the format."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def number(word: str) -> Fraction:
    if not (match := NUMBER.fullmatch(word)):
        raise Invalid(f"{word} is no number")
    if match[1]:
        return Fraction(int(match[1]), int(match[2] or 1))
    require(abs(int(match[4])) <= MAX_EXPONENT, "the exponent is too large")
    return int(match[3], 16) * Fraction(2) ** int(match[4])


def positive(word: str) -> Fraction:
    require((value := number(word)) > 0, f"{word} is not positive")
    return value


def index(word: str) -> int:
    require(re.fullmatch("[0-9]+", word), f"{word} is no index")
    return int(word)


def named(word: str, letter: str, count: int) -> int:
    """The index in a name such as `x3`."""
    require(word[:1] == letter and index(word[1:]) < count, f"there is no {word} among the {letter}")
    return int(word[1:])


def weighted(words: Iterable[str], letter: str, count: int) -> list[tuple[int, Fraction]]:
    """Words such as `x3:1/2`, as they stand."""
    return [(named(name, letter, count), number(a)) for name, a in (word.split(":") for word in words)]


def increasing(words: Iterable[str], n: int) -> dict[int, Fraction]:
    terms = weighted(words, "x", n)
    require(all(a[0] < b[0] for a, b in pairwise(terms)), "the terms are out of order")
    return dict(terms)


def vector(words: Sequence[str], n: int) -> list[Fraction]:
    require(len(words) == n + 1, "the vector has the wrong length")
    require((divisor := positive(words[0])).denominator == 1, "the divisor is no integer")
    return [number(word) / divisor for word in words[1:]]
