//! Written files: that they read back, stay ordinary where they can, and replace old ones safely.

use std::fs;
use std::io::{self, Write};

use super::{FORMATS, assert_reads, assert_reads_back, models, samples, written};
use crate::io::outline::spell;
use crate::io::replace_file;
use crate::{Error, Format, Interval, Problem, Rational, Sense, parse_number};

/// Every kind of bound, row and name, with only decimals or with numbers that need the extension.
fn sample(extended: bool) -> Problem {
    let number = |text: &str| parse_number(text).unwrap();
    let [part, far] = if extended { ["1/3", "1e30"] } else { ["0.25", "1e3"] }.map(number);
    let intervals = [
        Interval::between(-2, far),
        Interval::at_least(0),
        Interval::FREE,
        Interval::at_most(number("7.5")),
        Interval::exactly(part.clone()),
        Interval::at_least(-1),
    ];
    let names = ["x", "end", "two words", "", "x", "größe\n\"_x0\""];
    let mut problem = Problem::new();
    for (index, (bounds, name)) in intervals.iter().zip(names).enumerate() {
        problem.add_variable(bounds.clone(), index < 2).unwrap();
        problem.set_variable_name(index, name).unwrap();
    }
    for (index, (sides, name)) in intervals.iter().zip(names).enumerate() {
        let terms = [(index % 4, number("1")), ((index + 2) % 5, -part.clone())];
        problem.add_row(terms.into_iter().take(if index == 5 { 0 } else { 2 }), sides.clone()).unwrap();
        problem.set_row_name(index, name).unwrap();
    }
    problem.set_sense(Sense::Maximize);
    problem.set_constant(number("-1.5"));
    problem.set_cost(0, 5).unwrap();
    problem.set_cost(3, part.clone()).unwrap();
    problem.set_quadratic([(0, 0, number("-1")), (0, 1, part), (1, 1, number("-2"))]).unwrap();
    problem
}

/// These files were written by release 1.0. Never write them again: every later release must read them.
#[test]
fn files_of_the_first_release_still_read() {
    for (name, extended) in [("ordinary", false), ("extended", true)] {
        for extension in ["lp", "mps"] {
            let path = models().join(format!("written/{name}.{extension}"));
            assert_eq!(Problem::read(path).unwrap(), (sample(extended), Vec::new()));
        }
    }
}

#[test]
fn every_sample_reads_back() {
    let problems = samples().into_iter().filter_map(|(_, bytes)| Problem::read_from(&bytes[..]).ok());
    let problems: Vec<Problem> = problems.map(|(problem, _)| problem).chain([Problem::new()]).collect();
    assert!(problems.len() > 50);
    problems.iter().for_each(assert_reads_back);
}

#[test]
fn a_plain_model_gives_plain_files() {
    let text = "Maximize\n obj: + 3 x - 0.1 n + [ - 2 x^2 + 1 x * n ] / 2 + 4\nSubject To\n cap: + 1 x + 2 n <= 7.5\n\
                Bounds\n x free\nGenerals\n n\nEnd\n";
    let (problem, _) = Problem::read_from(text.as_bytes()).unwrap();
    assert_eq!(written(&problem, Format::Lp), text);
    let words = |text: &str| {
        text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>()
    };
    assert_eq!(
        words(&written(&problem, Format::Mps)).join("|"),
        "NAME model|OBJSENSE|MAX|ROWS|N obj|L cap|COLUMNS|x obj 3|x cap 1|marker 'MARKER' 'INTORG'|n obj -0.1|n cap 2|\
         marker 'MARKER' 'INTEND'|RHS|sides obj -4|sides cap 7.5|BOUNDS|FR box x|LO box n 0|PL box n|\
         QUADOBJ|x x -2|x n 0.5|ENDATA"
    );
}

#[test]
fn the_guard_stands_exactly_where_others_would_misread() {
    let has_guard = |problem: &Problem| {
        FORMATS.map(|format| {
            let text = written(problem, format);
            text.contains("\n ^exact^\n") || text.contains("\n X  EXACT\n")
        })
    };
    assert_eq!(has_guard(&sample(false)), [false; 2]);
    fn third() -> Rational {
        Rational::from((1, 3))
    }
    let edits: [fn(&mut Problem) -> _; 8] = [
        |problem| problem.set_cost(1, third()),
        |problem| problem.add_quadratic(2, 2, third()),
        |problem| problem.add_row([(0, third())], Interval::FREE).map(drop),
        |problem| problem.set_sides(0, Interval::between(0, third())),
        |problem| problem.set_sides(0, Interval::at_most(parse_number("1e20")?)),
        |problem| problem.set_bounds(0, Interval::at_least(parse_number("-3e25")?)),
        |problem| problem.set_cost(0, parse_number(&format!("0.{}", "3".repeat(300)))?),
        |problem| problem.set_variable_name(0, "x".repeat(300)),
    ];
    for edit in edits {
        let mut problem = sample(false);
        edit(&mut problem).unwrap();
        assert_eq!(has_guard(&problem), [true; 2]);
        assert_reads_back(&problem);
    }
}

#[test]
fn labels_are_decoded_only_under_the_mark() {
    let (mark, body) = (
        "\\ micqp: labels like _x0 and _r0 are coded|",
        "min _x0 + _x1_a.20b + _x2_a.2|st|_r0: _x0 >= 1|_u0: _x0 <= 2|end",
    );
    assert_reads(body, "min 1 _x0 1 _x1_a.20b 1 _x2_a.2; _r0: 1 _x0 [1, inf]; _u0: 1 _x0 [-inf, 2]");
    assert_reads(&format!("{mark}{body}"), "min 1 ? 1 a b 1 _x2_a.2; : 1 ? [1, 2]");
    let edited = body.replace("_u0: ", "_u0: 2");
    assert_reads(&format!("{mark}{edited}"), "min 1 ? 1 a b 1 _x2_a.2; : 1 ? [1, inf]; : 2 ? [-inf, 2]");
}

#[test]
fn numbers_are_spelled_briefly() {
    for text in ["0", "-7", "1000000", "0.1", "-0.0625", "123.456", "25e40", "-15e-41", "1/3", "-7/30"] {
        assert_eq!(spell(&parse_number(text).unwrap()), text);
    }
}

#[test]
fn the_extension_chooses_format_and_compression() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), sample(true));
    for (name, first) in
        [("a.lp", b'\\'), ("a.MPS", b'*'), ("a.qps", b'*'), ("a.lp.gz", 0x1f), ("a.mps.GZ", 0x1f)]
    {
        let path = folder.path().join(name);
        problem.write(&path).unwrap();
        assert_eq!((fs::read(&path).unwrap()[0], Problem::read(&path).unwrap().0), (first, problem.clone()));
    }
    assert!(matches!(problem.write(folder.path().join("a.txt")), Err(Error::Invalid(_))));
    assert!(matches!(problem.write(folder.path().join("absent/a.lp")), Err(Error::Io { .. })));
    assert!(matches!(problem.write_to(&mut [0; 10][..], Format::Lp), Err(Error::Io { .. })));
    assert_eq!(folder.path().read_dir().unwrap().count(), 5);
}

#[test]
fn a_failed_write_leaves_everything_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let old = folder.path().join("old.lp");
    fs::write(&old, "kept").unwrap();
    for path in [&old, &folder.path().join("new.lp")] {
        let half = |file: &mut fs::File| file.write_all(b"half").and(Err(io::ErrorKind::StorageFull.into()));
        assert!(replace_file(path, half).is_err());
    }
    assert_eq!(
        (fs::read_to_string(old).unwrap().as_str(), folder.path().read_dir().unwrap().count()),
        ("kept", 1)
    );
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive_a_write() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["file", "link.lp"].map(|name| folder.path().join(name));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    sample(true).write(&link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(Problem::read(file).unwrap().0, sample(true));
}
