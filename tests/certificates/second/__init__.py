"""Checks proofs of both formats in plain fractions. It is written from their specifications alone."""

import gzip
import zlib

import micqp

from .format1 import Format1
from .format2 import Format2
from .model import Model
from .text import MALFORMED, WORD, Invalid, number, require

__all__ = ["Invalid", "check", "number"]

GZIP_MAGIC = b"\x1f\x8b"
MAX_FIRST_LINE_BYTES = 80


def check(problem: micqp.Problem, proof: bytes) -> tuple[list[str], bool]:
    """Returns the words of the claim and whether it is about a shifted or repaired model, or raises `Invalid`."""
    try:
        first, *lines = (gzip.decompress(proof) if proof.startswith(GZIP_MAGIC) else proof).split(b"\n")
    except (OSError, EOFError, zlib.error) as error:
        raise Invalid(f"the compression: {error!r}") from error
    opening = WORD.findall(first.decode("utf-8-sig", "replace"))
    require(opening in (["micqp-proof", "1"], ["micqp-proof", "2"]) and len(first) < MAX_FIRST_LINE_BYTES, "no proof")
    require(not problem.row_quadratics(), "the model has a quadratic row")
    model = Model(problem)
    checker = Format1(model) if opening[1] == "1" else Format2(model)
    numbered = enumerate((WORD.findall(line.decode("latin-1")) for line in lines), 2)
    records = ((k, words) for k, words in numbered if words and not words[0].startswith("#"))
    require(next((words for _, words in records), None) == model.header, "the proof is about another model")
    for k, (kind, *words) in records:
        try:
            checker.take(kind, *words)
        except (Invalid, *MALFORMED) as error:
            raise Invalid(f"line {k}, {kind}: {error!r}") from error
        if kind == "claim":
            require([rest for _, rest in records] == [["end"]], "the claim is not followed by `end` alone")
            return words, vars(checker.model) != vars(Model(problem))
    raise Invalid("there is no claim")
