use std::fs;
use std::path::Path;

use rug::{Integer, Rational};

use super::{Target, Writer, verify_file};
use crate::error::Error;
use crate::model::{Problem, Solution, Status};
use crate::number::Interval;

/// Minimise `x` subject to the row `x >= 1`, with `x` an integer in `[-2, 2]`.
fn problem() -> Problem {
    let mut problem = Problem::new();
    problem.add_variable(Interval::between(-2, 2), true).unwrap();
    problem.add_row([(0, 1)], Interval::at_least(1)).unwrap();
    problem.set_cost(0, 1).unwrap();
    problem
}

fn stopped_at(bound: Option<Rational>) -> Solution {
    Solution { bound, ..Solution::empty(Status::NodeLimit) }
}

fn write_empty_proof(path: &Path) -> crate::Result<()> {
    Writer::create(path, &problem())?.finish(&stopped_at(None), None)
}

#[test]
fn doubles_are_written_exactly() {
    let (folder, mut rng, mut problem) =
        (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1), problem());
    let path = folder.path().join("proof");
    problem.set_integrality(0, false).unwrap();
    let random = (0..300).map(|_| f64::from_bits(rng.u64(..) >> rng.u32(..4) & !0 << rng.u32(..53)));
    for u in [0.0, 1.0, 0.1, 1e3, 5e-324, f64::MIN_POSITIVE, f64::MAX].into_iter().chain(random) {
        let Some(exact) = Rational::from_f64(u.abs()) else { continue };
        let bound = exact.clone() - (1u8 - exact).abs() * 2u8;
        let proves = |claimed: Rational| {
            let writer = Writer::create(&path, &problem).unwrap();
            writer.scale(Target::Row(0), &(-1).into());
            writer.float_step(0, Some(&[u]), [(Target::Row(0), -u.abs())], &mut Vec::new());
            writer.finish(&stopped_at(Some(claimed)), None).unwrap();
            verify_file(&problem, &path).is_ok()
        };
        assert!(proves(bound.clone()) && !proves(bound + (Rational::from(1) >> 1200u32)), "{u}");
    }
}

#[test]
fn threads_share_a_writer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let writer = Writer::create(&path, &problem()).unwrap();
    writer.split(0, Target::Variable(0), &Integer::new());
    writer.restart();
    let descend = |mut node: u64| {
        for depth in 0..2000 {
            let direction = writer.direction(&[(0, Integer::from(2 + depth % 50))]);
            let (left, right) = writer.split(node, direction, &Integer::from(depth));
            writer.float_step(left, Some(&[0.0]), [(Target::Row(0), 1.0)], &mut Vec::new());
            node = right;
        }
        writer.float_step(node, Some(&[0.0]), [(Target::Row(0), 1.0)], &mut Vec::new());
    };
    let (left, right) = writer.split(0, Target::Variable(0), &Integer::from(1));
    std::thread::scope(|scope| [left, right].map(|node| _ = scope.spawn(move || descend(node))));
    writer.finish(&stopped_at(Some(1.into())), None).unwrap();
    assert_eq!(verify_file(&problem(), &path).unwrap().nodes, 8003);
    assert_eq!(fs::read_to_string(path).unwrap().matches("direction").count(), 50);
}

#[test]
fn an_unfinished_or_failed_proof_leaves_no_file_not_even_an_older_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    for finished in [false, true] {
        write_empty_proof(&path).unwrap();
        let writer = Writer::create(&path, &problem()).unwrap();
        writer.float_step(0, Some(&[f64::NAN]), [], &mut Vec::new());
        assert!(writer.has_failed());
        let outcome = finished.then(move || writer.finish(&stopped_at(None), None));
        assert!(matches!(outcome, None | Some(Err(Error::Io { .. }))));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}

#[cfg(unix)]
#[test]
fn links_and_pipes_are_written_through_and_a_broken_pipe_is_an_error() {
    use std::os::unix::fs::{FileTypeExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let [file, link, pipe] = ["file", "link", "pipe"].map(|name| folder.path().join(name));
    fs::write(&file, "an older and much longer file ".repeat(9)).unwrap();
    symlink(&file, &link).unwrap();
    write_empty_proof(&link).unwrap();
    assert!(link.is_symlink() && verify_file(&problem(), &file).is_ok());

    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    std::thread::scope(|scope| {
        scope.spawn(|| write_empty_proof(&pipe).unwrap());
        verify_file(&problem(), &pipe).unwrap();
    });
    let writer = std::thread::scope(|scope| {
        scope.spawn(|| drop(fs::File::open(&pipe).unwrap()));
        Writer::create(&pipe, &problem()).unwrap()
    });
    assert!(matches!(writer.finish(&stopped_at(None), None), Err(Error::Io { .. })));
    assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
}
