//! Model files in the MPS and LP formats, read and written exactly.

mod bound;
mod budget;
mod draft;
mod lp;
mod mps;
mod outline;
mod refusal;
mod text;
mod warnings;

#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use flate2::{Compression, write::GzEncoder};

use crate::error::{Error, Result};
use crate::model::Problem;
use crate::number::quoted;
use crate::renaming::Renaming;
pub use outline::Format;
use outline::Outline;
use refusal::{located, refuse};

/// What error messages call a reader or writer that has no path.
const STREAM: &str = "stream";

impl Problem {
    /// Reads an LP, MPS or QPS file, and returns the problem with the reader's warnings. Format,
    /// compression and encoding are told from the content, whatever the file is called.
    pub fn read(path: impl AsRef<Path>) -> Result<(Self, Vec<String>)> {
        let name = path.as_ref().display().to_string();
        let bytes = File::open(path).and_then(text::load).map_err(|source| io_error(&name, source))?;
        text::decode(bytes).and_then(|text| parse(&text)).map_err(|error| located(error, &name))
    }

    /// As [`read`](Self::read), from a stream or a slice of bytes.
    ///
    /// ```
    /// let text = "Minimize\n [ 2 x^2 ] / 2 - 0.6 x\nGenerals\n x\nEnd";
    /// let (problem, warnings) = micqp::Problem::read_from(text.as_bytes())?;
    /// assert_eq!((problem.costs()[0].to_string(), warnings.len()), ("-3/5".into(), 0));
    /// # Ok::<(), micqp::Error>(())
    /// ```
    pub fn read_from(reader: impl Read) -> Result<(Self, Vec<String>)> {
        parse(&text::decode(text::load(reader).map_err(|source| io_error(STREAM, source))?)?)
    }

    /// Writes a file that reads back as an equal problem. The path ends in `.lp`, `.mps` or `.qps`, with
    /// `.gz` after it for compression. If the call fails, the path is left as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let name = path.as_ref().display().to_string();
        let lower = name.to_ascii_lowercase();
        let stem = lower.strip_suffix(".gz");
        let format = match stem.unwrap_or(&lower).rsplit_once('.') {
            Some((_, "lp")) => Format::Lp,
            Some((_, "mps" | "qps")) => Format::Mps,
            _ => {
                return Err(Error::Invalid(format!(
                    "{name}: the name must end in .lp, .mps or .qps, or in one of those and .gz"
                )));
            }
        };
        let text = render(self, format)?;
        let fill = |file: &mut File| {
            if stem.is_none() {
                return file.write_all(text.as_bytes());
            }
            let mut encoder = GzEncoder::new(file, Compression::default());
            encoder.write_all(text.as_bytes())?;
            encoder.try_finish()
        };
        replace_file(path.as_ref(), fill).map_err(|source| io_error(&name, source))
    }

    /// As [`write`](Self::write), to a stream.
    pub fn write_to(&self, mut writer: impl Write, format: Format) -> Result<()> {
        let text = render(self, format)?;
        let written = writer.write_all(text.as_bytes()).and_then(|()| writer.flush());
        written.map_err(|source| io_error(STREAM, source))
    }
}

fn io_error(path: &str, source: io::Error) -> Error {
    Error::Io { path: path.into(), source }
}

/// Tells the format by the first word outside comments, and reads the text.
fn parse(text: &str) -> Result<(Problem, Vec<String>)> {
    let mut coded = false;
    for (index, line) in text.lines().enumerate() {
        let line = line.trim();
        if let Some(comment) = line.strip_prefix(['*', '\\']) {
            coded |= comment.trim_start() == outline::CODED_MARK;
        } else if !line.is_empty() {
            let draft = if lp::opens_with(line) {
                lp::read(text)?
            } else if mps::opens_with(line) {
                mps::read(text)?
            } else {
                refuse!(
                    "line {}: {} opens neither an LP file (Minimize or Maximize) nor an MPS file (NAME or ROWS)",
                    index + 1,
                    quoted(line)
                )
            };
            return draft.finish(coded);
        }
    }
    refuse!("there is no model: the file is empty or has only comments")
}

fn render(problem: &Problem, format: Format) -> Result<String> {
    let mut text = text::Bounded::default();
    let written = match format {
        Format::Lp => lp::write(&Outline::new(problem, format, lp::is_plain), &mut text),
        Format::Mps => mps::write(&Outline::new(problem, format, mps::is_plain), &mut text),
    };
    // Problems built by calls can pass the reader's caps, and only the reader knows if this one does.
    written
        .map_err(|_| text::too_long())
        .and_then(|()| parse(&text.0))
        .map_err(|error| located(error, "the file could not be read back"))?;
    Ok(text.0)
}

/// Fills a new file beside `path` and renames it over the old one, whose links and permissions stay.
fn replace_file(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fill(&mut File::create(&target)?);
    }
    let (mut file, renaming) = Renaming::begin(&target)?;
    if let Some(old) = old {
        File::options().write(true).open(&target)?;
        file.set_permissions(old.permissions())?;
    }
    fill(&mut file).and_then(|()| file.sync_all())?;
    renaming.finish()
}
