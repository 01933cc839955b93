//! Files as people save them.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::{assert_reads, assert_refused, describe, samples};
use crate::{Error, Problem};

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

fn variants(text: &str) -> Vec<Vec<u8>> {
    let (marked, (front, back)) = (format!("\u{feff}{text}"), text.as_bytes().split_at(text.len() / 2));
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        gzip(&utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        [gzip(front), gzip(back)].concat(),
        marked.into(),
        text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \t\n").into(),
        text.trim_end().into(),
        format!("{text}\x1a").into(),
    ]
}

#[test]
fn every_way_of_saving_gives_the_same_model_warnings_or_error() {
    let accented = ["min größe + é\nend\n", "ROWS\n N coût\nCOLUMNS\n à coût 1\nENDATA\n"].map(String::from);
    let texts = samples().into_iter().map(|(_, bytes)| String::from_utf8(bytes).unwrap().replace('\r', ""));
    let read = |bytes: &[u8]| Problem::read_from(bytes).map_err(|error| error.to_string());
    for text in texts.chain(accented) {
        for (kind, bytes) in variants(&text).iter().enumerate() {
            assert_eq!(read(bytes), read(text.as_bytes()), "variant {kind} of {text}");
        }
    }
}

#[test]
fn names_that_differ_in_their_bytes_stay_apart() {
    let read = |bytes: &[u8]| describe(&Problem::read_from(bytes).unwrap().0);
    assert_eq!(read(b"min \xc3\xa0 + \xc3\x85 \\ caf\xe9\nend"), "min 1 à 1 Å");
    assert_eq!(read(b"min \xc3\xa9 + \xe9 + \xe8\nend"), "min 1 Ã© 1 é 1 è");
}

#[test]
fn the_name_of_a_file_does_not_matter() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["MODEL.LP", "model", "model.mps", "model.lp.txt", "model.gz"] {
        std::fs::write(folder.path().join(name), "max 2 x\nend").unwrap();
        assert_eq!(describe(&Problem::read(folder.path().join(name)).unwrap().0), "max 2 x");
    }
    let missing = Problem::read(folder.path().join("absent.lp")).unwrap_err();
    assert!(matches!(missing, Error::Io { path, .. } if path.ends_with("absent.lp")));
}

#[test]
fn lines_and_names_have_no_limit_of_their_own() {
    let name = "x".repeat(100_000);
    assert_reads(&format!("min\u{a0}2\u{a0}{name}|end"), &format!("min 2 {name}"));
    assert_reads(&format!("ROWS| N c|COLUMNS|\t{name}\tc\t2|ENDATA"), &format!("min 2 {name}"));
}

#[test]
fn what_is_no_model_is_refused_with_the_cause() {
    let packed = gzip(b"min x + y + z\nend");
    for (bytes, cause) in [
        (&b""[..], "empty"),
        (b"\\ only this\n\n", "empty"),
        (&packed[..packed.len() - 3], "gzip"),
        (b"PK\x03\x04", "zip"),
        (b"BZh91AY", "bzip2"),
        (b"\xff\xfem\0i", "UTF-16"),
        (b"\xff\xfe\0\0m\0\0\0i\0\0\0", "not text"),
    ] {
        let message = Problem::read_from(bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_refused("|<html>", 2, "neither");
    assert_refused("min x|+ y\0z|end", 2, "zero byte");
    assert_refused("ROWS|COLUMNS| x \x1b[2J 1|ENDATA", 3, "`\\u{1b}[2j`");
}
