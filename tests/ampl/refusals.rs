//! Models that micqp does not take, and files that are damaged.

use crate::files::{Folder, Nl, solve};
use crate::{at_three, projection};

#[test]
fn a_refusal_names_the_cause_and_the_row() {
    for (expression, cause) in [
        ("o44; v0", "uses the operator `exp`"),
        ("o35; o22; v0; n1.0; v0; n2.0", "uses the operator `if`"),
        ("o64; 2; n-1.0; n0.0; n1.0; v0", "uses the operator `piecewise-linear`"),
        ("o2; v0; o77; v0", "has a degree above 2"),
        ("o5; v0; n3.0", "has a degree above 2"),
        ("o5; v0; n0.5", "has a power whose exponent"),
        ("o5; n2.0; v0", "has a power whose exponent"),
        ("o3; n1.0; v0", "divides by an expression"),
        ("o3; v0; n0.0", "divides by zero"),
        ("o43; n0.0", "has a constant whose `log`"),
        ("f0 1; v0", "calls an imported function"),
    ] {
        let model = Nl::new([1, 2, 0], &format!("F0 1 -1 gamma; C1; {expression}; r; 3; 4 1.0; b; 3"));
        model.solve(&[]).assert_fails(&format!("row _scon[2] {cause}"));
    }
    Nl::new([1, 1, 0], "r; 5 1 1; b; 3").solve(&[]).assert_fails("row _scon[1] is a complementarity");
    Nl::new([1, 0, 0], "L0; o24; v0; n1.0; b; 3")
        .solve(&[])
        .assert_fails("_slogcon[1] is a logical constraint");
    Nl::new([1, 2, 0], "C0; o77; v0; C1; o77; v0; r; 1 1.0; 1 2.0; b; 3").solve(&[]).assert_fails("_scon[2]");
}

#[test]
fn a_malformed_file_is_refused_with_the_line() {
    for (expression, cause) in [
        ("v1", "line 12 of the .nl file: variable 1 has not been defined"),
        ("nNaN", "line 12 of the .nl file: expected a finite number"),
        ("n1,5", "expected a number, not `1,5`"),
        ("o99", "the operator o99 is unknown"),
        ("o54; 2000000000; v0", "expected an expression"),
        ("v0; O0 0; v0", "O0 is repeated"),
    ] {
        solve(at_three(expression).text().as_bytes(), &[]).assert_fails(cause);
    }
}

#[test]
fn short_files_cannot_ask_for_much_memory() {
    const COUNT: usize = 50_000;
    let sum = format!("o54; {COUNT}{}", (0..COUNT).map(|j| format!("; v{j}")).collect::<String>());
    let run = |body: String, options| solve(Nl::new([COUNT, 0, 1], &body).text().as_bytes(), options);
    run(format!("O0 0; o77; {sum}"), &[]).assert_fails("memory_limit");
    let copies = format!("o0; v{COUNT}; ").repeat(1000);
    run(format!("V{COUNT} 0 0; {sum}; O0 0; {copies} n0.0"), &["memory_limit=50M"])
        .assert_fails("memory_limit");
    at_three(&("o77; ".repeat(100) + "n3.0")).solve(&[]).assert_fails("has a constant of over");
}

#[test]
fn a_file_that_is_cut_short_is_not_solved() {
    let file = projection().binary(false);
    let header = file.split_inclusive(|byte| *byte == b'\n').take(10).map(<[u8]>::len).sum();
    for length in header..file.len() {
        solve(&file[..length], &[]).assert_fails("ends");
    }
}

#[test]
fn mangled_files_get_an_answer_or_an_error() {
    const WORDS: [&str; 8] = ["-1", "2147483647", "1e308", "o2\n", "o54\n", "v2\n", "\n", "h3:"];
    let (mut rng, model) = (fastrand::Rng::with_seed(1), projection());
    let files = [model.text().into_bytes(), model.binary(false)];
    let mut counts = [0; 3];
    for round in 0..1000 {
        let mut file = files[round % 2].clone();
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..file.len());
            match rng.u8(..4) {
                0 => file[at] = rng.u8(..),
                1 => file[at] = rng.digit(10) as u8,
                2 => drop(file.remove(at)),
                _ => drop(file.splice(at..at, rng.choice(WORDS).unwrap().bytes())),
            }
        }
        let folder = Folder::with(&file);
        let output = folder.run(&["a.b", "-AMPL", "timelim=5"], "");
        match (output.status.code(), folder.sol_file()) {
            (Some(0), Some(sol)) => counts[usize::from(sol.ends_with(" 500\n"))] += 1,
            (Some(2), None) => counts[2] += 1,
            _ => panic!("round {round}: {output:?}"),
        }
    }
    assert!(counts.iter().all(|count| *count > 50), "{counts:?}");
}
