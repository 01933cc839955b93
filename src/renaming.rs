//! Filling a file under a temporary name, so that its own name never leads to half of it.

use std::path::{Path, PathBuf};
use std::{fs::File, io};

/// A temporary file, which is removed if this is dropped, and the name that it is to get.
pub(crate) struct Renaming(tempfile::TempPath, PathBuf);

impl Renaming {
    /// Opens a file beside `target`. `create_new` gives the usual permissions, not a temporary file's.
    pub fn begin(target: &Path) -> io::Result<(File, Self)> {
        let (builder, folder) = (tempfile::Builder::new(), target.parent().unwrap_or(target));
        let (file, path) = builder.make_in(folder, |path| File::create_new(path))?.into_parts();
        Ok((file, Self(path, target.into())))
    }

    pub fn finish(self) -> io::Result<()> {
        Ok(self.0.persist(self.1)?)
    }
}
