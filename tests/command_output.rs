//! The head of the command's report, its runners-up and its solution file.
#![cfg(feature = "cli")]

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

/// Best at n = 2, then 1 and then 3, always with x = -1/3.
const CONCAVE: &str = "max 3.6 n - 2 x + [ - 2 n^2 - 6 x^2 ] / 2 - 2\nbounds\n x free\ngen n\nend";

/// A folder with a model in it.
struct Folder(TempDir);

impl Folder {
    fn with(model: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("model"), model).unwrap();
        Self(folder)
    }

    /// The exit status, the output and the errors.
    fn solve(&self, flags: &[&str]) -> (i32, String, String) {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_micqp"));
        let ended = command.current_dir(&self.0).args(["solve", "model"]).args(flags).output().unwrap();
        let [output, errors] = [ended.stdout, ended.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (ended.status.code().unwrap(), output, errors)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn the_report_leads_with_the_answer_and_leaves_long_fractions_to_json() {
    let exact = format!("1{}/3{}1", "0".repeat(440), "0".repeat(439));
    let folder = Folder::with(&format!("min x\nbounds\n x >= {exact}\nend"));
    let report = folder.solve(&[]).1;
    let head = "status     optimal\nobjective  0.333333333333      (exact value in --json)\ngap        0%\n";
    assert!(report.starts_with(head) && report.lines().all(|line| line.len() < 80), "{report}");
    assert_eq!(serde_json::from_str::<Value>(&folder.solve(&["--json"]).1).unwrap()["objective"], exact);
}

#[test]
fn an_open_gap_is_shown_with_its_bound() {
    let folder = Folder::with("max x + y\nst\n [ x^2 + y^2 ] <= 1\nend");
    let (status, report, _) = folder.solve(&["--relative-gap=1e-3"]);
    let lines: Vec<Vec<_>> = report.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!((status, lines[1][0], lines[2][0], lines[3][0]), (3, "objective", "bound", "gap"));
    let [objective, bound, gap] =
        [1, 2, 3].map(|i| lines[i][1].trim_end_matches('%').parse::<f64>().unwrap());
    assert!((gap / 100.0 - (bound - objective) / objective).abs() <= gap / 1e4 + 1e-11, "{report}");
}

#[test]
fn runners_up_follow_the_solution() {
    let folder = Folder::with(CONCAVE);
    let answer: Value = serde_json::from_str(&folder.solve(&["--solutions=3", "--json"]).1).unwrap();
    let entry = |objective, n| json!({"objective": objective, "solution": {"n": n, "x": "-1/3"}});
    assert_eq!(answer["runners_up"], json!([entry("14/15", "1"), entry("2/15", "3")]));
    let words = folder.solve(&["--solutions=2"]).1.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        words.ends_with("solution 2, objective 0.933333333333 14/15 n 1 x -0.333333333333 -1/3"),
        "{words}"
    );
}

#[test]
fn the_solution_file_is_replaced_whatever_the_status() {
    for (model, flag, text) in [
        (CONCAVE, "--json", "=obj= 1.5333333333333334\nn 2\nx -0.3333333333333333\n"),
        (
            "max x + 1\nbounds\n x >= 9007199254740993\nend",
            "--log",
            "=obj= 9007199254740994\nx 9007199254740993\n",
        ),
        ("min x\nst\n x <= -1\nend", "--json", "=infeas=\n"),
        (CONCAVE, "--cutoff=2", "=unkn=\n"),
    ] {
        let folder = Folder::with(model);
        fs::write(folder.0.path().join("best.sol"), "stale").unwrap();
        assert_eq!(folder.solve(&["--write-solution=best.sol", flag]).0, 0);
        assert_eq!(folder.read("best.sol"), text);
    }
}

#[cfg(unix)]
#[test]
fn the_solution_file_spares_model_and_proof() {
    let folder = Folder::with(CONCAVE);
    fs::hard_link(folder.0.path().join("model"), folder.0.path().join("link")).unwrap();
    for (name, victim) in [("./model", "model"), ("link", "model"), ("./proof", "proof")] {
        let (status, _, errors) = folder.solve(&["--certificate=proof", "--write-solution", name]);
        assert!(status == 2 && errors.contains(&format!("would overwrite the {victim}")), "{errors}");
    }
    assert_eq!(folder.read("model"), CONCAVE);
}

#[test]
fn a_failed_write_is_an_error_that_keeps_the_report() {
    let folder = Folder::with(CONCAVE);
    fs::create_dir(folder.0.path().join("taken")).unwrap();
    let (status, report, errors) = folder.solve(&["--write-solution=taken"]);
    assert!(status == 2 && report.contains("23/15") && errors.starts_with("error: taken: "), "{errors}");
}
