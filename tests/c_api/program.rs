//! A C or C++ program, built against the library that this test run made.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

pub fn in_project(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: impl AsRef<Path>) -> String {
    let path = in_project(path);
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The files of a project folder that have the given extension.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && errors.is_empty(), "{command:?}: {}\n{errors}", output.status);
    String::from_utf8(output.stdout).unwrap()
}

pub struct Program {
    /// Holds the program, and is its working directory.
    pub folder: TempDir,
}

impl Program {
    /// `language` is `c` or `cpp`.
    pub fn build(source: &str, language: &str) -> Self {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let file = folder.path().join("program").with_extension(language);
        fs::write(&file, source).unwrap();
        // Cargo puts the shared library beside the test's own executable.
        let libraries = env::current_exe().unwrap().parent().unwrap().to_owned();
        let mut command = cc::Build::new()
            .cargo_metadata(false)
            .host(env!("MICQP_TARGET"))
            .target(env!("MICQP_TARGET"))
            .opt_level(0)
            .debug(false)
            .cpp(language == "cpp")
            .std(if language == "cpp" { "c++17" } else { "c99" })
            .includes(["include", "examples_c"].map(in_project))
            .get_compiler()
            .to_command();
        command
            .args(["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-o"])
            .arg(file.with_extension(""))
            .arg(&file);
        command.arg("-L").arg(&libraries).arg(format!("-Wl,-rpath,{}", libraries.display()));
        command.args(["-lmicqp", "-lm"]).args(source.contains("micqp_gmp.h").then_some("-lgmp"));
        output_of(&mut command);
        Self { folder }
    }

    /// What the program prints. It must succeed and say nothing on standard error.
    pub fn run(&self, arguments: &[&str]) -> String {
        // Cargo's search path may lead to a library from an older build.
        let mut command = Command::new(self.folder.path().join("program"));
        output_of(command.args(arguments).current_dir(&self.folder).env_remove("LD_LIBRARY_PATH"))
    }
}
