//! The `micqp` command as scripts see it: flags, JSON keys and exit statuses.
#![cfg(feature = "cli")]

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use micqp::{Rational, parse_number};
use serde_json::{Value, json};

const MICQP: &str = env!("CARGO_BIN_EXE_micqp");
/// Best at n = 2 and x = -1/3, with the value 23/15.
const CONCAVE: &str =
    "Maximize\n 3.6 n - 2 x + [ - 2 n^2 - 6 x^2 ] / 2 - 2\nBounds\n x free\nGenerals\n n\nEnd\n";
const INDEFINITE: &str = "Minimize\n [ 2 x^2 - 0.002 y^2 ] / 2\nBounds\n y <= 1\nEnd\n";
/// The optimum is 6 as meant, and 7 as written.
const MEAN: &str = "min x\nst\n mean: 0.3333333333333333 x >= 2\ngen x\nend";
const SHORT_SUPPLY: &str =
    "min x\nst\n spare: x - y <= 5\n demand: 2 x + 2 y >= 13\nbounds\n x <= 3\n y <= 2.5\nend";

struct Outcome {
    status: i32,
    output: String,
    errors: String,
}

impl Outcome {
    fn of(child: Child) -> Self {
        let ended = child.wait_with_output().unwrap();
        let [output, errors] = [ended.stdout, ended.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: ended.status.code().expect("no signal ends the command"), output, errors }
    }

    #[track_caller]
    fn json(&self, status: i32) -> Value {
        assert_eq!(self.status, status, "{}{}", self.output, self.errors);
        serde_json::from_str(&self.output).unwrap()
    }

    fn words(&self) -> String {
        self.output.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn assert_ends_with(&self, words: &str) {
        assert!(self.status == 0 && self.words().ends_with(words), "{}{}", self.output, self.errors);
    }

    #[track_caller]
    fn assert_fails(&self, status: i32, cause: &str) {
        assert_eq!((self.status, self.output.as_str()), (status, ""), "{}", self.errors);
        assert!(self.errors.contains(cause), "{}", self.errors);
    }
}

fn start(arguments: &[&str]) -> Child {
    let mut command = Command::new(MICQP);
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Gives the command its input, which it need not read if it refuses its arguments.
fn feed(mut child: Child, input: &str) -> Child {
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

fn run(arguments: &[&str], input: &str) -> Outcome {
    Outcome::of(feed(start(arguments), input))
}

fn solve(model: &str, flags: &[&str]) -> Outcome {
    run(&[&["solve", "-", "--json"], flags].concat(), model)
}

fn exact(value: &Value) -> Rational {
    parse_number(value.as_str().unwrap()).unwrap()
}

/// A market split problem with slack: any point is feasible, and the optimum is out of reach.
fn hard_model(rows: usize) -> String {
    let (mut rng, columns) = (fastrand::Rng::with_seed(1), 10 * rows - 10);
    let mut text = format!("min {}\nst\n", (0..rows).map(|i| format!("+ s{i} + t{i}")).collect::<String>());
    for i in 0..rows {
        text.extend((0..columns).map(|j| format!("+ {} x{j}", rng.u8(..100))));
        text += &format!("+ s{i} - t{i} = {}\n", 25 * columns);
    }
    text + "bin" + &(0..columns).map(|j| format!(" x{j}")).collect::<String>() + "\nend"
}

#[test]
fn json_has_fixed_keys_and_exact_values() {
    for flags in
        [&[][..], &["--strategy", "lenstra"], &["--threads=2", "--time-limit", "60", "--memory-limit", "1G"]]
    {
        let mut answer = solve(CONCAVE, flags).json(0);
        assert!(answer["seconds"].take().is_f64() && answer["stats"].take()["nodes"].is_u64());
        let expected = json!({
            "status": "optimal", "sense": "maximize", "objective": "23/15", "bound": "23/15",
            "solution": {"n": "2", "x": "-1/3"}, "ray": null, "shift": null, "seconds": null, "stats": null,
            "moves": [], "farkas": null, "conflict": null, "is_irreducible": null, "may_be_rounding": false,
            "runners_up": [],
        });
        assert_eq!(answer, expected);
    }
}

#[test]
fn the_manual_has_a_true_example_and_every_flag() {
    let example = include_str!("../docs/formats.md").split("```").nth(1).unwrap().strip_prefix("lp").unwrap();
    assert_eq!(solve(example, &[]).json(0)["objective"], "23/15");
    let help = run(&["solve", "--help"], "").output + &run(&["verify", "--help"], "").output;
    let manual = include_str!("../docs/command-line.md");
    let flags: Vec<_> =
        help.split([' ', '\n', '`']).filter(|word| word.starts_with("--") && *word != "--help").collect();
    assert!(flags.len() > 10 && flags.iter().all(|flag| manual.contains(flag)), "{flags:?}");
}

#[test]
fn the_report_has_decimals_beside_fractions() {
    let outcome = run(&["solve", "-"], CONCAVE);
    let words = outcome.words();
    assert_eq!((outcome.status, outcome.errors.as_str()), (0, ""));
    assert!(words.contains("status optimal objective 1.53333333333 23/15"), "{words}");
    assert!(words.ends_with("solution n 2 x -0.333333333333 -1/3"), "{words}");
}

#[test]
fn every_definite_answer_exits_with_zero() {
    let infeasible = solve("min x\nst\n 2 x = 1\ngen x\nend", &[]).json(0);
    assert_eq!((&infeasible["status"], &infeasible["solution"]), (&json!("infeasible"), &Value::Null));
    let unbounded = solve("max x\nend", &[]).json(0);
    assert_eq!((&unbounded["status"], &unbounded["objective"]), (&json!("unbounded"), &Value::Null));
    assert!(exact(&unbounded["ray"]["x"]) > 0 && exact(&unbounded["solution"]["x"]) >= 0);
    for (cutoff, status) in [("-1/2", "optimal"), ("23/15", "optimal"), ("1.54", "cutoff")] {
        assert_eq!(solve(CONCAVE, &["--cutoff", cutoff]).json(0)["status"], status);
    }
}

#[test]
fn fractional_bounds_on_integers_round_inwards() {
    let answer = solve("max x - y\nbounds\n x <= 2.5\n y >= -1.5\ngen x y\nend", &[]).json(0);
    assert_eq!(answer["solution"], json!({"x": "2", "y": "-1"}));
    assert_eq!(solve("min x\nbounds\n 0.2 <= x <= 0.8\ngen x\nend", &[]).json(0)["status"], "infeasible");
}

#[test]
fn every_limit_exits_with_three() {
    for (flag, value, status) in [
        ("--time-limit", "0.05", "time_limit"),
        ("--node-limit", "10", "node_limit"),
        ("--work-limit", "200", "work_limit"),
        ("--memory-limit", "1", "memory_limit"),
        ("--absolute-gap", "1e6", "gap_limit"),
        ("--relative-gap", "1", "gap_limit"),
    ] {
        assert_eq!(solve(&hard_model(8), &[flag, value]).json(3)["status"], status);
    }
}

#[test]
fn bad_input_exits_with_two_and_names_the_cause() {
    solve("min\n 2,5 x\nend", &[]).assert_fails(2, "line 2: `2,5` is not a number");
    solve("min 1e999999999 x\nend", &[]).assert_fails(2, "too large");
    run(&["solve", "absent.lp"], "").assert_fails(2, "absent.lp");
    run(&[], "").assert_fails(2, "Usage");
    for (flag, value) in [
        ("--time-limit", "-1"),
        ("--time-limit", "nan"),
        ("--threads", "0"),
        ("--strategy", "best"),
        ("--node-limit", "1.5"),
        ("--memory-limit", "1Q"),
        ("--cutoff", "1/0"),
        ("--relative-gap", "-1"),
        ("--tolerance", "1"),
        ("--certificate", "-"),
        ("--solutions", "0"),
        ("--write-solution", "-"),
        ("--write-solution", "absent/best.sol"),
        ("--colour", "red"),
    ] {
        solve(CONCAVE, &[flag, value]).assert_fails(2, flag);
    }
}

#[test]
fn convexify_is_offered_and_reports_its_shift() {
    solve(INDEFINITE, &[]).assert_fails(2, "convexify");
    assert!(exact(&solve(INDEFINITE, &["--convexify"]).json(0)["shift"]["y"]) >= Rational::from((1, 1000)));
    assert!(run(&["solve", "-", "--convexify"], INDEFINITE).output.contains("convexify added"));
}

#[test]
fn nonconvex_is_offered_and_finds_the_global_minimum() {
    let model = "min\n obj: x + [ -2 x^2 ] / 2\nst\nbounds\n -2 <= x <= 3\ngeneral\n x\nend\n";
    solve(model, &[]).assert_fails(2, "--nonconvex");
    assert_eq!(solve(model, &["--nonconvex"]).json(0)["objective"], "-6");
}

#[test]
fn names_stay_text_and_warnings_stay_off_the_output() {
    let name = "a\"\\\u{1b}[2J\u{9b}é";
    let model = format!("ROWS\n N c\n N {name}\nCOLUMNS\n {name} c 1\nBOUNDS\n LO b {name} 1\nENDATA\n");
    assert_eq!(solve(&model, &[]).json(0)["solution"], json!({name: "1"}));
    for outcome in [run(&["solve", "-"], &model), solve(&model, &[])] {
        assert!(outcome.errors.starts_with("warning: line 3"));
        assert!(!(outcome.output + &outcome.errors).contains(['\u{1b}', '\u{9b}']));
    }
}

#[test]
fn unnamed_and_equally_named_variables_all_get_keys() {
    let model = "\\ micqp: labels like _x0 and _r0 are coded\nmin _x0 + a + _x2_a + _x3__x0\nend";
    assert_eq!(solve(model, &[]).json(0)["solution"], json!({"_x0_": "0", "a": "0", "_x2": "0", "_x0": "0"}));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let mut child = start(&["solve", "-"]);
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(Outcome::of(feed(child, "min x")).status, 0);
}

#[cfg(unix)]
#[test]
fn ctrl_c_still_gives_an_answer() {
    use std::io::{BufRead, BufReader};
    // Without `end` the reader warns, which tells that the handler is in place.
    let mut child = feed(start(&["solve", "-", "--json"]), hard_model(8).trim_end_matches("end"));
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(Outcome::of(child).json(3)["status"], "interrupted");
}

#[test]
fn verify_tells_valid_from_invalid_from_unreadable() {
    let folder = tempfile::tempdir().unwrap();
    let [model, proof] = ["model.lp", "proof"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&model, CONCAVE).unwrap();
    run(&["solve", &model, "--certificate", &model], "").assert_fails(2, "overwrite");
    run(&["verify", &model, &proof], "").assert_fails(2, "proof");
    solve(CONCAVE, &["--certificate", &proof]).json(0);
    let text = fs::read_to_string(&proof).unwrap();
    for outcome in [run(&["verify", &model, &proof], ""), run(&["verify", &model, "-"], &text)] {
        assert!(outcome.status == 0 && outcome.output.contains("23/15"), "{}", outcome.errors);
    }
    run(&["verify", &model, "-"], &text[..text.len() / 2]).assert_fails(1, "invalid proof");
    run(&["verify", "-", &proof], &CONCAVE.replace("3.6", "5.6")).assert_fails(1, "invalid proof");
    run(&["verify", "-", "-"], "").assert_fails(2, "standard input");
}

#[test]
fn a_shifted_proof_passes_only_for_a_model_that_needs_a_shift() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof").display().to_string();
    solve(INDEFINITE, &["--convexify", "--certificate", &proof]).json(0);
    let outcome = run(&["verify", "-", &proof], INDEFINITE);
    assert!(outcome.status == 0 && outcome.output.contains("shifted"), "{}", outcome.errors);
    run(&["verify", "-", &proof], &INDEFINITE.replace("- 0.002", "+ 0.002")).assert_fails(1, "invalid proof");
}

/// Solves with a proof, and checks that with `verify_flags`.
fn solve_and_verify(model: &str, solve_flags: &[&str], verify_flags: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof").display().to_string();
    solve(model, &[&["--certificate", &proof], solve_flags].concat());
    run(&[&["verify", "-", &proof], verify_flags].concat(), model)
}

#[test]
fn a_verdict_in_json_has_fixed_keys_and_exact_values() {
    let mut verdict = solve_and_verify(CONCAVE, &[], &["--json"]).json(0);
    assert!(verdict["nodes"].take().is_u64());
    let expected = json!({
        "valid": true, "settled": true, "claim": "optimal", "model": "stated", "sense": "maximize",
        "objective": "23/15", "bound": "23/15", "solution": {"n": "2", "x": "-1/3"}, "shift": null,
        "moves": [], "tolerance": null, "nodes": null, "message": "the optimal value is 23/15",
    });
    assert_eq!(verdict, expected);
    let shifted = solve_and_verify(INDEFINITE, &["--convexify"], &["--json"]).json(0);
    assert_eq!((&shifted["model"], &shifted["claim"]), (&json!("shifted"), &json!("optimal")));
    assert_eq!(shifted["shift"], solve(INDEFINITE, &["--convexify"]).json(0)["shift"]);
}

#[test]
fn an_invalid_proof_has_a_verdict_in_json_and_an_unreadable_one_has_none() {
    let [model, proof] = ["lp", "proof"].map(|end| format!("tests/certificates/false_proof_binary.{end}"));
    let outcome = run(&["verify", &model, &proof, "--json", "--strict"], "");
    let cause = "line 11: a tangent is no bound here, because the objective is not convex";
    let expected = json!({
        "valid": false, "settled": false, "claim": null, "model": null, "sense": "minimize",
        "objective": null, "bound": null, "solution": null, "shift": null, "nodes": null, "message": cause,
        "moves": null, "tolerance": null,
    });
    assert_eq!((outcome.json(1), outcome.errors), (expected, format!("invalid proof: {cause}\n")));
    run(&["verify", &model, "absent", "--json"], "").assert_fails(2, "absent");
}

#[test]
fn strict_passes_only_a_proof_that_settles_the_model_as_stated() {
    for (model, flags, claim, status) in [
        (CONCAVE, &[][..], "optimal", 0),
        (CONCAVE, &["--convexify"], "optimal", 0),
        ("min x\nst\n 2 x = 1\ngen x\nend", &[], "infeasible", 0),
        ("max x\nend", &[], "unbounded", 0),
        (CONCAVE, &["--cutoff", "2"], "cutoff", 4),
        (&hard_model(8), &["--node-limit", "0"], "bound", 4),
        (&hard_model(8), &["--node-limit", "10"], "bound", 4),
        (INDEFINITE, &["--convexify"], "optimal", 4),
        (CONCAVE, &["--tolerance=1e-9"], "optimal", 0),
        (MEAN, &["--tolerance=1e-9"], "optimal", 4),
    ] {
        let verdict = solve_and_verify(model, flags, &["--json", "--strict"]).json(status);
        assert_eq!((&verdict["claim"], &verdict["settled"]), (&json!(claim), &json!(status == 0)));
        let [plain, strict] = [&[][..], &["--strict"]].map(|strict| solve_and_verify(model, flags, strict));
        assert_eq!((plain.status, strict.status, &plain.output), (0, status, &strict.output));
        assert_eq!(strict.errors.starts_with("not settled"), status != 0, "{}", strict.errors);
    }
}

#[test]
fn an_infeasible_report_names_rows_and_bounds() {
    let ends = "row demand >= 13 bound x <= 3 bound y <= 2.5";
    run(&["solve", "-"], SHORT_SUPPLY).assert_ends_with(&format!("these conflict {ends}"));
    run(&["solve", "-", "--conflict"], SHORT_SUPPLY).assert_ends_with(&format!("can be left out {ends}"));
    run(&["solve", "-"], "min x\nbounds\n 2 <= x <= 1\nend").assert_ends_with("bound x >= 2 bound x <= 1");

    let answer = solve(SHORT_SUPPLY, &["--conflict"]).json(0);
    let bound = |name| json!({"kind": "upper_bound", "row": null, "variable": name});
    let side = json!({"kind": "lower_side", "row": "demand", "variable": null});
    assert_eq!(answer["farkas"], json!({"spare": "0", "demand": "1"}));
    assert_eq!(answer["conflict"], json!([bound("x"), bound("y"), side]));
    assert_eq!((&answer["is_irreducible"], &answer["may_be_rounding"]), (&json!(true), &json!(false)));
}

#[test]
fn an_integer_conflict_is_named_on_request() {
    let model = "min x\nst\n odd: 2 x = 1\ngen x\nend";
    assert!(run(&["solve", "-"], model).output.contains("--conflict"));
    run(&["solve", "-", "--conflict"], model).assert_ends_with("left out row odd >= 1 row odd <= 1");
}

#[test]
fn a_long_conflict_is_shortened_unless_it_was_asked_for() {
    let model = format!("min x0\nst\n{} <= -1\nend", (0..50).map(|j| format!(" + x{j}")).collect::<String>());
    run(&["solve", "-"], &model)
        .assert_ends_with("x19 >= 0 (30 more bounds; --conflict lists a whole conflict)");
    run(&["solve", "-", "--conflict"], &model).assert_ends_with("bound x49 >= 0");
}

#[test]
fn rounding_is_pointed_out_once_unless_a_tolerance_is_given() {
    let hint = "hint: the coefficient of x in row mean is 0.3333333333333333, which probably means 1/3; \
                it was taken as written, and --tolerance 1e-9 makes up for rounding\n";
    for outcome in [run(&["solve", "-"], MEAN), solve(MEAN, &[])] {
        assert_eq!(outcome.errors, hint);
    }
    for (tolerance, objective) in [("0", "7"), ("1e-9", "6")] {
        let outcome = solve(MEAN, &["--tolerance", tolerance]);
        assert_eq!((&outcome.json(0)["objective"], outcome.errors.as_str()), (&json!(objective), ""));
    }

    let infeasible = MEAN.replace("gen", "bounds\n x <= 6\ngen");
    let cause = "rounding would explain the conflict: the model is feasible with --tolerance 1e-9";
    let (report, answer) = (run(&["solve", "-"], &infeasible), solve(&infeasible, &[]));
    report.assert_ends_with(&format!("row mean >= 2 bound x <= 6 {cause}"));
    assert_eq!(answer.json(0)["may_be_rounding"], true);
    assert_eq!((report.errors, answer.errors), (String::new(), format!("hint: {cause}\n")));
}

#[test]
fn solve_and_verify_list_what_moved() {
    let flags = ["--tolerance", "1e-9"];
    let listed = "moved 1 of the model's numbers, by at most 1e-16 relatively \
                  coefficient of x in row mean: 0.3333333333333333 to 1/3";
    run(&["solve", "-", "--tolerance=1e-9"], MEAN).assert_ends_with(listed);
    let statement = solve_and_verify(MEAN, &flags, &[]);
    statement.assert_ends_with(listed);
    assert!(statement.output.starts_with("valid proof: NOT for the given model"));

    let from = "3333333333333333/10000000000000000";
    let moves = json!([{"kind": "coefficient", "row": "mean", "variable": "x", "from": from, "to": "1/3"}]);
    let verdict = solve_and_verify(MEAN, &flags, &["--json"]).json(0);
    assert_eq!((&solve(MEAN, &flags).json(0)["moves"], &verdict["moves"]), (&moves, &moves));
    assert_eq!((&verdict["model"], &verdict["tolerance"]), (&json!("repaired"), &json!("1/1000000000")));

    let both = INDEFINITE.replace("Bounds", "st\n 0.3333333333333333 x >= 2\nBounds\n x <= 9");
    let verdict = solve_and_verify(&both, &["--tolerance=1e-9", "--convexify"], &["--json"]).json(0);
    assert_eq!(verdict["model"], "repaired_and_shifted");
}

#[test]
fn the_report_leaves_most_moves_to_json() {
    let model = include_str!("models/rounded/rounded_group_targets.lp");
    let count = solve(model, &["--tolerance=1e-9"]).json(0)["moves"].as_array().unwrap().len();
    run(&["solve", "-", "--tolerance=1e-9"], model)
        .assert_ends_with(&format!("({} more in --json)", count - 5));
}

fn run_corpus(folder: &Path, flags: &[&str]) -> Outcome {
    let mut command = Command::new("python3");
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/corpus.py")).arg(folder);
    command.args(["--command", MICQP]).args(flags).stdout(Stdio::piped()).stderr(Stdio::piped());
    Outcome::of(command.spawn().expect("the corpus runner needs python3"))
}

#[test]
fn every_sample_model_has_its_reference_answer() {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models");
    for folder in ["dialects", "rounded", "traps"].map(|name| models.join(name)) {
        let count = folder.read_dir().unwrap().count() - 1;
        let outcome = run_corpus(&folder, &["--time-limit=60", "--certificates"]);
        let closing = format!("{count} passed, 0 failed, 0 skipped\n");
        assert!(outcome.output.ends_with(&closing), "{}{}", outcome.output, outcome.errors);
    }
}

#[test]
fn the_rounded_samples_need_their_tolerance() {
    let outcome = run_corpus(Path::new("tests/models/rounded"), &["--tolerance=0"]);
    assert_eq!(outcome.output.matches("infeasible, but the reference is optimal").count(), 3);
}

#[test]
fn the_corpus_runner_notices_wrong_references() {
    let folder = tempfile::tempdir().unwrap();
    let hard = hard_model(8);
    let cases = [
        (CONCAVE, "optimal\t23/15", "ok"),
        (CONCAVE, "optimal\t1.5333334", "ok"),
        (CONCAVE, "optimal\t1.53334", "FAIL"),
        (CONCAVE, "optimal\t230000001/150000000", "FAIL"),
        (CONCAVE, "infeasible\t", "FAIL"),
        (CONCAVE, "error\tconvex", "FAIL"),
        (CONCAVE, "unknown\t", "skip"),
        (INDEFINITE, "error\tconvex", "ok"),
        (INDEFINITE, "error\tbracket", "FAIL"),
        (&hard, "optimal\t0", "skip"),
        (&hard, "optimal\t-1", "FAIL"),
    ];
    let mut table = String::from("file\tstatus\tobjective\n");
    for (index, (model, reference, _)) in cases.iter().enumerate() {
        fs::write(folder.path().join(format!("{index}.lp")), model).unwrap();
        table += &format!("{index}.lp\t{reference}\n");
    }
    fs::write(folder.path().join("reference.tsv"), table).unwrap();
    let outcome = run_corpus(folder.path(), &["--time-limit=1"]);
    let verdicts: Vec<_> =
        outcome.output.lines().filter_map(|line| line.split(' ').next()).take(cases.len()).collect();
    assert_eq!((outcome.status, verdicts), (1, cases.map(|case| case.2).into()), "{}", outcome.output);
}

#[test]
fn the_log_goes_to_standard_error() {
    let outcome = solve(CONCAVE, &["--log"]);
    assert_eq!(outcome.json(0)["status"], "optimal");
    assert!(outcome.errors.contains("log: ") && outcome.errors.contains("After presolve"));
}
