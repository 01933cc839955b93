//! The checker against proofs written out here, with no solver involved.

use std::fmt::Write;
use std::io::Read;

use micqp::{Claim, Error, Interval, Problem, verify};

use crate::model;

pub const MODEL: &str = include_str!("version1.lp");
pub const PROOF: &str = include_str!("version1.proof");
pub const PAIR: &str = "Minimize\n [ 2 x^2 + 2 y^2 ] / 2\nSubject To\n 2 x + 2 y >= 3\n\
    Bounds\n x free\n y free\nGeneral\n x y\nEnd\n";

pub fn refusal(problem: &Problem, proof: &str) -> String {
    match verify(problem, proof.as_bytes()) {
        Err(Error::InvalidProof(message)) => message,
        other => panic!("{other:?} for\n{proof}"),
    }
}

pub fn replaced(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old}");
    text.replacen(old, new, 1)
}

pub fn pair_proof(records: &str) -> String {
    format!("micqp-proof 1\nmodel 2 1 min\n{}\nend\n", records.replace("; ", "\n"))
}

#[test]
fn the_kept_proof_of_version_1_is_read() {
    for proof in [PROOF.to_owned(), format!("\u{feff}{}", PROOF.replace('\n', "\r\n"))] {
        let proved = verify(&model(MODEL), proof.as_bytes()).unwrap();
        assert_eq!(proved.to_string(), "the optimal value is 3");
        assert_eq!((proved.claim, proved.nodes, proved.shift), (Claim::Optimal, 7, None));
        assert_eq!((proved.objective, proved.bound), (Some(3.into()), Some(3.into())));
    }
}

#[test]
fn the_proofs_in_the_manual_are_valid() {
    for manual in [include_str!("../../docs/proof-format-1.md"), include_str!("../../docs/proof-format.md")] {
        let proof = manual.split("```").find_map(|block| block.strip_prefix("proof\n")).unwrap();
        assert_eq!(verify(&model(PAIR), proof.as_bytes()).unwrap().to_string(), "the optimal value is 2");
    }
}

#[test]
fn each_broken_step_is_named() {
    for (old, new, cause) in [
        ("proof 1", "proof 3", "line 1: this is not a proof in version 1 or 2"),
        ("proof 1", "proof 2", "line 4: "),
        ("3 max", "3 min", "line 3: the proof is for another model"),
        ("product r1 0 x2:1\n", "", "not convex"),
        ("product r1", "product r0", "line 4: the product's first factor is not an equality"),
        ("product x6", "product x0", "not an equality"),
        ("x1 0 x0 0", "x1 1 x0 0", "does not force"),
        ("x1 0 x0 0", "x1 2 x0 0", "does not force"),
        ("x1 0 x0 0", "x1 0 x0 1", "does not force"),
        ("x1 0 x0 0", "x1 0 x2 0", "does not force"),
        ("binary x1 4", "binary x1 399/100", "not convex"),
        ("binary x1", "binary x4", "x4 is not a 0-1 variable"),
        ("x4:1 x5:1", "x0:1 x5:1", "continuous x0"),
        ("x4:1 x5:1", "x4:1 x5:1/2", "x5 is fractional"),
        ("x4:1 x5:1", "x5:1 x4:1", "increasing"),
        ("direction d0", "direction d1", "the name d0"),
        ("scale r2 10", "scale r2 11", "limit of x4"),
        ("restart\n", "", "node 0 is already split"),
        ("r2:15/2", "r2:-15/2", "the upper limit of r2"),
        ("split 0 d0 1", "split 0 d0 2", "line 17: the multipliers do not show"),
        ("split 0 d0 1", "split 0 d0 3/2", "not at an integer"),
        ("split 2 x1", "split 2 x0", "continuous variable"),
        ("split 2 x1", "split 2 r2", "expected the name"),
        ("split 2 x1", "split 3 x1", "no split has made node 3"),
        ("split 3 x1 0", "split 3 x4 0", "node 6 has only the bound `-31/8`"),
        ("empty 1 r2*1p-1 d0:-1\n", "", "node 1 has only the bound"),
        ("empty 1 r2*1p-1 d0:-1", "empty 1", "do not show"),
        ("empty 1", "empty 4", "the upper limit of d0"),
        ("bound 5 2", "bound 5 0", "positive integer"),
        ("point 1 2 1", "shift x0:1\npoint 1 2 1", "before every bound"),
        ("point 1 2 1", "point 1 2 1/5", "not feasible"),
        ("point 1 2 1", "point 1 2 0", "not feasible"),
        ("point 1 2 1", "point 1 3 1", "no point with the claimed value"),
        ("optimal -3", "optimal -4", "no point with the claimed value"),
        ("2 1 0 0 1 1 2\nclaim optimal -3", "3 1 0 0 1 1 2\nclaim optimal -2", "not proved"),
        ("optimal -3", "cutoff -3", "not proved"),
        ("optimal -3", "bound -2999/1000", "not proved"),
        ("optimal -3", "infeasible", "not proved"),
        ("optimal -3", "optimal -3 0", "the end of the record"),
        ("end\n", "end\nend\n", "text after the end"),
    ] {
        let message = refusal(&model(MODEL), &replaced(PROOF, old, new));
        assert!(message.contains(cause), "{new}: {message}");
    }
}

#[test]
fn the_proof_does_not_fit_a_model_with_another_answer() {
    for (old, new) in [
        ("4 x", "4.001 x"),
        ("- 2 i^2", "+ 2 i^2"),
        ("10 z <= 0", "10 z <= 1"),
        ("t = 0", "t <= 0"),
        (">= 0.3", ">= 0.2"),
        ("z i j", "z i"),
        ("z i j", "i j"),
        ("two = 2", "2 <= two <= 3"),
    ] {
        refusal(&model(&replaced(MODEL, old, new)), PROOF);
    }
}

#[test]
fn a_file_cut_off_anywhere_is_rejected() {
    let problem = model(MODEL);
    (0..PROOF.trim_end().len()).for_each(|length| _ = refusal(&problem, &PROOF[..length]));
}

#[test]
fn bounds_are_rounded_only_where_the_objective_has_a_grid() {
    let proof = |claim: &str| pair_proof(&format!("bound 0 4 3 3 r0:3/4; claim {claim}"));
    let sentence = |text: &str, claim| verify(&model(text), proof(claim).as_bytes()).unwrap().to_string();
    assert_eq!(sentence(PAIR, "bound 2"), "no feasible point has a value below 2");
    assert_eq!(sentence(PAIR, "cutoff 199/100"), "no feasible point has a value at or below 199/100");
    refusal(&model(PAIR), &proof("cutoff 2"));
    let mixed = replaced(PAIR, "General\n x y", "General\n x");
    assert_eq!(sentence(&mixed, "bound 9/8"), "no feasible point has a value below 9/8");
    refusal(&model(&mixed), &proof("cutoff 9/8"));
}

#[test]
fn a_ray_must_be_integral_feasible_and_improving() {
    let valley = replaced(PAIR, "[ 2 x^2 + 2 y^2 ]", "- x + [ 2 x^2 - 4 x * y + 2 y^2 ]");
    let proof = |ray: &str| pair_proof(&format!("point 1 1 1; claim unbounded {ray}"));
    assert_eq!(verify(&model(&valley), proof("1 1 1").as_bytes()).unwrap().claim, Claim::Unbounded);
    for (ray, cause) in [("2 1 1", "fractional"), ("1 -1 -1", "leaves"), ("1 9 8", "fall"), ("1 0 0", "fall")]
    {
        assert!(refusal(&model(&valley), &proof(ray)).contains(cause), "{ray}");
    }
    assert!(refusal(&model(&valley), &pair_proof("claim unbounded 1 1 1")).contains("no point"));
}

#[test]
fn spellings_are_those_of_the_manual() {
    let plain = pair_proof("direction d0 x0:1 x1:1; bound 0 4 3 3 r0:3/4; claim bound 2");
    for (old, new) in [
        ("x1:1", "x001:02/2"),
        ("bound 0 4", "bound\t00 \x0c\r8/2"),
        ("r0:3/4", "r0:Ap-4 r00*1/8 d0:-0"),
        ("r0:3/4", "r0:3p-02"),
    ] {
        assert_eq!(
            verify(&model(PAIR), replaced(&plain, old, new).as_bytes()).unwrap().bound,
            Some(2.into())
        );
    }
    for (old, new) in [
        ("d0", "d00"),
        ("model 2", "model 02"),
        ("x1:1", "x+1:1"),
        ("x1:1", "X1:1"),
        ("bound 0", "bound -0"),
        ("r0:3/4", "r0:3P-2"),
        ("r0:3/4", "r0:0x3p-2"),
        ("r0:3/4", "r0:3p+2"),
        ("r0:3/4", "r0:3/4 # a comment"),
        ("claim", "\u{feff}claim"),
        ("proof 1\n", &format!("proof 1{}", " ".repeat(80))),
    ] {
        refusal(&model(PAIR), &replaced(&plain, old, new));
    }
}

#[test]
fn a_restart_drops_the_tree_and_keeps_the_rest() {
    let before =
        "direction d0 x0:1 x1:1; scale r0 3/4; point 1 1 1; split 0 d0 1; bound 2 1 1 1 d0:2; restart";
    let after = |records: &str| pair_proof(&format!("{before}; {records}"));
    let proof = after("split 0 d0 1; bound 1 4 3 3 r0*1; bound 2 1 1 1 d0:2; claim optimal 2");
    assert_eq!(verify(&model(PAIR), proof.as_bytes()).unwrap().nodes, 3);
    for (records, cause) in [
        ("claim bound 0", "node 0 has no bound"),
        ("bound 2 1 0 0; claim bound none", "no split has made node 2"),
        ("bound 0 1 1 1 d0:2; claim bound none", "the lower limit of d0"),
    ] {
        assert!(refusal(&model(PAIR), &after(records)).contains(cause), "{records}");
    }
}

#[test]
fn forms_without_terms_are_zero() {
    let mut problem = model(PAIR);
    let split = "direction d0 x0:0; split 0 d0 0; empty 2 d0:1";
    assert!(refusal(&problem, &pair_proof(&format!("{split}; claim infeasible"))).contains("node 1"));
    assert!(refusal(&problem, &pair_proof(&format!("{split}; empty 1 d0:-1"))).contains("do not show"));
    problem.remove_rows(&[0]).unwrap();
    problem.add_row([(0, 0)], Interval::at_least(0)).unwrap();
    let proof = pair_proof("empty 0 r0:1; claim infeasible");
    assert!(refusal(&problem, &proof).contains("do not show"));
    problem.set_sides(0, Interval::at_least(1)).unwrap();
    assert_eq!(verify(&problem, proof.as_bytes()).unwrap().claim, Claim::Infeasible);
}

#[test]
fn repeated_multipliers_each_take_their_own_limit() {
    let mut problem = model(PAIR);
    let proof = |claim: &str| pair_proof(&format!("bound 0 4 3 3 r0:7/4 r0:-1; claim bound {claim}"));
    assert!(refusal(&problem, &proof("none")).contains("the upper limit of r0"));
    problem.set_sides(0, Interval::between(3, 4)).unwrap();
    verify(&problem, proof("1").as_bytes()).unwrap();
    assert!(refusal(&problem, &proof("2")).contains("not proved"));
}

#[test]
fn a_deep_proof_needs_no_stack() {
    let mut records = String::from("bound 0 4 3 3 r0:3/4; ");
    (0..100_000).for_each(|depth| write!(records, "split {} x0 {depth}; ", 2 * depth).unwrap());
    let proof = pair_proof(&(records + "bound 1 1 0 0; claim bound 2"));
    let check = move || verify(&model(PAIR), proof.as_bytes()).unwrap().nodes;
    assert_eq!(
        std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap(),
        200_001
    );
}

#[test]
fn endless_and_oversized_input_is_refused() {
    let problem = model(PAIR);
    assert!(matches!(verify(&problem, std::io::repeat(0)), Err(Error::InvalidProof(_))));
    let endless = "micqp-proof 1\n".as_bytes().chain(std::io::repeat(b'1'));
    assert!(matches!(verify(&problem, endless), Err(Error::TooLarge(_))));
    let long = pair_proof(&format!("claim bound {}", "1".repeat(9 << 20)));
    assert!(matches!(verify(&problem, long.as_bytes()), Err(Error::TooLarge(m)) if m.len() < 200));
    for number in
        ["1p999999999", "1p-2201", "1e999999999", "1/0", "1/-2", "+1", "1_0", "-", "p1", "1p", "0.5", "é"]
    {
        assert!(
            refusal(&problem, &pair_proof(&format!("claim bound {number}"))).contains("expected a number")
        );
    }
}

#[test]
fn mangled_bytes_never_prove_something_false() {
    let (problem, mut rng, mut accepted) = (model(MODEL), fastrand::Rng::with_seed(1), 0);
    for _ in 0..crate::rounds(20_000) {
        let mut proof = PROOF.as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let (at, from) = (rng.usize(..proof.len()), rng.usize(..PROOF.len()));
            match rng.u8(..5) {
                0 => proof[at] = rng.u8(..),
                1 => proof[at] = rng.choice(*b"0123456789-/p:* \nxrd").unwrap(),
                2 => _ = proof.drain(at..proof.len().min(at + rng.usize(..20))),
                3 => _ = proof.splice(at..at, PROOF.bytes().skip(from).take(rng.usize(..30))),
                _ => _ = proof.splice(at..at, std::iter::repeat_n(b'9', rng.usize(..30))),
            }
        }
        if let Ok(proved) = verify(&problem, &proof[..]) {
            assert_eq!(proved.to_string(), "the optimal value is 3");
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}
