"""For each rule of format 2, a proof that is just valid, and twins that break the rule by as little as they can.

Semicolons end lines. `{a|b|c}` reads `a` in the valid proof, and gives one forgery with `b` and one with `c`.
"""

import random
import re
from collections import Counter

import pytest
from test_certificates import EFFORT, agreed_verdict, mutated

import micqp

CHOICE = re.compile(r"\{([^{}]*)\}")
RECORDS = {"form", "split", "derive", "propagate", "merge", "exclude", "restart", "enter", "leave", "reset", "product"}
RECORDS |= {"square", "convex", "curvatures", "grid", "tangent", "farkas", "pair", "close", "fix", "growth", "cover"}
RECORDS |= {"enumerate", "map", "new", "old", "free", "flip", "switch", "imply", "point", "claim", "repair", "lower"}
RECORDS |= {"upper", "coefficient", "cost", "shift", "reuse"}

FREE = "Minimize; [ 2 x^2 + 2 y^2 ] / 2; Subject To; 2 x + 2 y >= 3; Bounds; x free; y free; General; x y"
BOX = "Minimize; x + y; Subject To; 2 x + 2 y >= 3; Bounds; x <= 3; y <= 3; General; x"
ON_OFF = "Minimize; - 4 x + 3 z + [ 2 x^2 ] / 2; Subject To; x - 10 z <= 0; Binary; z"
COUPLED = "Minimize; [ 2 x^2 + 2 x * y + 2 y^2 ] / 2; Subject To; Bounds; -2 <= x <= 2; -2 <= y <= 2; General; x y"
SLOPE = "Minimize; x; Subject To; Bounds; x <= 9; General; x"
EVEN = "Minimize; 2 x; Subject To; Bounds; 1 <= x <= 3; General; x"
BOWL = "Minimize; [ 2 x^2 ] / 2; Subject To; Bounds; x free"
VALLEY = "Minimize; 0 x + 0 y + [ 2 x^2 - 4 x * y + 4 y^2 ] / 2; Subject To; x - y <= 0; Bounds; x free; y >= 1"
LINE = "Minimize; x + 0 y; Subject To; x - 2 y = 1; Bounds; x <= 9; y free; General; x y"
CUT = "Minimize; - x - y + [ 4 x * y ] / 2; Subject To; x - y >= 1; Binary; x y"
SADDLE = "Minimize; 0 x + 0 y + [ - 2 x^2 ] / 2; Subject To; Bounds; x <= 1; y <= 1"
SEMI = "Minimize; x + 0 z; Subject To; z = 1 -> x >= 3; Bounds; 2 <= x <= 5; Binary; z; Semi-continuous; x"
SETS = "Minimize; - x - y - w; Subject To; SOS; s: S2:: x:1 y:2 w:3"
SEMI_RAY = "Minimize; - x + 0 z; Subject To; z = 1 -> x <= 3; Bounds; x >= 2; Binary; z; Semi-continuous; x"
LOT = "Minimize; x + 0 z + 0 y; Subject To; x - 5 z <= 0; Bounds; 2 <= x <= 5; z <= 1; General; z; Semi-continuous; x"
CHOICES = "Minimize; 0 x + 0 z + 0 y + 0 w; Subject To; Binary; z w; SOS; s: S1:: x:1 y:2"

SUM = "form d0 x0:1 x1:1"
FLAT = "convex; tangent 1 1 0"
LINK = "form d0 x0:1 x1:-10; split 0 x1 0; propagate 1 x0 <= 0 d0"
GROWN = "convex; growth -1 x0:1 x0:-1; tangent 1 1 0 x0:1; cover x0:1; tangent 1 1 0 x0:-1; cover x0:-1"
SAME = "map 2; new 0 x0:1; new 0 x1:1; old 0 x0:1; old 0 x1:1"

PROOFS = {
    "form": (BOX, "form {d0|d1|d00} x0:1 x1:2 {x0:1|x0:2|x2:1}; derive 0 d0 >= 3 d0:1"),
    "rounded ends": (FREE, "form d0 x0:1/2 x1:1/2; derive 0 d0 >= {1|101/100} d0:1"),
    "zero form": (BOX, "form d0 x0:1 x0:-1; split 0 d0 {0|-1}; farkas 1; close 2 inf"),
    "split of an integer": (BOX, "split 0 x0 1; derive 2 x0 >= {2|3}; derive 1 x0 <= {1|0}"),
    "split of a real": (BOX, "split 0 x1 1; derive 2 x1 >= {1|101/100}"),
    "split of a half": (BOX, "form d0 x0:1/2; split 0 d0 0; derive 2 x0 >= {0|1}"),
    "split at a half": (BOX, "form d0 x0:2; split 0 d0 3/2; derive 2 x0 >= {1|2}"),
    "derive": (BOX, f"{SUM}; derive 0 x1 >= {{-3/2|-149/100}} d0:1; derive 0 d0 <= {{6|599/100}}"),
    "repeated multipliers": (BOX, f"{SUM}; derive 0 d0 >= 3/2 {{d0:1/2 d0:1/2|d0:2 d0:-1}}"),
    "propagate": (BOX, f"{SUM}; split 0 x1 1; propagate {{1|0|2}} x0 >= {{1|2}} d0"),
    "propagate a real": (BOX, f"{SUM}; split 0 x0 0; propagate 1 x1 {{>=|<=}} {{3/2|2}} d0"),
    "merge": (BOX, f"{SUM}; split 0 x0 0; propagate 1 x1 >= 1 d0; merge {{1|0}} x1; derive 0 x1 >= {{0|1/100}}"),
    "merge of an empty part": (
        BOX,
        f"{SUM}; split 0 x1 0; split 1 x0 {{1|2}}; farkas 1 d0:1; close 3 inf; {{merge 4 x0|#}}; derive 1 x0 >= 2",
    ),
    "fact added above": (SLOPE, f"{FLAT}; split 0 x0 6; fix 0 5 x0<=4; exclude 3; {{merge 4 x0|#}}; close 2 inf"),
    "exclude": (
        SLOPE,
        f"{FLAT}; split 0 x0 4; close 2 5; {{exclude 2|#}}; merge 1 x0; derive 0 x0 <= 4; exclude 2; restart"
        "; tangent 1 1 0; close 0 0; exclude 0; claim {bound 0|cutoff 0|infeasible}",
    ),
    "exclude without a bound": (SLOPE, f"{FLAT}; {{close 0 0|#}}; exclude 0; restart; claim bound 0"),
    "exclude below an empty node": (
        SLOPE,
        f"{FLAT}; close 0 0; split 0 x0 {{-1|0}}; split 1 x0 5; exclude 3; claim bound 0",
    ),
    "restart": (SLOPE, f"{FLAT}; split 0 x0 4; {{#|restart|restart; split 0 x0 4}}; close 2 5"),
    "two splits of a node": (
        SLOPE,
        f"{FLAT}; split 0 x0 4; split 0 x0 5; close 2 5; close 3 0; {{close 4 6|#}}; claim bound 0",
    ),
    "enter": (SLOPE, f"split 0 x0 4; enter {{2|1}}; {FLAT}; close 0 5; leave; exclude 2; merge 1 x0"),
    "leave": (SLOPE, f"enter 0; {FLAT}; close 0 0; exclude 0; {{leave|#|leave; leave}}; claim {{bound 0|cutoff 0}}"),
    "what enter hides": (SLOPE, f"{FLAT}; enter 0; {{{FLAT}|#|tangent 1 1 0|enter 0}}; close 0 0; leave"),
    "what leave drops": (EVEN, f"enter 0; {FLAT}; close 0 2; leave; {{convex|#}}; tangent 1 1 0; claim bound 2"),
    "reset": (SLOPE, f"{FLAT}; close 0 0; exclude 0; {{#|reset}}; claim bound 0"),
    "product": (LINE, "form d0 x0:1 x1:-2; product 0 d0 {1|0} x1 7 1; product 0 {d0|x0} 1 x1 7 -1; convex"),
    "product of parts": (
        ON_OFF,
        f"{LINK}; product {{1|0|2}} x0 {{0|1}} x1 {{1|0}} -4; product 1 x1 0 x1 1 {{4|3}}; {{convex|#}}"
        "; tangent 1 1 0 x0:2 x1:1; close 0 {-1|-99/100}; point 1 2 1; claim optimal -1",
    ),
    "product below a part": (ON_OFF, "split 0 x0 1; split {0|1} x1 0; product 3 x1 0 x1 1 1"),
    "product drops convexity": (ON_OFF, "split 0 x1 0; convex; {#|product 1 x1 0 x1 1 -1}; tangent 1 1 0"),
    "product drops the step": (ON_OFF, f"split 0 x1 0; {FLAT}; {{#|product 1 x1 0 x1 1 1}}; split 0 x0 0; close 3 0"),
    "square": (COUPLED, "square {0|-1/100} 5 x0:1"),
    "convex": (COUPLED, "square {3/4|76/100} 5 x0:1; convex; square 3/4 0 x1:1; convex"),
    "curvatures": (
        COUPLED,
        "{convex|#}; curvatures x0:{1/2|51/100|-1} {x1:1/2|x0:1/2}; tangent 1 1 {1|0|2}; split 0 x0 1"
        "; close 2 {199/100|201/100}",
    ),
    "held": (
        COUPLED,
        "convex; curvatures x0:1; tangent 1 1 1 {x1:0|x1:1}; split 0 x0 1; split 2 x1 0; split 3 x1 -1"
        "; close {6|3} 399/100",
    ),
    "grid": (EVEN, f"{{grid|#}}; {FLAT}; close 0 {{1|0}}; claim bound {{2|3}}"),
    "grid of squares": (
        "Minimize; x + [ 2 x^2 ] / 2; Subject To; Bounds; x free; General; x",
        "grid; convex; tangent 1 2 0 x0:-1; close 0 -1/4; claim bound {0|1/100}",
    ),
    "grid beyond 0 and 1": (
        "Minimize; 3 x + [ 2 x^2 ] / 2; Subject To; Bounds; -1 <= x <= 0; General; x",
        "grid; convex; tangent 1 1 0; close 0 -3; claim bound {-2|0}",
    ),
    "grid of a real": (BOX, "{#|grid}"),
    "grid after a map": (EVEN, f"grid; map 1; new -1/2 x0:1; old 1/2 x0:1; {FLAT}; close 0 1; claim bound {{2|3}}"),
    "grid after a product": (
        EVEN.replace("<= 3", "<= 1"),
        "grid; product 0 x0 1 x0 1 1; convex; tangent 1 1 0 x0:1; close 0 1; claim bound {2|3}",
    ),
    "grid after free": (
        "Minimize; - 2 x + [ 4 x^2 ] / 2; Subject To; General; x",
        f"convex; grid; map 0; free 1/2; {FLAT}; close 0 0; claim bound {{-1/2|0}}",
    ),
    "tangent": (FREE, f"{SUM}; convex; tangent {{2|0|-2}} {{3|0}} 0 x0:3 d0:1 x1:3; close 0 {{1|101/100|inf}}"),
    "farkas": (BOX, f"{SUM}; split 0 x0 0; split 1 x1 {{149/100|3/2}}; farkas {{1|-1}} d0:1; close 3 inf"),
    "pair": (
        ON_OFF,
        f"{LINK}; convex; curvatures x0:1; {{pair 1 x0 x1|#|pair 0 x0 x1|pair 1 x0 x0}}; {{#|pair 2 x1 x0}}"
        "; tangent 1 1 1; close 0 {-101/100|-99/100}",
    ),
    "fix": (SLOPE, f"{FLAT}; fix 0 {{5|501/100}} x0<={{4|3|7/2}}; derive 1 x0 >= {{5|6}}; derive 2 x0 <= {{4|3}}"),
    "fix of two": (
        SLOPE.replace("; x;", "; x + 0 y;"),
        f"{FLAT}; fix 0 5 x0<=4 {{x0<=5|x0>=1}}; derive 1 x0 >= {{0|5}}",
    ),
    "fix of a real": (BOX, f"{FLAT}; fix 0 {{1|101/100|2}} x1<=1; derive 1 x1 >= {{1|101/100}}; derive 2 x1 <= 1"),
    "fix at a half": (SLOPE, f"{FLAT}; fix 0 {{9/2|451/100}} x0<=9/2; derive 1 x0 >= {{5|6}}; derive 2 x0 <= {{4|3}}"),
    "fix on the grid": (EVEN, f"{{grid|#}}; {FLAT}; fix 0 {{1|0}} x0<=0; claim bound {{2|3}}"),
    "growth": (BOWL, "growth 0 x0:1 {x0:-1|x0:2|x0:0}"),
    "cover": (BOWL, "convex; growth {-1|-99/100} x0:1 x0:-1; {tangent 1 1 0 x0:1|farkas 1}; cover x0:{1|-1|0}"),
    "leak": (BOWL, "convex; growth -1 x0:1 x0:-1; tangent 1 100 0 x0:{50|49}; cover x0:1"),
    "centre": (BOWL, "convex; growth -1 x0:1 x0:-1; tangent 1 100 0 x0:{100|101}; cover"),
    "floor": (BOWL, f"{GROWN}; {{cover|#|cover; restart; farkas 1|cover; growth -1}}; close 0 {{-1|-99/100}}"),
    "box": (BOWL, f"{GROWN}; cover; split 0 x0 3; farkas 1; close 2 {{199/100|2|inf}}"),
    "enumerate": (
        FREE,
        "square {1|101/100|0} 0 x0:1; {square 1 0 x1:1|#|square 1 0 x0:1}; enumerate {2|201/100} {0|1/100}"
        "; point 1 1 1; claim optimal 2",
    ),
    "enumerate a real": (BOWL, "square 1 0 x0:1; {convex|enumerate 0 0}"),
    "map": (
        LINE,
        "form d0 x0:1 x1:-2; map 1; new 0 x1:1; old {1|2} x0:2 {d0:1|d0:-1|d0:0}; {old 0 x0:1|#|old 0 x1:1}"
        f"; {{#|split 0 d0 0}}; {FLAT}; close 0 {{0|1/100}}; point 1 1 0; claim optimal 1",
    ),
    "map to a real": (SLOPE, "map 1; new 0 x0:1/2; old 0 x0:2; split 0 x0 0; derive 2 x0 >= {0|1/2}"),
    "map to a shifted real": (SLOPE, "map 1; new 1/2 x0:1; old -1/2 x0:1; derive 0 x0 >= {1/2|1}"),
    "free": (
        VALLEY,
        "{convex|#}; map 1; new 0 x1:1; free {0|1/100} x0:1; old 0 x0:1; tangent 1 1 0 x0:1; close 0 {1|101/100}",
    ),
    "free at a maximum": (SADDLE, "map 1; {new 0 x0:1; old 0 x0:1; free 7|new 0 x1:1; free 0; old 0 x0:1}"),
    "free drops rows": (LINE, "map 1; new 0 x0:1; old 0 x0:1; free 0; derive 0 x0 <= {9|8}"),
    "flip": (CUT, "flip x0 1 {x1|x0}; derive 0 x0 <= 0; derive 0 x1 >= {0|1}; claim {bound none|infeasible}"),
    "flip by the slope": (ON_OFF, "flip {x1 1|x1 0|x1 2|x0 0}; form d0 x0:1 x1:-10; {#|derive 0 d0 <= 0 d0:1}"),
    "flip of a wide integer": (SLOPE, "{#|flip x0 1}"),
    "indicator": (SEMI, "split 0 x1 0; imply {2|1|0} x1 r0; derive 2 x0 >= {3|301/100}; derive 0 x0 >= {0|1/100}"),
    "semi-continuous": (SEMI, "split 0 x0 {1/100|0}; imply 2 x0 {x0|x1}; derive 2 x0 >= {2|201/100}"),
    "switch on": (SEMI, "switch {x0|x0 x1|x1}; split 0 x2 0; imply {2|1} x2 x0; derive 2 x0 >= 2"),
    "switch off": (SEMI, "switch x0; split 0 x2 0; imply {1|0} x2 {x0|x1}; derive 1 x0 <= 0"),
    "repeated member": (SEMI, "switch x0 {x0|x1}; split 0 x2 0; imply 2 x2 x0; derive 2 x0 >= 2"),
    "no member": (SEMI, "switch {|x0|x2}; split 0 x2 0; imply 2 x2 x2; derive 0 x2 >= {0|1}"),
    "member of a repair": (SEMI, "repair 1/2 1; lower x0 1; split 0 x0 1/2; imply 2 x0 x0; derive 2 x0 >= {1|2}"),
    "row of a repair": (SEMI, "repair 1/2 1; lower r0 1; split 0 x1 0; imply 2 x1 r0; derive 2 x0 >= {1|3}"),
    "reuse": (
        LOT,
        "{reuse x1 x0|#|reuse x1 x2|reuse x0 x1}; reset; split 0 x1 0; imply {2|1|0} x1 x0; derive 2 x0 >= 2",
    ),
    "reuse twice": (LOT, "reuse x1 x0; {#|reuse x1 x0|reuse x1 x1}"),
    "reuse in order": (
        LOT,
        "switch x0; {#|convex|enter 0}; reuse {x1 x0|x3 x0|x1 x3|x1|x1 x0 x2}; {#|switch x0|shift}",
    ),
    "reused and off": (LOT, "switch x0; reuse x1 x0; split 0 x1 0; split 1 x3 0; imply 3 {x3|x1} x0"),
    "reused is not its own member": (LOT, "{#|reuse x1 x0}; split 0 x1 0; imply 2 x1 x1"),
    "reuse of a wide integer": (LOT, "repair 1/2 2; upper x1 {199/100|2}; lower x1 {-99/100|-1|1p-40}; reuse x1 x0"),
    "reuse of a gain": (LOT, "repair 1/2 1; cost x1 {1p-40|-1p-40}; reuse x1 x0"),
    "reuse of a side": (LOT, "repair 1/2 1; upper r0 {0|-1p-40}; reuse x1 x0"),
    "reuse after a shift": (LOT.replace("0 y", "0 y + [ - 2 y^2 ] / 2"), "shift {x2:1|x1:-1|x1:1}; reuse x1 x0"),
    "reuse of a product": (CUT.replace("- x - y", "x + y").replace("x - y >= 1; ", ""), "{#|reuse x0 x1}"),
    "reuse for a third variable": (LOT, "reuse x1 {x0|x2|x1}"),
    "reuse of an indicator": (
        "Minimize; 0 x + 0 z + 0 y + 0 w; Subject To; z = 0 -> x <= 0; w = 0 -> x >= 1; Binary; z w",
        "reuse {x1 x0|x1 x2|x3 x0}",
    ),
    "reused in conflict": (CHOICES, "reuse x1 {x0|x2}; reuse x3 {x2|x0|x1}; split 0 x1 0; imply {2|1} x1 x3"),
    "reused in a chain": (CHOICES, "reuse x1 x3; reuse x3 x0; split 0 x1 0; imply 2 x1 {x3|x0|x2}"),
    "imply after leave": (SEMI, f"split 0 x1 0; enter 2; {SAME}; {{leave|reset}}; imply 2 x1 r0; {{#|leave}}"),
    "imply after a flip": (LOT, "reuse x1 x0; {#|flip x1 1}; split 0 x1 0; imply 2 x1 x0"),
    "conflict": (SETS, "switch {x0|x0 x1|x1}; switch {x2|x2 x1|x2 x0}; split 0 x3 0; imply 2 x3 x4; derive 2 x4 <= 0"),
    "imply after a change": (SEMI, f"{{{SAME}; reset|{SAME}|enter 0}}; split 0 x1 0; imply 2 x1 r0"),
    "point": (SEMI, "point 1 {0 0|1 0|2 1|0 1|6 0|3 1/2}; {#|point 1 0 0|restart}"),
    "point in a set": (SETS, "point 1 {1 1 0|1 0 1}"),
    "ray in a set": (SETS, "point 1 1 0 0; claim unbounded 1 {0 1 0|0 0 1|0 0 0|-1 2 0}"),
    "ray from zero": (SEMI_RAY, "point 1 {0 0|2 1}; claim unbounded 1 {2 0|199/100 0|2 1}"),
    "repair": (
        BOX,
        "repair {1/2|1|1/10000000000} 4; lower r0 {2|3000000004/1000000000}; upper x0 2999999997/1000000000"
        "; coefficient r0 x0 {2000000002|2000000003}/1000000000; cost x1 {999999999|999999998}/1000000000"
        "; derive 0 x0 <= 2; point 1 0 1",
    ),
    "point of a repair": (BOX, "repair 1/10 1; lower r0 0; point 100 0 {135|134}"),
    "shift": (SADDLE, "shift {x0:1|x0:99/100|x1:0 x0:1}; convex; {#|shift}"),
    "shift with a semi-continuous point": (
        "Minimize; 0 x + 0 y + [ - 2 x^2 ] / 2; Subject To; Bounds; x = 1; Semi-continuous; x",
        "shift x0:1; {convex|shift}",
    ),
    "shift of a convex model": (BOWL, "{shift|shift x0:1|switch; shift}"),
}


def twins(name, tmp_path):
    """The model, the valid proof, and then the forgeries."""
    model, records = PROOFS[name]
    (lp := tmp_path / "model.lp").write_text(model.replace("; ", "\n") + "\nEnd\n")
    problem, choices = micqp.Problem.read(lp), [choice.split("|") for choice in CHOICE.findall(records)]
    header = f"micqp-proof 2; model {problem.num_variables} {problem.num_rows} min"
    text = f"{header}; {CHOICE.sub('{}', records)}{'' if 'claim' in records else '; claim bound none'}; end; "
    valid = [first for first, *_ in choices]
    forged = [[*valid[:k], other, *valid[k + 1 :]] for k, choice in enumerate(choices) for other in choice[1:]]
    return problem, *(text.format(*words).replace("; ", "\n") for words in [valid, *forged])


@pytest.mark.parametrize("name", PROOFS)
def test_both_checkers_accept_the_proof_and_refuse_its_twins(tmp_path, name):
    problem, valid, *forged = twins(name, tmp_path)
    assert agreed_verdict(problem, valid, tmp_path / "proof")
    assert forged
    assert [proof for proof in forged if agreed_verdict(problem, proof, tmp_path / "proof")] == []


def test_the_proofs_have_every_record_and_both_checkers_agree_on_their_mutations(tmp_path):
    rng, kinds, verdicts = random.Random(1), set(), Counter()
    for name in PROOFS:
        problem, proof, *_ = twins(name, tmp_path)
        kinds.update(line.split()[0] for line in proof.splitlines())
        mutations = (mutated(proof, rng) for _ in range(10 * EFFORT))
        verdicts.update(agreed_verdict(problem, mutation, tmp_path / "proof") is None for mutation in mutations)
    assert kinds >= RECORDS
    assert min(verdicts[True], verdicts[False]) > 100
