//! Arguments, options and the files that go with a call.

use crate::files::{Folder, Nl};
use crate::projection;

fn folder() -> Folder {
    Folder::with(projection().text().as_bytes())
}

fn printed(folder: &Folder, arguments: &[&str]) -> String {
    let output = folder.run(arguments, "");
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_version_and_the_options_are_listed() {
    assert_eq!(printed(&folder(), &["-v"]), format!("micqp {}\n", env!("CARGO_PKG_VERSION")));
    let listing = printed(&folder(), &["-="]);
    let names: Vec<_> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(
        micqp::Options::names().chain(["timelim", "outlev"]).all(|name| names.contains(&name)),
        "{listing}"
    );
}

#[test]
fn the_command_line_overrides_the_environment() {
    let folder = folder();
    for environment in ["cutoff=1", "outlev 0  CUTOFF = '1'", "memory_limit=1G mipgap=\"0\"\ncutoff 1"] {
        assert_eq!(folder.solve(&[], environment).code, 480);
        assert_eq!(folder.solve(&["cutoff=5"], environment).code, 0);
    }
    assert!(
        String::from_utf8(folder.run(&["a.b.nl", "-AMPL", "outlev=1"], "").stderr)
            .unwrap()
            .starts_with("log: ")
    );
}

#[test]
fn a_bad_option_is_answered_in_the_sol_file() {
    for (environment, cause) in [
        ("colour=red", "unknown option `colour`"),
        ("threads=0", "option threads"),
        ("outlev", "expected a value"),
        ("outlev=-1", "expected an integer"),
        ("certificate='a", "quote"),
        ("certificate=a.b.nl", "overwrite the model"),
    ] {
        folder().solve(&[], environment).assert_fails(cause);
    }
}

#[test]
fn a_person_gets_what_wantsol_asks_for() {
    let folder = folder();
    assert!(
        printed(&folder, &["a.b.nl"]).ends_with("optimal; objective 4.5\n") && folder.sol_file().is_none()
    );
    let tables = "\nsolution\n  _svar[1]  1.5\n  _svar[2]  0.5\n\nduals\n  _scon[1]  -3.0\n";
    assert!(printed(&folder, &["a.b.nl", "wantsol=15"]) == tables && folder.sol_file().is_some());
    assert_eq!(folder.run(&["a.b.nl", "threads=0"], "").status.code(), Some(2));
}

#[test]
fn the_options_of_the_host_are_repeated() {
    let folder = Folder::with(projection().text().replace("g3 1 1 0", "g3 0 3 0 1e-7").as_bytes());
    printed(&folder, &["a.b", "-AMPL"]);
    assert!(
        folder
            .sol_file()
            .unwrap()
            .ends_with("\n\nOptions\n5\n0\n3\n0\n1\n1\n2\n2\n1e-7\n-3.0\n1.5\n0.5\nobjno 0 0\n")
    );
}

#[test]
fn a_conflict_has_the_names_of_the_host() {
    let text = Nl::new([1, 1, 0], "r; 2 2.0; b; 1 1.0; J0 1; 0 1.0").text();
    let folder = Folder::with(text.replace(" 0 0\n 0 0 0 0 0", " 6 1\n 0 0 0 0 0").as_bytes());
    folder.write("a.b.row", b"demand\n");
    folder.write("a.b.col", b"x\n");
    let sol = folder.solve(&["conflict=1"], "");
    assert!(sol.code == 200 && sol.message.ends_with("demand >= 2\n  bound  x <= 1"), "{sol:?}");
}

#[test]
fn without_a_sol_file_the_exit_status_is_two() {
    let blocked = folder();
    std::fs::create_dir(blocked.0.path().join("a.b.sol")).unwrap();
    let huge = Nl::new([2_000_000_000, 0, 0], "b").text();
    for (folder, stub, cause) in [
        (folder(), "absent", "absent.nl"),
        (blocked, "a.b", "a.b.sol"),
        (Folder::with(b"min x"), "a.b", "line 1"),
        (Folder::with(huge.as_bytes()), "a.b", "too short"),
    ] {
        let output = folder.run(&[stub, "-AMPL"], "");
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
fn solve_and_verify_read_the_file_too() {
    let folder = folder();
    folder.solve(&["certificate=proof", "memory_limit=1GiB"], "memory_limit=2GB");
    assert!(
        printed(&folder, &["verify", "--strict", "a.b.nl", "proof"]).contains("the optimal value is 9/2")
    );
    assert!(printed(&folder, &["solve", "a.b.nl", "--json"]).contains(r#""_svar[1]":"3/2""#));
    folder.write("lp.nl", b"Minimize\n x\nSubject To\n x >= 7\nEnd\n");
    assert!(printed(&folder, &["solve", "lp.nl", "--json"]).contains(r#""objective":"7""#));
}
