//! From bytes to text: compression by its magic bytes, then the encoding, then the line ends.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The largest input, before and after decompression.
const MAX_BYTES: u64 = 512 << 20;

pub(super) struct Decoded {
    pub text: String,
    /// The first line that was not UTF-8, in a file that does not say what it is.
    pub guessed_from_line: Option<usize>,
}

/// Reads everything, unpacking gzip and xz.
pub(super) fn read(reader: impl Read) -> io::Result<Vec<u8>> {
    let bytes = read_bounded(reader)?;
    let (kind, unpacked) = match bytes[..] {
        [0x1f, 0x8b, ..] => (
            "gzip",
            read_bounded(flate2::read::MultiGzDecoder::new(&bytes[..])),
        ),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => (
            "xz",
            read_bounded(lzma_rust2::XzReader::new(&bytes[..], true)),
        ),
        _ => return Ok(bytes),
    };
    unpacked.map_err(|error| match error.kind() {
        io::ErrorKind::FileTooLarge => error,
        _ => io::Error::other(format!("the {kind} data is cut off or damaged ({error})")),
    })
}

fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        let cause = format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

pub(super) fn text(bytes: Vec<u8>) -> Result<Decoded> {
    if let Some(cause) = foreign_format(&bytes) {
        return Err(Error::new(cause));
    }
    let mut guessed_from_line = None;
    let mut text = match marked_encoding(&bytes) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| {
                Error::new(format!(
                    "the {} text is cut off or damaged",
                    encoding.name()
                ))
            })?
            .into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let encoding = declared_encoding(valid).unwrap_or_else(|| {
                guessed_from_line = Some(1 + valid.iter().filter(|&&byte| byte == b'\n').count());
                WINDOWS_1252
            });
            encoding
                .decode_without_bom_handling(error.as_bytes())
                .0
                .into_owned()
        }),
    };
    if text.contains('\0') {
        return Err(Error::new(
            "this is a binary file, not text: it holds NUL bytes",
        ));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Some editors add a second byte order mark, and DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(Decoded {
        text,
        guessed_from_line,
    })
}

fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is a spreadsheet or a zip archive; save it as CSV, or unpack it. gen-network also reads tables from .xlsx workbooks"
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            "this is bzip2 or zstd data; unpack it, or use gzip or xz"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32 text; save it as UTF-8",
        _ => return None,
    })
}

/// The encoding that a byte order mark names, with the mark's length. UTF-16 without a mark shows
/// itself by the zero halves of its first characters.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// The encoding in an XML declaration, unless it is one that the bytes have just disproved.
fn declared_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = str::from_utf8(start)
        .ok()?
        .strip_prefix("<?xml")?
        .split_once("?>")?
        .0;
    let label = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|&found| found != UTF_8 && found.is_ascii_compatible())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> (String, Option<usize>) {
        let result = text(bytes.to_vec()).unwrap();
        (result.text, result.guessed_from_line)
    }

    #[test]
    fn every_way_of_saving_gives_one_text() {
        let plain = ("ab\nKöln\n".to_owned(), None);
        let little: Vec<u8> = "ab\r\nKöln\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let big: Vec<u8> = "\u{feff}ab\nKöln\n"
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        assert_eq!(decoded("\u{feff}ab\rKöln\r\x1a".as_bytes()), plain);
        assert_eq!(decoded(&little), plain);
        assert_eq!(decoded(&big), plain);
        assert_eq!(decoded(b"ab\nK\xf6ln\n"), (plain.0, Some(2)));
    }

    #[test]
    fn a_declared_encoding_is_no_guess() {
        let (text, guessed) = decoded(b"<?xml version='1.0' encoding='ISO-8859-2'?>\xa3");
        assert!(text.ends_with('Ł'));
        assert_eq!(guessed, None);
    }

    #[test]
    fn other_files_are_named() {
        let cause = |bytes: &[u8]| text(bytes.to_vec()).err().unwrap().to_string();
        assert!(cause(b"PK\x03\x04...").contains("spreadsheet"));
        assert!(cause(b"\x7fELF\0\0").contains("binary"));
        assert!(cause(b"\xff\xfea\0b").contains("UTF-16"));
        assert!(
            read(&b"\x1f\x8b\x08\0"[..])
                .unwrap_err()
                .to_string()
                .contains("gzip")
        );
    }
}
