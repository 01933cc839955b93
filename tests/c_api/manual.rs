//! Each `c` or `cpp` block of the README and the manual is a whole program. If the next block is marked
//! `text`, it is what the program prints.

use crate::program::{Program, files, in_project, read};

/// The language and the text of each fenced block.
fn blocks(page: &str) -> Vec<(&str, String)> {
    let mut lines = page.lines();
    let mut blocks = Vec::new();
    while let Some(language) = lines.find_map(|line| line.strip_prefix("```")) {
        let body = lines.by_ref().take_while(|line| *line != "```").flat_map(|line| [line, "\n"]);
        blocks.push((language.trim(), body.collect()));
    }
    blocks
}

#[test]
fn code_in_the_manual_runs_and_prints_what_is_shown() {
    let mut programs = 0;
    for path in
        files("docs", "md").into_iter().chain(Some(in_project("README.md")).filter(|path| path.exists()))
    {
        let page = read(&path);
        let blocks = blocks(&page);
        for (index, (language, source)) in blocks.iter().enumerate() {
            if ["c", "cpp"].contains(language) {
                println!("block {} of {}", index + 1, path.display());
                let printed = Program::build(source, language).run(&[]);
                if let Some(("text", shown)) = blocks.get(index + 1) {
                    assert_eq!(&printed, shown);
                }
                programs += 1;
            }
        }
    }
    assert!(programs >= 5, "only {programs} programs were found");
}
