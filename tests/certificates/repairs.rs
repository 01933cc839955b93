//! Proofs about a repaired model: what they may move, and that the verdict says so.

use micqp::{Options, Place, parse_number, solve, verify, verify_file};

use super::format::{refusal, replaced};
use crate::model;

const MODEL: &str = include_str!("repaired.lp");
const PROOF: &str = include_str!("repaired.proof");

#[test]
fn a_kept_proof_is_read_and_says_what_moved() {
    let proved = verify(&model(MODEL), PROOF.as_bytes()).unwrap();
    assert!(proved.to_string().starts_with("NOT for the given model, but for one repaired"), "{proved}");
    assert_eq!((proved.objective, proved.tolerance), (Some(6.into()), parse_number("1e-9").ok()));
    let places = [Place::UpperBound(0), Place::LowerSide(0), Place::Coefficient(0, 0), Place::Cost(0)];
    assert!(proved.moves.iter().map(|moved| moved.place).eq(places));
}

#[test]
fn a_move_that_rounding_does_not_explain_is_refused() {
    for (old, new, cause) in [
        ("r0 x0 1/3", "r0 x0 333/1000", "larger than rounding"),
        ("cost x0 1\n", "cost x0 101/100\n", "larger than rounding"),
        ("lower r0 2\n", "lower r0 201/100\n", "larger than rounding"),
        ("upper x0 10", "upper x0 8", "larger than rounding"),
        ("upper x0 10", "upper r0 10", "no such number"),
        ("r0 x0 1/3", "r0 x1 1/3", "no such number"),
        ("1/1000000000 4", "1/1000000000 3", "a kind of record"),
        ("1/1000000000 4", "1/1000000000 5", "a kind of move"),
        ("1/1000000000 4", "1 4", "not between 0 and 1"),
        ("micqp-proof 2", "micqp-proof 1", "a kind of record"),
    ] {
        let message = refusal(&model(MODEL), &replaced(PROOF, old, new));
        assert!(message.contains(cause), "{new}: {message}");
    }
    // A large tolerance allows no larger move inwards, and a widening must not be used beyond the tolerance.
    let inwards = replaced(&replaced(PROOF, "1/1000000000", "1/2"), "lower r0 2\n", "lower r0 201/100\n");
    assert!(refusal(&model(MODEL), &inwards).contains("larger than rounding"));
    let outwards = PROOF.replace("lower r0 2\n", "lower r0 1\n").replace('6', "3");
    assert!(refusal(&model(MODEL), &outwards).contains("misses r0"));
}

/// The first repair of these rows leaks through the big M, so its proof must be taken back.
#[test]
fn a_revised_repair_starts_its_proof_again() {
    let problem = model(
        "Minimize\n obj: 90 z + 0.5 y\nSubject To\n x + y >= 0.00001\n x + 0.7390851332151607 y - 1000000000.1234567 z <= 0\n\
         Binaries\n z\nEnd\n",
    );
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    (options.tolerance, options.certificate) =
        (parse_number("1e-9").unwrap(), Some(folder.path().join("proof")));
    let solution = solve(&problem, &options).unwrap();
    let proved = verify_file(&problem, folder.path().join("proof")).unwrap();
    assert_eq!((proved.objective, proved.moves), (Some(90.into()), solution.moves));
    assert!(
        solution.statistics.exact_solves
            > solve(&problem, &Options::default()).unwrap().statistics.exact_solves
    );
}
