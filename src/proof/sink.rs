//! The file that a proof goes to.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::renaming::Renaming;

const BUFFER_BYTES: usize = 1 << 16;

/// A buffered file that remembers its first failure and writes nothing after it, so a broken proof never
/// gets its last line.
pub(super) struct Sink {
    file: File,
    buffer: Vec<u8>,
    /// For a path that ends in `.gz`.
    encoder: Option<GzEncoder<Vec<u8>>>,
    /// None when writing in place.
    renaming: Option<Renaming>,
    /// Whether any of the proof has left the buffer.
    has_flushed: bool,
    /// Whether the file may hold earlier output of the host.
    is_stream: bool,
    failure: Option<io::Error>,
}

/// Compression must keep up with the search, and most of a proof is the digits of doubles, which no level shortens.
fn encoder() -> GzEncoder<Vec<u8>> {
    GzEncoder::new(Vec::new(), Compression::fast())
}

impl Sink {
    /// An earlier file at `path` is gone when this returns. Links, devices and pipes are written through.
    pub fn create(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let is_plain = fs::symlink_metadata(&path).map_or(true, |metadata| metadata.is_file());
        let is_stream = !is_plain && (path.starts_with("/dev") || path.starts_with("/proc"));
        let is_compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let sink = |file, renaming| Self {
            file,
            encoder: is_compressed.then(encoder),
            buffer: Vec::new(),
            renaming,
            has_flushed: false,
            is_stream,
            failure: None,
        };
        if is_plain
            && let Ok((file, renaming)) = Renaming::begin(&path)
            && fs::remove_file(&path).err().is_none_or(|error| error.kind() == ErrorKind::NotFound)
        {
            return Ok(sink(file, Some(renaming)));
        }
        let file =
            File::options().write(true).create(true).append(is_stream).truncate(!is_stream).open(path)?;
        Ok(sink(file, None))
    }

    pub fn write_line(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        self.buffer.push(b'\n');
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    /// Takes back all that was written.
    pub fn rewind(&mut self) {
        self.buffer.clear();
        self.encoder.iter_mut().for_each(|old| *old = encoder());
        if std::mem::take(&mut self.has_flushed)
            && (self.is_stream || self.file.set_len(0).and_then(|()| self.file.rewind()).is_err())
        {
            let cause =
                "the repair of rounded data was revised, and a proof can only start again in a regular file";
            self.failure.get_or_insert_with(|| io::Error::other(cause));
        }
    }

    fn flush(&mut self) {
        self.has_flushed = true;
        if let Some(encoder) = &mut self.encoder {
            encoder.write_all(&self.buffer).expect("a vector takes every write");
            self.buffer.clear();
            self.buffer.append(encoder.get_mut());
        }
        if self.failure.is_none() {
            self.failure = self.file.write_all(&self.buffer).err();
        }
        self.buffer.clear();
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Nothing may be written after this.
    pub fn finish(&mut self) -> io::Result<()> {
        self.flush();
        if let Some(encoder) = self.encoder.take() {
            self.buffer = encoder.finish()?;
            self.flush();
        }
        self.failure.take().map_or_else(|| self.renaming.take().map_or(Ok(()), Renaming::finish), Err)
    }
}
