"""Affine and quadratic functions, and numbers that may be infinite."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

INF = math.inf  # The only float. Arithmetic with it goes through `times` and `total`, since fractions may overflow.
ONE = -1  # The index of the constant 1 in forms and monomials.
ZERO = Fraction(0)
End = Fraction | float
Range = tuple[End, End]
Form = dict[int, Fraction]
Polynomial = dict[tuple[int, int], Fraction]
WHOLE: Range = -INF, INF


def times(a: Fraction, end: End) -> End:
    if isinstance(end, float):
        return end if a > 0 else -end if a < 0 else ZERO
    return a * end


def total(ends: Iterable[End]) -> End:
    """A sum with +∞ is +∞, whatever else it has."""
    ends = list(ends)
    return max((a for a in ends if isinstance(a, float)), default=None) or sum(ends, ZERO)


def scaled(ends: Range, a: Fraction) -> Range:
    return times(a, ends[a < 0]), times(a, ends[a > 0])


def moved(ends: Range, a: Fraction) -> Range:
    return total((ends[0], a)), total((ends[1], a))


def meet(a: Range, b: Range) -> Range:
    return max(a[0], b[0]), min(a[1], b[1])


def inwards(ends: Range) -> Range:
    low, high = ends
    return (
        low if isinstance(low, float) else Fraction(math.ceil(low)),
        high if isinstance(high, float) else Fraction(math.floor(high)),
    )


def gcd(numbers: Iterable[Fraction]) -> Fraction:
    numbers = list(numbers)
    return Fraction(math.gcd(*(a.numerator for a in numbers)), math.lcm(*(a.denominator for a in numbers)))


def rounded_up(end: End, origin: Fraction, step: Fraction) -> End:
    return end if isinstance(end, float) else origin + math.ceil((end - origin) / step) * step


def summed(terms: Iterable[tuple[int, Fraction]]) -> Form:
    """The form with these terms, and without zeros."""
    form: Form = {}
    for j, a in terms:
        form[j] = form[j] + a if j in form else a
    return {j: a for j, a in form.items() if a}


def combined(multiples: Iterable[tuple[Fraction, Form]]) -> Form:
    return summed((j, u * a) for u, form in multiples for j, a in form.items())


def linear(form: Form) -> Form:
    return {j: a for j, a in form.items() if j != ONE}


def composed(form: Form, images: Sequence[Form]) -> Form:
    return combined((a, {ONE: Fraction(1)} if j == ONE else images[j]) for j, a in form.items())


def dot(form: Form, x: Sequence[Fraction]) -> Fraction:
    return sum((a if j == ONE else a * x[j] for j, a in form.items()), ZERO)


def value(p: Polynomial, x: Sequence[Fraction]) -> Fraction:
    x = [*x, Fraction(1)]
    return sum((a * x[i] * x[j] for (i, j), a in p.items()), ZERO)


def plus_products(p: Polynomial, products: Iterable[tuple[Fraction, Form, Form]]) -> Polynomial:
    """A new polynomial, without zeros."""
    p = dict(p)
    for w, left, right in products:
        for i, a in left.items():
            a *= w
            for j, b in right.items():
                key = min(i, j), max(i, j)
                p[key] = p.get(key, 0) + a * b
    return {key: a for key, a in p.items() if a}


def substituted(p: Polynomial, images: Sequence[Form]) -> Polynomial:
    factors: dict[int, Form] = {}
    for (i, j), a in p.items():
        factors.setdefault(i, {})[j] = a
    one = Fraction(1)
    return plus_products({}, ((one, composed({i: one}, images), composed(f, images)) for i, f in factors.items()))


def derivative(p: Polynomial, k: int) -> Form:
    return summed((other, a) for (i, j), a in p.items() for own, other in ((i, j), (j, i)) if own == k)


def tangent(p: Polynomial, z: Form) -> Form:
    """The affine function that touches `p` at `z`."""
    terms: list[tuple[int, Fraction]] = []
    for (i, j), a in p.items():
        if i == ONE:
            terms.append((j, a))
        elif i in z or j in z:
            zi, zj = z.get(i, ZERO), z.get(j, ZERO)
            terms += (i, a * zj), (j, a * zi), (ONE, -a * zi * zj)
    return summed(terms)


def is_nonnegative(p: Polynomial) -> bool:
    """Symmetric elimination of the matrix of `p` made homogeneous, sparsest row first."""
    rows: dict[int, Form] = {}
    for (i, j), a in p.items():
        if a:
            rows.setdefault(i, {})[j] = rows.setdefault(j, {})[i] = 2 * a if i == j else a
    if all(2 * row.get(k, 0) >= sum(map(abs, row.values())) for k, row in rows.items()):
        return True
    while rows:
        k = min(rows, key=lambda i: len(rows[i]))
        row = rows.pop(k)
        pivot = row.pop(k, 0)
        if pivot < 0 or (pivot == 0 and any(row.values())):
            return False
        for i, a in row.items():
            del rows[i][k]
            if a:
                factor = a / pivot
                for j, b in row.items():
                    if j >= i and b:
                        rows[i][j] = rows[j][i] = rows[i].get(j, 0) - factor * b
    return True


def is_convex(p: Polynomial) -> bool:
    return is_nonnegative({key: a for key, a in p.items() if ONE not in key})


def is_convex_on(p: Polynomial, normals: Iterable[Form], n: int) -> bool:
    """Whether `p` is convex along the directions that are orthogonal to the normals."""
    basis = [[Fraction(i == j) for j in range(n)] for i in range(n)]
    for normal in normals:
        if leaving := next((v for v in basis if dot(normal, v)), None):
            rates = [(v, dot(normal, v) / dot(normal, leaving)) for v in basis if v is not leaving]
            basis = [[a - rate * b for a, b in zip(v, leaving)] for v, rate in rates]
    return is_convex(substituted(p, [{k: v[j] for k, v in enumerate(basis) if v[j]} for j in range(n)]))
