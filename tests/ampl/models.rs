//! Models that are solved.

use crate::files::{Nl, solve};
use crate::{at_three, projection};

#[test]
fn every_encoding_gives_the_point_and_the_duals() {
    let sol = projection().solve(&[]);
    assert!(sol.message.ends_with(": optimal; objective 4.5"), "{sol:?}");
    assert_eq!((sol.code, &sol.point, &sol.duals), (0, &vec![1.5, 0.5], &vec![-3.0]));
    assert_eq!(solve(projection().text().replace('\n', "\t# note\r\n").as_bytes(), &[]), sol);
}

#[test]
fn operators_are_multiplied_out() {
    for (expression, value) in [
        ("o2; o0; v0; n1.0; o1; v0; n1.0", "8"),
        ("o16; o3; v0; n8.0", "-0.375"),
        ("o54; 3; o5; v0; n0.0; o5; v0; n1.0; o5; v0; o0; n1.0; n1.0", "13"),
        ("o2; o77; v0; o78; n2.0; n-3.0", "1.125"),
        ("o2; o2; o2; n0.0; v0; v0; v0", "0"),
        ("o2; o39; n16.0; o2; o5; n9.0; n0.5; v0", "36"),
        ("o54; 3; o15; n-2.0; o11; 2; n5.0; n4.0; o13; n1.5", "7"),
        ("o1; o0; n0.1; n0.2; n0.3", "0"),
    ] {
        let message = at_three(expression).solve(&[]).message;
        assert!(message.ends_with(&format!("objective {value}")), "{expression}: {message}");
    }
}

/// Each variable is pushed to its bound of 1.5, and stops at 1 if it is an integer.
fn pushed(nonlinear: [usize; 3], discrete: [usize; 5], count: usize) -> Nl {
    let costs: String = (0..count).map(|j| format!("; {j} 1.0")).collect();
    let body = format!("O0 1; n0.0; b{}; G0 {count}{costs}", "; 1 1.5".repeat(count));
    Nl { sizes: [count, 0, 1], nonlinear, discrete, body }
}

#[test]
fn integers_end_their_blocks() {
    let mut model = pushed([4, 6, 2], [1, 1, 1, 1, 1], 9);
    assert_eq!(model.solve(&[]).point, [1.5, 1.0, 1.5, 1.0, 1.5, 1.0, 1.5, 1.0, 1.0]);
    model.body = model.body.replace("1 1.5", "1 2.5");
    assert_eq!(model.solve(&[]).point[6..], [2.5, 1.0, 2.0]);
    assert_eq!(pushed([3, 1, 1], [0, 0, 1, 1, 0], 4).solve(&[]).point, [1.0, 1.5, 1.0, 1.5]);
}

#[test]
fn the_blocks_of_jump_are_its_own() {
    // With the objective in the first two variables, the rows have the other two.
    let mut model = pushed([2, 2, 0], [0, 0, 0, 0, 1], 4);
    model.body =
        "C0; o0; v2; v3; O0 1; o0; v0; v1; r; 4 3.0; b; 1 1.5; 1 1.5; 1 1.5; 1 1.5; G0 2; 0 0.0; 1 0.0"
            .into();
    model.sizes[1] = 1;
    assert_eq!(solve(model.text().replace("\t# sizes", "").as_bytes(), &[]).point, [1.5, 1.0, 1.5, 1.5]);
}

#[test]
fn objno_chooses_an_objective_and_the_others_may_be_anything() {
    let model = Nl::new([1, 0, 3], "V1 0 0; o41; v0; O0 0; v0; O1 1; v0; O2 0; v1; b; 0 1.0 2.0");
    assert_eq!((model.solve(&[]).point, model.solve(&["objno=2"]).point), (vec![1.0], vec![2.0]));
    assert!(model.solve(&["objno=0"]).message.ends_with("objective 0"));
    model.solve(&["objno=3"]).assert_fails("objective _sobj[3] uses the operator `sin`");
    model.solve(&["objno=4"]).assert_fails("at most 3");
    assert_eq!(Nl::new([1, 1, 0], "r; 4 1.0; b; 3; J0 1; 0 10.0").solve(&[]).point, [0.1]);
}

#[test]
fn sets_follow_their_weights() {
    let rest = "O0 1; n0.0; b; 0 0.0 1.0; 0 0.0 1.0; 0 0.0 1.0; G0 3; 0 4.0; 1 3.0; 2 2.0";
    for (suffixes, point) in [
        ("S0 3 sosno; 0 5; 1 5; 2 5; S0 2 ref; 1 2; 2 1", [1.0, 0.0, 0.0]),
        ("S4 3 sosno; 0 -5.0; 1 -5.0; 2 -5.0; S4 2 ref; 1 2.0; 2 0.5", [1.0, 0.0, 1.0]),
        ("S0 3 sos; 0 17; 1 17; 2 17; S4 2 sosref; 1 2.0; 2 0.5", [1.0, 0.0, 1.0]),
        ("S0 3 sos; 0 16; 1 18; 2 16; S4 1 sosref; 2 0.5", [1.0, 1.0, 0.0]),
    ] {
        assert_eq!(Nl::new([3, 0, 1], &format!("{suffixes}; {rest}")).solve(&[]).point, point, "{suffixes}");
    }
}

#[test]
fn rounding_is_repaired_unless_that_is_declined() {
    let mut mean = Nl::new([1, 1, 1], "O0 0; v0; r; 2 2.0; b; 3; J0 1; 0 0.3333333333333333");
    mean.discrete[1] = 1;
    assert_eq!((mean.solve(&[]).point, mean.solve(&["tolerance=0"]).point), (vec![6.0], vec![7.0]));

    let saddle =
        |weight| Nl::new([2, 0, 1], &format!("O0 0; o1; o77; v0; o2; n{weight}; o77; v1; b; 3; 0 0.0 1.0"));
    let repaired = saddle("1e-12").solve(&[]);
    assert!(repaired.code == 0 && repaired.message.contains("curvature was repaired"), "{repaired:?}");
    saddle("1e-12").solve(&["convexify=0"]).assert_fails("not convex");
    saddle("1e-3").solve(&[]).assert_fails("nonconvex=1");
    assert_eq!(saddle("1e-3").solve(&["nonconvex=1"]).point, [0.0, 1.0]);
}

#[test]
fn every_status_has_its_code() {
    assert_eq!(Nl::new([1, 0, 1], "O0 0; v0; b; 0 2.0 1.0").solve(&[]).code, 200);
    assert_eq!(Nl::new([1, 0, 1], "O0 0; v0; b; 0 -Infinity 1.0").solve(&[]).code, 300);
    assert_eq!(projection().solve(&["timelim=0"]).code, 470);
    assert_eq!(projection().solve(&["cutoff=1"]).code, 480);
    let disc = Nl::new([1, 1, 1], "C0; o77; v0; O0 1; v0; r; 1 2.0; b; 3").solve(&[]);
    assert!(disc.code == 1 && (disc.point[0] - 2f64.sqrt()).abs() < 1e-8, "{disc:?}");
    assert!((disc.duals[0] - 0.125f64.sqrt()).abs() < 1e-6, "{disc:?}");
}

#[test]
fn deep_expressions_need_no_stack() {
    const DEPTH: usize = 300_000;
    for expression in
        ["o0; v0; ".repeat(DEPTH) + "n0.0", "o0; ".repeat(DEPTH) + &"v0; ".repeat(DEPTH) + "n0.0"]
    {
        assert!(solve(at_three(&expression).text().as_bytes(), &[]).message.ends_with("objective 900000"));
    }
}
