//! The released Rust API. The record compiles only while all of it still works, and a test looks for what it lacks.

mod record;

use std::path::Path;

const RECORD: &str = include_str!("record.rs");

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

fn source(folder: &Path) -> String {
    let read =
        |path: &Path| if path.is_dir() { source(path) } else { std::fs::read_to_string(path).unwrap() };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    // The C API has types of its own with the same names.
    paths.filter(|path| !path.ends_with("ffi")).map(|path| read(&path)).collect()
}

/// The exported names, and the methods and fields of the exported types, that `record` does not have. It relies on rustfmt.
fn unrecorded(record: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let library = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let uses = library.split("pub use ").skip(1).map(|text| text.split(';').next().unwrap());
    let exported: Vec<_> = uses.flat_map(|text| words(text).skip(1)).collect();
    let is_recorded = |name: &str| words(record).any(|word| word == name);
    let mut missing: Vec<_> =
        exported.iter().filter(|name| !is_recorded(name)).map(|name| name.to_string()).collect();
    let (all, mut owner) = (source(&root), None);
    for line in all.lines() {
        if !line.is_empty() && !line.starts_with(' ') {
            let name = line.strip_prefix("impl ").or(line.strip_prefix("pub struct "));
            owner = name.and_then(|name| name.strip_suffix(" {")).filter(|name| exported.contains(name));
        } else if let Some((owner, item)) = owner.zip(line.strip_prefix("    pub ")) {
            let name = words(item).find(|word| !["const", "fn"].contains(word)).unwrap();
            let is_method = item.contains("fn ");
            if !if is_method { record.contains(&format!("{owner}::{name} as")) } else { is_recorded(name) } {
                missing.push(format!("{owner}::{name}"));
            }
        }
    }
    missing
}

#[test]
fn every_public_item_is_recorded() {
    assert_eq!(unrecorded(RECORD), [""; 0], "add these to tests/rust_api/record.rs");
}

#[test]
fn an_item_that_is_not_recorded_is_found() {
    let without = |name: &str| unrecorded(&RECORD.replace(name, "other"));
    assert_eq!(without("remove_variables"), ["Problem::remove_variables"]);
    assert_eq!(without("exact_pivots"), ["Statistics::exact_pivots"]);
    assert_eq!(without("verify_file"), ["verify_file"]);
}
