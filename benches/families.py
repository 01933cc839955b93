"""Write the benchmark families as LP files: python -m benches.families FOLDER [SEED]."""

from __future__ import annotations

import random
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

Vec = list[int]
Mat = list[Vec]
Range = tuple[int | None, int | None]


@dataclass
class Model:
    """min x'Hx + h'x + c, with the first p variables integer."""

    p: int
    H: Mat
    h: Vec
    c: int
    bounds: list[Range]
    rows: list[tuple[Vec, str, int]] = field(default_factory=list)
    lattice: tuple[Mat, Vec] | None = None  # A and b, if this is min |Ax - b|^2 over all integer x

    def lp(self) -> str:
        n = len(self.h)

        def join(terms: list[str]) -> str:
            return "\n   ".join(" ".join(terms[i : i + 6]) for i in range(0, len(terms), 6))

        def linear(a: Vec) -> str:
            return join([f"{v:+d} x{j}" for j, v in enumerate(a) if v] or ["0 x0"])

        squares = [
            f"{2 * v:+d} x{i}^2" if i == j else f"{4 * v:+d} x{i} * x{j}"
            for i in range(n)
            for j in range(i, n)
            if (v := self.H[i][j])
        ]
        objective = linear(self.h) + (f"\n + [ {join(squares)} ] / 2" if squares else "")
        lines = ["Minimize", f" obj: {objective}" + (f" {self.c:+d}" if self.c else ""), "Subject To"]
        lines += [f" r{i}: {linear(a)} {op} {b}" for i, (a, op, b) in enumerate(self.rows)]
        lines.append("Bounds")
        for j, (lo, hi) in enumerate(self.bounds):
            lines.append(f" {'-inf' if lo is None else lo} <= x{j} <= {'+inf' if hi is None else hi}")
        if self.p:
            lines += ["General", " " + join([f"x{j}" for j in range(self.p)])]
        return "\n".join([*lines, "End", ""])


def dot(a: Vec, b: Vec) -> int:
    return sum(x * y for x, y in zip(a, b))


def draw(rng: random.Random, m: int, n: int, size: int) -> Mat:
    return [[rng.randint(-size, size) for _ in range(n)] for _ in range(m)]


def sparse(rng: random.Random, n: int, count: int, size: int) -> Vec:
    row = [0] * n
    for j in rng.sample(range(n), min(n, count)):
        row[j] = rng.choice((-1, 1)) * rng.randint(1, size)
    return row


def least_squares(p: int, A: Mat, b: Vec, bounds: list[Range]) -> Model:
    columns = [list(c) for c in zip(*A)]
    H = [[0] * len(columns) for _ in columns]
    for row in A:
        entries = [(j, v) for j, v in enumerate(row) if v]
        for i, u in entries:
            for j, v in entries:
                H[i][j] += u * v
    return Model(p, H, [-2 * dot(u, b) for u in columns], dot(b, b), bounds)


def closest_vector(rng: random.Random, p: int) -> tuple[Mat, Vec]:
    A = draw(rng, p, p, 100)
    t = [rng.randint(-5000, 5000) for _ in range(p)]
    return A, [dot(a, t) // 1000 for a in A]


def cvp(rng: random.Random, p: int) -> Model:
    """Integer least squares with free variables."""
    lattice = closest_vector(rng, p)
    return replace(least_squares(p, *lattice, [(None, None)] * p), lattice=lattice)


def box(rng: random.Random, p: int) -> Model:
    """Integer least squares over {-1, 0, 1}."""
    A = draw(rng, p + p // 4, p, 30)
    t = [rng.randint(-1000, 1000) for _ in range(p)]
    return least_squares(p, A, [dot(a, t) // 1000 for a in A], [(-1, 1)] * p)


def mixed(rng: random.Random, p: int, n: int, rank: int | None = None) -> Model:
    """Few general integers coupled to many continuous variables by rows and objective."""

    def coupled(size: int) -> Vec:
        return sparse(rng, p, 4, 3 * size) + sparse(rng, n - p, 5, size)

    A = [coupled(9) for _ in range(rank or n)]
    if rank is None:
        A += [[int(i == j) for j in range(n)] for i in range(n)]
    inside = [rng.randint(-20, 20) for _ in range(n)]
    model = least_squares(p, A, [dot(a, inside) + rng.randint(-300, 300) for a in A], [(-50, 50)] * n)
    model.h = [v + rng.randint(-200, 200) for v in model.h]
    for i in range(n // 2):
        a = coupled(9)
        model.rows.append((a, "=", dot(a, inside)) if i % 8 == 0 else (a, "<=", dot(a, inside) + rng.randint(1, 40)))
    return model


def knapsack(rng: random.Random, p: int) -> Model:
    """One equality with large, nearly parallel coefficients, and a separable objective."""
    a = [rng.randint(1, 9) * 12_223 + rng.randint(-40, 40) for _ in range(p)]
    weights = [[rng.randint(1, 5) * (i == j) for j in range(p)] for i in range(p)]
    model = least_squares(p, weights, [rng.randint(0, 12) for _ in range(p)], [(0, 12)] * p)
    model.rows.append((a, "=", dot(a, [rng.randint(0, 12) for _ in range(p)])))
    return model


def split(rng: random.Random, m: int) -> Model:
    """Market split: m equalities in 9(m - 1) binaries, with a planted solution."""
    p = 9 * (m - 1)
    model = least_squares(p, draw(rng, 3, p, 9), [rng.randint(-40, 40) for _ in range(3)], [(0, 1)] * p)
    planted = [rng.randint(0, 1) for _ in range(p)]
    for _ in range(m):
        a = [rng.randint(0, 99) for _ in range(p)]
        model.rows.append((a, "=", dot(a, planted)))
    return model


def skew(rng: random.Random, base: Model, bits: int) -> Model:
    """The base model in other lattice coordinates: the optimal value is unchanged."""
    n, p = len(base.h), base.p
    if p < 2:
        raise ValueError("skewing needs two integer variables")
    columns = [[int(i == j) for i in range(n)] for j in range(n)]
    while max(abs(v) for c in columns for v in c).bit_length() < bits:
        i = rng.randrange(p)
        j = rng.choice([k for k in range(n) if k != i])
        sign = rng.choice((-1, 1))
        columns[i] = [u + sign * v for u, v in zip(columns[i], columns[j])]
    HM = [[dot(r, c) for r in base.H] for c in columns]
    rows = list(base.rows)
    for j, (lo, hi) in enumerate(base.bounds):
        unit = [int(i == j) for i in range(n)]
        rows += [(unit, op, v) for op, v in ((">=", lo), ("<=", hi)) if v is not None]
    return Model(
        p,
        [[dot(u, v) for v in HM] for u in columns],
        [dot(base.h, c) for c in columns],
        base.c,
        [(None, None)] * n,
        [([dot(a, c) for c in columns], op, b) for a, op, b in rows],
    )


def needle(rng: random.Random, p: int, bits: int) -> Model:
    """The point nearest to the apex of a narrow cone: no one basis suits every level set."""
    big = 1 << bits
    axis = [rng.randint(big // 2, big) for _ in range(p)]
    apex = [rng.randint(1, 999) for _ in range(p)]
    A = [[1000 * (i == j) for j in range(p)] for i in range(p)]
    model = least_squares(p, A, apex, [(-big, big)] * p)
    normals = [[axis[j] * (i == 0) - axis[0] * (i == j) for i in range(p)] for j in range(1, p)]
    normals.append([-sum(c) for c in zip(*normals)])
    for normal in normals:
        a = [v - rng.randint(1, 1 << bits // 4) for v in normal]
        model.rows.append(([1000 * v for v in a], "<=", dot(a, apex)))
    return model


def cube(n: int, shear: int = 10) -> Model:
    """Klee and Minty's cube in y[j] = x[j] + shear * x[j + 1], beside one binary. Its least value is 1 - 5^n."""

    def sheared(a: Vec) -> Vec:
        return [0, *(v + shear * before for v, before in zip(a, [0, *a]))]

    model = least_squares(1, [[3] + [0] * n], [1], [(0, 1)] + [(None, None)] * n)
    model.h = [u - v for u, v in zip(model.h, sheared([2 ** (n - 1 - j) for j in range(n)]))]
    model.rows += [(sheared([int(i == j) for j in range(n)]), ">=", 0) for i in range(n)]
    for i in range(n):
        model.rows.append((sheared([2 << (i - j) if j < i else int(i == j) for j in range(n)]), "<=", 5 ** (i + 1)))
    return model


def stream(seed: int, name: str) -> random.Random:
    return random.Random(f"{seed}/{name}")


def instances(seed: int) -> Iterator[tuple[str, Model]]:
    for p, n in ((2, 4), (3, 6), (4, 8), (4, 12), (6, 12)):
        yield (name := f"tiny/p{p}-n{n}"), mixed(stream(seed, name), p, n)
    for p in (10, 20, 25, 30, 35, 40, 45):
        yield (name := f"cvp/p{p}"), cvp(stream(seed, name), p)
    for p in (20, 30, 40, 50):
        yield (name := f"box/p{p}"), box(stream(seed, name), p)
    for p, n in ((5, 50), (10, 50), (20, 50), (10, 100), (20, 100), (30, 100), (10, 200), (20, 200), (10, 500)):
        yield (name := f"mixed/p{p}-n{n}"), mixed(stream(seed, name), p, n)
    for p, n in ((5, 40), (10, 40), (15, 80), (20, 80), (10, 200)):
        yield (name := f"singular/p{p}-n{n}"), mixed(stream(seed, name), p, n, rank=n // 3)
    for p in (8, 12, 16, 20):
        yield (name := f"knapsack/p{p}"), knapsack(stream(seed, name), p)
    for m in (3, 4, 5):
        yield (name := f"split/m{m}"), split(stream(seed, name), m)
    base = mixed(stream(seed, "skew"), 6, 16)
    for bits in (0, 4, 8, 16, 64, 640):
        yield (name := f"skew/b{bits}"), skew(stream(seed, name), base, bits)
    for p, bits in ((2, 24), (2, 240), (3, 24), (3, 240), (4, 24), (4, 240), (5, 40)):
        yield (name := f"needle/p{p}-b{bits}"), needle(stream(seed, name), p, bits)


def main(folder: str, seed: str = "1") -> None:
    for name, model in instances(int(seed)):
        path = Path(folder, name + ".lp")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(model.lp())


if __name__ == "__main__":
    main(*sys.argv[1:])
