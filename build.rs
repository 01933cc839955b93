//! Generates the C header into `OUT_DIR`, where a test compares it with `include/micqp.h`.

use std::path::PathBuf;
use std::{env, fs};

use cbindgen::{Builder, Config, DocumentationStyle, Language, Style};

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

    let mut config = Config::default();
    config.header = Some(fs::read_to_string("src/ffi/preamble.h")?.trim_end().into());
    config.language = Language::C;
    config.include_guard = Some("MICQP_H".into());
    config.no_includes = true;
    config.sys_includes = vec!["stddef.h".into(), "stdint.h".into()];
    config.after_includes = Some(format!(
        "\n/** The version of this header. Releases with one major version only add to the interface. */\n\
         #define MICQP_VERSION_MAJOR {}\n#define MICQP_VERSION_MINOR {}",
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
    ));
    config.cpp_compat = true;
    config.usize_is_size_t = true;
    config.style = Style::Type;
    config.documentation_style = DocumentationStyle::Doxy;
    config.line_length = 120;
    config.export.rename = C_NAMES.map(|(rust, c)| (rust.into(), c.into())).into();

    let header = PathBuf::from(env::var("OUT_DIR")?).join("micqp.h");
    Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate()?.write_to_file(header);
    Ok(())
}
