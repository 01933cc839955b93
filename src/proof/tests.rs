use std::fs;
use std::path::Path;

use rug::{Integer, Rational};

use super::line::Dyadic;
use super::{ROOT, Step, Target, Writer};
use crate::certificate::verify_file;
use crate::error::Error;
use crate::model::{Problem, Solution, Status};
use crate::number::{Interval, float_to_rational};
use crate::qp::Objective;
use crate::watch::Watch;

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
    Writer::create(path, &problem())?.finish(&stopped_at(None))
}

/// The tangent of the objective, with this multiplier of `row`.
fn step(row: Target, multiplier: Dyadic) -> Step {
    let mut step = Step::default();
    step.line.begin("tangent 1 1 0").entries([(row, multiplier)]);
    step
}

fn convex_writer(path: &Path, problem: &Problem) -> Writer {
    let writer = Writer::create(path, problem).unwrap();
    writer.prove_convexity(&Objective::zero(1), &Watch::default()).unwrap();
    writer
}

#[test]
fn doubles_are_written_exactly() {
    let (folder, mut rng, mut problem) =
        (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1), problem());
    let path = folder.path().join("proof");
    problem.set_integrality(0, false).unwrap();
    let random = (0..300).map(|_| f64::from_bits(rng.u64(..) >> rng.u32(..4) & !0 << rng.u32(..53)));
    for (at, u) in
        [0.0, 1.0, 0.1, 1e3, 5e-324, f64::MIN_POSITIVE, f64::MAX].into_iter().chain(random).enumerate()
    {
        let shift = [0, 7, -2000, 2000][at % 4];
        let Some(exact) = float_to_rational(u.abs(), shift) else { continue };
        // The row and the bounds leave `x` from 1 to 2.
        let bound = if exact > 1 { 2u8 - exact } else { Rational::from(1) };
        let proves = |claimed: Rational| {
            let writer = convex_writer(&path, &problem);
            writer.close(
                ROOT,
                &mut step(writer.form(&[(0, (-1).into())]), Dyadic(-u.abs(), shift)),
                &claimed,
            );
            writer.finish(&stopped_at(Some(claimed))).unwrap();
            verify_file(&problem, &path).is_ok()
        };
        assert!(proves(bound.clone()) && !proves(bound + (Rational::from(1) >> 3200u32)), "{u}");
    }
}

#[test]
fn threads_share_a_writer_and_keep_their_steps() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let writer = convex_writer(&path, &problem());
    writer.split(ROOT, Target::Variable(0), "0");
    writer.restart();
    // Each thread has a unit of its own, so a bound is only valid with the right step.
    let descend = |(mut node, unit): (u64, u64)| {
        let mut step = Step::default();
        step.line.begin("tangent").word(Rational::from((1, unit))).word("1 0");
        for depth in 0..2000 {
            let [left, right] =
                writer.split(node, writer.form(&[(0, Integer::from(2 + depth % 50))]), depth as u64);
            writer.close(left, &mut step, unit);
            node = right;
        }
        writer.close(node, &mut step, unit);
    };
    let [left, right] = writer.split(ROOT, Target::Variable(0), "1");
    std::thread::scope(|scope| [(left, 2), (right, 3)].map(|task| _ = scope.spawn(move || descend(task))));
    writer.finish(&stopped_at(Some(1.into()))).unwrap();
    assert_eq!(verify_file(&problem(), &path).unwrap().nodes, 8003);
    assert_eq!(fs::read_to_string(path).unwrap().matches("form").count(), 50);
}

#[test]
fn an_unfinished_proof_leaves_no_file_not_even_an_older_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    write_empty_proof(&path).unwrap();
    drop(convex_writer(&path, &problem()));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_compressed_proof_can_start_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof.gz");
    let writer = Writer::create(&path, &problem()).unwrap();
    for _ in 0..2 {
        writer.restate(&Rational::new(), &[]);
        (0..50_000u64).for_each(|at| _ = writer.split(ROOT, Target::Variable(0), at));
    }
    writer.finish(&stopped_at(None)).unwrap();
    assert_eq!(verify_file(&problem(), &path).unwrap().nodes, 100_001);
    assert!(fs::read(path).unwrap().len() < 300_000);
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
    assert!(matches!(writer.finish(&stopped_at(None)), Err(Error::Io { .. })));
    assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
}
