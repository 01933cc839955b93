//! The file that a proof goes to.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

const BUFFER_BYTES: usize = 1 << 16;

/// A buffered file that remembers its first failure and writes nothing after it, so a broken proof never
/// gets its last line.
pub(super) struct Sink {
    file: File,
    buffer: Vec<u8>,
    /// The temporary file being written and the name it is to get; none when writing in place.
    renaming: Option<(PathBuf, PathBuf)>,
    failure: Option<io::Error>,
}

impl Sink {
    /// An earlier file at `path` is gone when this returns. Links, devices and pipes are written through.
    pub fn create(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let is_plain = fs::symlink_metadata(&path).map_or(true, |metadata| metadata.is_file());
        let sink = |file, renaming| Self { file, buffer: Vec::new(), renaming, failure: None };
        if let Some((file, temporary)) = is_plain.then(|| temporary_beside(&path)).flatten() {
            let sink = sink(file, Some((temporary, path.clone())));
            if fs::remove_file(&path).err().is_none_or(|error| error.kind() == ErrorKind::NotFound) {
                return Ok(sink);
            }
        }
        // These name a stream of the host, which may lead to a file that holds its earlier output.
        let is_stream = !is_plain && (path.starts_with("/dev") || path.starts_with("/proc"));
        let file =
            OpenOptions::new().write(true).create(true).append(is_stream).truncate(!is_stream).open(path)?;
        Ok(sink(file, None))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if self.failure.is_none() {
            self.failure = self.file.write_all(&self.buffer).err();
        }
        self.buffer.clear();
    }

    pub fn fail(&mut self, cause: &str) {
        self.failure.get_or_insert_with(|| io::Error::other(cause));
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.failure.take().map_or(Ok(()), Err)?;
        if let Some((temporary, path)) = &self.renaming {
            fs::rename(temporary, path)?;
        }
        self.renaming = None;
        Ok(())
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        if let Some((temporary, _)) = &self.renaming {
            // Nobody is left to tell if this fails.
            let _ = fs::remove_file(temporary);
        }
    }
}

fn temporary_beside(path: &Path) -> Option<(File, PathBuf)> {
    let mut attempt = 0u64;
    loop {
        let temporary = path.with_file_name(format!(".micqp-{}-{attempt}.tmp", std::process::id()));
        match File::create_new(&temporary) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            outcome => return outcome.ok().map(|file| (file, temporary)),
        }
    }
}
