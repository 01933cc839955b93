//! Generates the C header into `OUT_DIR`, where a test compares it with `include/micqp.h`.

use std::path::PathBuf;
use std::{env, fs};

use cbindgen::{Builder, Config, DocumentationStyle, ExportConfig, Language, Style};

const C_NAMES: [(&str, &str); 6] = [
    ("ProblemHandle", "micqp_problem"),
    ("SolutionHandle", "micqp_solution"),
    ("InterruptHandle", "micqp_interrupt"),
    ("ReportHandle", "micqp_report"),
    ("LogCallback", "micqp_log_callback"),
    ("ProgressCallback", "micqp_progress_callback"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    // The tests compile C for the same target.
    println!("cargo::rustc-env=MICQP_TARGET={}", env::var("TARGET")?);

    let version = format!(
        "\n/** The version of this header. Releases with one major version only add to the interface. */\n\
         #define MICQP_VERSION_MAJOR {}\n#define MICQP_VERSION_MINOR {}",
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
    );
    let rename = C_NAMES.map(|(rust, c)| (rust.into(), c.into())).into();
    let config = Config {
        header: Some(fs::read_to_string("src/ffi/preamble.h")?.trim_end().into()),
        language: Language::C,
        include_guard: Some("MICQP_H".into()),
        no_includes: true,
        sys_includes: vec!["stddef.h".into(), "stdint.h".into()],
        after_includes: Some(version),
        cpp_compat: true,
        usize_is_size_t: true,
        style: Style::Type,
        documentation_style: DocumentationStyle::Doxy,
        line_length: 120,
        export: ExportConfig { rename, ..ExportConfig::default() },
        ..Config::default()
    };

    let header = PathBuf::from(env::var("OUT_DIR")?).join("micqp.h");
    Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate()?.write_to_file(header);
    Ok(())
}
