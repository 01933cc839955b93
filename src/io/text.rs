//! From the bytes of a file as it was saved to plain text with line feeds.

use std::fmt;
use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::refusal::refuse;
use crate::error::{Error, Result};

/// The most bytes in a file, both once decompressed and once turned into UTF-8.
pub(super) const MAX_TEXT_BYTES: usize = 128 << 20;

const OTHER_ARCHIVES: [(&[u8], &str); 4] =
    [(b"PK\x03\x04", "zip"), (b"BZh", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")];

pub(super) fn too_long() -> Error {
    Error::TooLarge(format!("the text is too large: the limit is {} MiB, decompressed", MAX_TEXT_BYTES >> 20))
}

/// The bytes of a stream, decompressed if it is gzip, up to one more than the limit.
pub(super) fn load(mut reader: impl Read) -> io::Result<Vec<u8>> {
    let mut magic = Vec::new();
    reader.by_ref().take(2).read_to_end(&mut magic)?;
    let whole = magic.as_slice().chain(reader);
    let (mut bytes, most) = (Vec::new(), MAX_TEXT_BYTES as u64 + 1);
    if magic == [0x1f, 0x8b] {
        let explain =
            |error: io::Error| io::Error::new(error.kind(), format!("cannot decompress gzip: {error}"));
        MultiGzDecoder::new(whole).take(most).read_to_end(&mut bytes).map_err(explain)?;
    } else {
        whole.take(most).read_to_end(&mut bytes)?;
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// Bytes that are neither UTF-16 nor UTF-8 are taken for Latin-1, which keeps distinct names distinct.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String> {
    if bytes.len() > MAX_TEXT_BYTES {
        return Err(too_long());
    }
    if let Some((_, kind)) = OTHER_ARCHIVES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        refuse!("the file is compressed with {kind}: unpack it, or use gzip");
    }
    // A model opens with an ASCII character, so a zero byte gives away UTF-16 that has no mark.
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).or_else(|error| from_latin1(error.as_bytes()))?,
    };
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.split('\n').count();
        refuse!("line {line}: a zero byte: the file is not text in UTF-8, UTF-16 or Latin-1");
    }
    Ok(text)
}

/// Stray bytes in comments alone do not stop the names from being UTF-8.
fn from_latin1(bytes: &[u8]) -> Result<String> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let is_utf8_outside_comments = bytes.split(|byte| b"\r\n".contains(byte)).all(|line| {
        line.starts_with(b"*")
            || line.split(|byte| *byte == b'\\').take(1).all(|data| str::from_utf8(data).is_ok())
    });
    let widen = |byte: &u8| char::from(*byte);
    if is_utf8_outside_comments {
        collect(
            bytes
                .utf8_chunks()
                .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(widen)))
                .map(Ok),
        )
    } else {
        collect(bytes.iter().map(widen).map(Ok))
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let damaged = || Error::Parse("the file opens like UTF-16 text but is not valid as such".into());
    let (pairs, []) = bytes.as_chunks() else { return Err(damaged()) };
    collect(char::decode_utf16(pairs.iter().map(|pair| unit(*pair))).map(|next| next.map_err(|_| damaged())))
}

fn collect(characters: impl Iterator<Item = Result<char>>) -> Result<String> {
    let mut text = Bounded::default();
    for character in characters {
        fmt::Write::write_char(&mut text, character?).map_err(|_| too_long())?;
    }
    text.0.shrink_to_fit();
    Ok(text.0)
}

/// Text that refuses to grow beyond the limit.
#[derive(Default)]
pub(super) struct Bounded(pub String);

impl fmt::Write for Bounded {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        if self.0.len() + piece.len() > MAX_TEXT_BYTES {
            return Err(fmt::Error);
        }
        self.0.push_str(piece);
        Ok(())
    }
}
