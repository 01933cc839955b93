"""`verify` against a second checker, on kept and mutated proofs, and under Ctrl-C."""

import gzip
import os
import random
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import models
import pytest

import micqp
from tests.certificates import second

KEPT = Path(second.__file__).parents[1]
EFFORT = int(os.environ.get("MICQP_EFFORT", "1"))
# It only ends a test that would otherwise hang.
PATIENCE = 30
RECORDS_1 = {"shift", "product", "binary", "switch", "direction", "scale", "split", "bound", "empty", "restart"}
NUMBERS = ["0", "1", "-1", "2", "-3", "1/2", "-1/3", "00", "01", "-0", "+1", "1/0", "Ap-1", "1p200", "-1p200", "1p-200"]
# The solver no longer writes format 1. These have the claims and the record that the kept sample lacks.
FORMAT_1 = [
    (
        "Minimize; x + y; Subject To; 2 x - 2 y = 1; General; x y",
        "model 2 1 min; direction d0 x0:1 x1:-1; split 0 d0 0; empty 1 r0:1 d0:-2; empty 2 r0:-1 d0:2"
        "; claim infeasible",
    ),
    (
        "Maximize; x + y + [ - 2 y^2 ] / 2; Subject To; x - y >= 1; General; x",
        "model 2 1 max; point 2 4 1; claim unbounded 1 1 0",
    ),
    (
        "Minimize; x + y + [ - 2 x^2 ] / 2; Subject To; x + y >= 1; Bounds; x <= 3; General; x",
        "model 2 1 min; shift x0:2; bound 0 1 0 1 r0:1; claim cutoff 1/2",
    ),
]


def agreed_verdict(problem, proof, path):
    """The claim and whether the model is changed, or None for an invalid proof, which both checkers must say."""
    path.write_text(proof)
    try:
        (claim, *values), is_changed = second.check(problem, proof.encode())
    except second.Invalid:
        with pytest.raises(micqp.NotProvedError):
            problem.verify(path)
        return None
    proved, bound = problem.verify(path), None
    if claim in ("optimal", "cutoff", "bound") and values != ["none"]:
        bound = second.number(values[0]) * (1 if problem.sense == "minimize" else -1)
    assert (proved.claim, proved.bound, proved.shift is not None or bool(proved.moves)) == (claim, bound, is_changed), (
        proof
    )
    return claim, is_changed


def mutated(proof, rng):
    """The proof with a record dropped, repeated, moved or added, or with a word changed."""
    lines = proof.splitlines()
    at, other = (rng.randrange(2, len(lines) - 1) for _ in range(2))
    n, words = int(lines[1].split()[1]), lines[at].split()
    x, z, w = f"x{rng.randrange(n)}", f"x{rng.choice((n - 1, rng.randrange(n)))}", rng.choice(NUMBERS)
    node, s = rng.choice((0, rng.randrange(5))), rng.randrange(2)
    match rng.randrange(11):
        case 0:
            del lines[at]
        case 1:
            lines.insert(other, lines[at])
        case 2:
            lines.insert(other, lines.pop(at))
        case 3 | 4:
            added = [f"shift {x}:{w}", "restart", f"split {node} {x} {w}"]
            if lines[0] == "micqp-proof 1":
                added += [f"binary {z} {w}", f"switch {z} {s} {x} 0 {w}", f"scale r0 {w}"]
                added += [f"product {rng.choice((z, 'r0', 'r1'))} 1 {x}:{w}"]
            else:
                added += ["grid", "convex", "cover", "reset", f"exclude {node}", f"merge {node} {x}", f"flip {z} {s}"]
                added += [f"close {node} {w}", f"pair {node} {x} {z}", f"imply {node} {z} {x}", f"switch {x}"]
                added += [f"reuse {z} {x}", f"fix {node} {w} {x}<={rng.choice(NUMBERS)}"]
            lines.insert(at, rng.choice(added))
        case 5:
            lines[-2] = "claim " + rng.choice(["infeasible", "bound none", f"bound {w}", f"cutoff {w}"])
        case 6:
            k = rng.randrange(len(words))
            words[k : k + 1] = rng.choice(([], [words[k]] * 2, [rng.choice(words)]))
            lines[at] = " ".join(words) or "#"
        case _:
            if numbers := list(re.finditer(r"(?<=[ :*=])-?[0-9][^ ]*|(?<= [xrd])[0-9]+", lines[at])):
                old = rng.choice(numbers)
                if words[0] in ("square", "enumerate"):
                    # A large change can leave more points than any checker gets through.
                    w = str(second.number(old[0]) * rng.choice((1023, 1025)) / 1024)
                elif re.fullmatch("-?[0-9]+", old[0]) and rng.random() < 0.5:
                    w = str(int(old[0]) + rng.choice((-1, 1)))
                lines[at] = lines[at][: old.start()] + w + lines[at][old.end() :]
    return "\n".join(lines) + "\n"


def kept(name):
    return micqp.Problem.read(KEPT / f"{name}.lp"), re.sub(r"(?m)^(#.*)?\n", "", (KEPT / f"{name}.proof").read_text())


def test_both_checkers_agree_on_mutations_of_proofs_in_format_1(tmp_path):
    samples, rng, verdicts, kinds = [kept("version1")], random.Random(1), Counter(), set()
    for model, records in FORMAT_1:
        (lp := tmp_path / "model.lp").write_text(model.replace("; ", "\n") + "\nEnd\n")
        samples.append((micqp.Problem.read(lp), f"micqp-proof 1; {records}; end; ".replace("; ", "\n")))
    for problem, proof in samples:
        assert agreed_verdict(problem, proof, tmp_path / "proof"), proof
        kinds.update(line.split()[0] for line in proof.splitlines())
        verdicts.update(agreed_verdict(problem, mutated(proof, rng), tmp_path / "proof") for _ in range(200 * EFFORT))
    assert kinds >= RECORDS_1
    assert min(verdicts[claim, False] for claim in ("optimal", "infeasible", "unbounded", "bound")) > 10
    assert min(verdicts["cutoff", True], verdicts[None]) > 10


@pytest.mark.parametrize("name", ["version1", "repaired"])
def test_both_checkers_read_compressed_proofs_to_their_end(tmp_path, name):
    (problem, proof), path = kept(name), tmp_path / "proof.gz"
    path.write_bytes(packed := gzip.compress(proof.encode()))
    assert problem.verify(path).claim == second.check(problem, packed)[0][0] == "optimal"
    path.write_bytes(packed[:-4])
    with pytest.raises(micqp.Error):
        problem.verify(path)
    with pytest.raises(second.Invalid):
        second.check(problem, packed[:-4])


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("version1", ("optimal", False)),
        ("repaired", ("optimal", True)),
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
