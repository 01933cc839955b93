//! What a solve leaves at the path of its proof.

use std::fs;
use std::path::Path;

use micqp::{Error, Options, Solution, verify_file};

use crate::format::MODEL;
use crate::model;

fn solve_to(text: &str, path: &Path) -> micqp::Result<Solution> {
    let mut options = Options::default();
    options.certificate = Some(path.to_owned());
    micqp::solve(&model(text), &options)
}

#[test]
fn an_older_file_is_replaced_and_nothing_else_is_left() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    fs::write(&path, "older").unwrap();
    solve_to(MODEL, &path).unwrap();
    assert_eq!(verify_file(&model(MODEL), &path).unwrap().objective, Some(3.into()));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_path_that_ends_in_gz_is_compressed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof.gz");
    solve_to(MODEL, &path).unwrap();
    assert_eq!(fs::read(&path).unwrap()[..2], [0x1f, 0x8b]);
    assert_eq!(verify_file(&model(MODEL), &path).unwrap().objective, Some(3.into()));
}

#[test]
fn a_refused_solve_leaves_no_proof() {
    let folder = tempfile::tempdir().unwrap();
    let nonconvex = MODEL.replace("- 2 i^2", "+ 2 i^2");
    assert!(matches!(solve_to(&nonconvex, &folder.path().join("proof")), Err(Error::NotConvex { .. })));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_path_that_cannot_be_written_or_read_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().join("missing/proof"), folder.path().to_owned()] {
        assert!(matches!(solve_to(MODEL, &path), Err(Error::Io { .. })));
        assert!(matches!(verify_file(&model(MODEL), &path), Err(Error::Io { .. })));
    }
}
