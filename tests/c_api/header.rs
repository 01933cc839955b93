//! The committed header against the generated one, and against the recorded ABI.

use std::collections::BTreeSet;

use crate::program::read;

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/micqp.h"));

fn without_comments(header: &str) -> String {
    header.split("/*").map(|piece| piece.split_once("*/").map_or(piece, |(_, code)| code)).collect()
}

/// A declaration on one line, without the names of its parameters.
fn signature(declaration: &str) -> String {
    let declaration = declaration.split_whitespace().collect::<Vec<_>>().join(" ");
    let Some((head, parameters)) = declaration.rsplit_once('(') else { return declaration };
    let type_of = |parameter: &'_ str| match parameter.rfind([' ', '*']) {
        Some(last) => parameter[..=last].trim().to_owned(),
        None => parameter.to_owned(),
    };
    format!(
        "{head}({})",
        parameters.trim_end_matches(')').split(", ").map(type_of).collect::<Vec<_>>().join(", ")
    )
}

/// Every constant, type and function of a header. The minor version is free to change.
fn interface(header: &str) -> BTreeSet<String> {
    let code = without_comments(header);
    let constants =
        code.lines().filter(|line| line.starts_with("#define") && !line.contains("VERSION_MINOR"));
    let declarations: Vec<_> =
        code.lines().filter(|line| !line.starts_with(['#', '}']) && !line.ends_with('{')).collect();
    let declarations = declarations.join(" ");
    constants
        .map(String::from)
        .chain(declarations.split(';').map(signature))
        .filter(|item| !item.is_empty())
        .collect()
}

#[test]
fn the_committed_header_is_the_generated_one() {
    assert!(read("include/micqp.h") == GENERATED, "include/micqp.h is stale: run `make header`");
}

#[test]
fn the_recorded_abi_is_kept() {
    let recorded: BTreeSet<_> = read("c_tests/abi.txt").lines().map(String::from).collect();
    let current = interface(GENERATED);
    let lines = |items: Vec<&String>| items.into_iter().fold(String::new(), |text, item| text + "\n" + item);
    let (lost, new) =
        (lines(recorded.difference(&current).collect()), lines(current.difference(&recorded).collect()));
    assert!(lost.is_empty(), "released interfaces never change, but these are changed or gone:{lost}");
    assert!(new.is_empty(), "add the new interfaces to c_tests/abi.txt:{new}");
}

#[test]
fn every_name_has_the_prefix() {
    for item in interface(GENERATED) {
        assert!(item.starts_with("#define MICQP_") || item.contains("micqp_"), "{item}");
    }
}

#[test]
fn the_record_sees_types_and_values_but_not_wording() {
    let changes = |from: &str, to: &str| {
        assert!(GENERATED.contains(from));
        interface(&GENERATED.replace(from, to)) != interface(GENERATED)
    };
    assert!(changes("size_t first", "int first") && changes("MICQP_TEXT 103", "MICQP_TEXT 109"));
    assert!(
        changes("const char *line)", "char *line)")
            && changes("void micqp_report_free", "int micqp_report_free")
    );
    assert!(!changes("size_t first", "size_t start") && !changes("Gives", "Returns"));
}

#[test]
fn the_header_and_the_manual_list_every_option() {
    let manual = read("docs/c-api.md");
    for name in micqp::Options::names() {
        assert!(
            GENERATED.contains(&format!(" *   {name} ")) && manual.contains(&format!("| `{name}` |")),
            "{name}"
        );
    }
}
