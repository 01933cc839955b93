"""`verify` against a second checker, on real and mutated proofs, and under Ctrl-C."""

import io
import os
import random
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import models
import pytest

import micqp
from tests.certificates import second_checker

KEPT = Path(second_checker.__file__).parent
EFFORT = int(os.environ.get("MICQP_EFFORT", "1"))
# It only ends a test that would otherwise hang.
PATIENCE = 30
RECORDS = {"shift", "product", "binary", "switch", "direction", "scale", "split", "bound", "empty", "restart", "point"}
NUMBERS = ["0", "1", "-1", "2", "-3", "1/2", "-1/3", "00", "01", "-0", "+1", "1/0", "Ap-1", "1p200", "-1p200", "1p-200"]


def agreed_verdict(problem, proof, path):
    """The claim and whether the model is changed, or None for an invalid proof, which both checkers must say."""
    path.write_text(proof)
    try:
        (claim, *values), is_changed = second_checker.check(problem, io.BytesIO(proof.encode()))
    except second_checker.Invalid:
        with pytest.raises(micqp.NotProvedError):
            problem.verify(path)
        return None
    proved, bound = problem.verify(path), None
    if claim in ("optimal", "cutoff", "bound") and values != ["none"]:
        bound = second_checker.number(values[0]) * (1 if problem.sense == "minimize" else -1)
    assert (proved.claim, proved.bound, proved.shift is not None or bool(proved.moves)) == (claim, bound, is_changed), (
        proof
    )
    return claim, is_changed


def mixed(rng):
    """Often singular, infeasible, unbounded or not convex, with free integers and an on/off variable."""
    problem, n, sign = micqp.Problem(), rng.randint(1, 5), rng.choice((1, -1))
    problem.set_sense("minimize" if sign == 1 else "maximize")

    def limits():
        end = Fraction(rng.randint(-6, 6), 2)
        return rng.choice([(None, None), (end, None), (None, end), (end, end), (end - 3, end + 3), (0, 1)])

    def form():
        return {j: rng.randint(-4, 4) for j in range(n)}

    for _ in range(n):
        problem.add_variables(1, *limits(), integer=rng.random() < 0.7)
    problem.add_variables(1, 0, None)
    problem.add_variables(1, 0, 1, integer=True)
    problem.add_row({n: 1, n + 1: -9}, None, 0)
    problem.add_square({n: 1}, rng.randint(1, 5), sign)
    problem.set_costs([Fraction(rng.randint(-9, 9), 2) for _ in range(n)] + [-4 * sign, rng.randint(0, 9) * sign])
    for _ in range(rng.randint(0, n + 1)):
        problem.add_square(form(), Fraction(rng.randint(-9, 9), 3), sign * rng.choice((1, 1, 1, 1, 2, -1)))
    for _ in range(rng.randint(0, 3)):
        problem.add_row(form(), *limits())
    return problem


def mutated(proof, n, rng):
    """The proof with a record dropped, repeated, moved or added, or with a word changed."""
    lines = proof.splitlines()
    at, other = (rng.randrange(2, len(lines) - 1) for _ in range(2))
    x, z, w = f"x{rng.randrange(n)}", f"x{rng.choice((n - 1, rng.randrange(n)))}", rng.choice(NUMBERS)
    match rng.randrange(8):
        case 0:
            del lines[at]
        case 1:
            lines.insert(other, lines[at])
        case 2:
            lines.insert(other, lines.pop(at))
        case 3 | 4:
            added = [f"shift {x}:{w}", f"binary {z} {w}", f"switch {z} {rng.randrange(2)} {x} 0 {w}", "restart"]
            added += [f"product {rng.choice((z, 'r0', 'r1'))} 1 {x}:{w}", f"scale r0 {w}", f"split {at - 2} {x} {w}"]
            lines.insert(at, rng.choice(added))
        case 5:
            lines[-2] = "claim " + rng.choice(["infeasible", "bound none", f"bound {w}", f"cutoff {w}"])
        case _:
            if numbers := list(re.finditer(r"(?<=[ :*])-?[0-9][^ ]*|(?<= [xrd])[0-9]+", lines[at])):
                start, end = rng.choice(numbers).span()
                lines[at] = lines[at][:start] + w + lines[at][end:]
    return "\n".join(lines) + "\n"


def test_both_checkers_agree_on_the_solvers_proofs_and_their_mutations(tmp_path):
    path, real, mutations, kinds = tmp_path / "proof", Counter(), Counter(), set()
    for seed in range(120 * EFFORT):
        rng = random.Random(seed)
        problem = models.small(seed) if seed % 6 == 0 else mixed(rng)
        options = rng.choice([{}, {}, {}, {"strategy": "lenstra"}, {"node_limit": 1}, {"cutoff": 0}])
        problem.solve(certificate=path, convexify=True, **options)
        proof = path.read_text()
        real[agreed_verdict(problem, proof, path)] += 1
        for _ in range(20):
            mutation = mutated(proof, problem.num_variables, rng)
            verdict = agreed_verdict(problem, mutation, path)
            mutations[verdict is not None] += 1
            kinds.update(line.split()[0] for line in mutation.splitlines() if verdict)
    assert None not in real
    assert {claim for claim, _ in real} == {"optimal", "infeasible", "unbounded", "cutoff", "bound"}
    assert {shifted for _, shifted in real} == {False, True}
    assert min(mutations[True], mutations[False]) > 300
    assert kinds >= RECORDS


def test_both_checkers_agree_on_mutations_of_a_proof_with_every_rewrite(tmp_path):
    problem, rng = micqp.Problem.read(KEPT / "version1.lp"), random.Random(1)
    proof = re.sub(r"(?m)^(#.*)?\n", "", (KEPT / "version1.proof").read_text())
    mutations = (mutated(proof, problem.num_variables, rng) for _ in range(600 * EFFORT))
    verdicts = Counter(agreed_verdict(problem, mutation, tmp_path / "proof") for mutation in mutations)
    assert min(verdicts["optimal", False], verdicts[None]) > 30


def test_both_checkers_agree_on_proofs_about_repaired_models(tmp_path):
    path, real, mutations = tmp_path / "proof", Counter(), Counter()
    for seed in range(40 * EFFORT):
        rng, problem = random.Random(seed), micqp.Problem()
        point = [rng.randint(-2, 2), rng.random(), rng.random()]
        problem.add_variables(3, -3, [3, point[1], 3], integer=[True, False, False])
        problem.set_costs([rng.random() - 0.5 for _ in point])
        for row in [[rng.choice((rng.random(), 1 / 3, 0.7)) for _ in point] for _ in range(3)]:
            side = sum(a * x for a, x in zip(row, point)) + rng.choice((0, 0, 0, 0.01))
            problem.add_row(dict(enumerate(row)), side, rng.choice((side, None)))
        problem.solve(certificate=path, tolerance="1e-9")
        proof = path.read_text()
        real[agreed_verdict(problem, proof, path)] += 1
        mutations.update(agreed_verdict(problem, mutated(proof, 3, rng), path) is None for _ in range(20))
    assert set(real) == {("optimal", True), ("infeasible", True)}
    assert min(mutations[True], mutations[False]) > 50


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("version1", ("optimal", False)),
        ("version2", ("optimal", True)),
        ("false_proof_binary", None),
        ("false_proof_indefinite", None),
    ],
)
def test_both_checkers_judge_the_kept_proofs_rightly(tmp_path, name, verdict):
    problem = micqp.Problem.read(KEPT / f"{name}.lp")
    assert agreed_verdict(problem, (KEPT / f"{name}.proof").read_text(), tmp_path / "proof") == verdict


def test_ctrl_c_stops_a_check_that_would_not_end(tmp_path):
    os.mkfifo(pipe := tmp_path / "proof")

    def write_until_the_reader_leaves():
        with open(pipe, "wb", buffering=0) as proof:
            proof.write(b"micqp-proof 1\n")
            os.kill(os.getpid(), signal.SIGINT)
            deadline = time.monotonic() + PATIENCE
            while time.monotonic() < deadline:
                proof.write(b"#\n" * 1000)

    original = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(1) as pool:
            writer = pool.submit(write_until_the_reader_leaves)
            with pytest.raises(KeyboardInterrupt):
                models.small(1).verify(pipe)
    finally:
        signal.signal(signal.SIGINT, original)
    assert isinstance(writer.exception(), BrokenPipeError)


def test_the_time_limit_of_a_solve_does_not_stop_the_check_in_c(tmp_path):
    problem, report = models.endless(), micqp._native.ReportHandle()
    assert problem.solve(time_limit=0, certificate=tmp_path / "proof").status == "time_limit"
    # `Problem.verify` would lift the limit first, which a C program does not.
    problem._handle.call("verify", bytes(tmp_path / "proof"), report.out)
    assert report.text("get_kind") == "bound"
