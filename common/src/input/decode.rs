//! From bytes to text: compression by its magic bytes, then the encoding, then the line ends.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The largest input, before and after decompression.
const MAX_BYTES: u64 = 512 << 20;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const XZ_MAGIC: &[u8] = b"\xfd7zXZ\0";

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Ctrl-Z, with which DOS ends a file.
const END_OF_FILE_MARK: char = '\x1a';

/// The text of an input.
pub(super) struct Decoded {
    pub(super) text: String,
    /// If the encoding had to be guessed, the first line that was not UTF-8, counted from 1.
    pub(super) guessed_from_line: Option<usize>,
}

/// Reads everything, unpacking gzip and xz. Input that is larger than [`MAX_BYTES`], packed or
/// unpacked, is an error.
pub(super) fn read(mut reader: impl Read) -> io::Result<Vec<u8>> {
    let bytes = read_bounded(&mut reader)?;
    if bytes.starts_with(GZIP_MAGIC) {
        unpack("gzip", &mut flate2::read::MultiGzDecoder::new(&bytes[..]))
    } else if bytes.starts_with(XZ_MAGIC) {
        unpack("xz", &mut lzma_rust2::XzReader::new(&bytes[..], true))
    } else {
        Ok(bytes)
    }
}

/// Reads all that a decompressor gives. Its failures are put down to the data, in that `format`.
fn unpack(format: &str, decompressor: &mut dyn Read) -> io::Result<Vec<u8>> {
    read_bounded(decompressor).map_err(|error| match error.kind() {
        io::ErrorKind::FileTooLarge => error,
        _ => io::Error::other(format!("the {format} data is cut off or damaged ({error})")),
    })
}

/// Reads to the end, unless that is more than [`MAX_BYTES`] away.
fn read_bounded(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        let cause = format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

/// Decodes unpacked bytes into text with `\n` line ends. What is no text is refused.
pub(super) fn text(bytes: Vec<u8>) -> Result<Decoded> {
    if let Some(advice) = advice_on_foreign_format(&bytes) {
        return Err(Error::new(advice));
    }
    let mut decoded = match marked_encoding(&bytes) {
        Some((encoding, mark_length)) => decode_strictly(&bytes[mark_length..], encoding)?,
        None => decode_unmarked(bytes),
    };
    if decoded.text.contains('\0') {
        return Err(Error::new(
            "this is a binary file, not text: it holds NUL bytes",
        ));
    }
    normalise(&mut decoded.text);
    Ok(decoded)
}

/// Decodes bytes whose encoding is known, and refuses any that do not fit it.
fn decode_strictly(bytes: &[u8], encoding: &'static Encoding) -> Result<Decoded> {
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
        let name = encoding.name();
        return Err(Error::new(format!("the {name} text is cut off or damaged")));
    };
    Ok(Decoded {
        text: text.into_owned(),
        guessed_from_line: None,
    })
}

/// Decodes bytes without a byte order mark: as UTF-8 if they are that, or else as their XML
/// declaration says. The last resort is Windows-1252, in which any bytes are text.
fn decode_unmarked(bytes: Vec<u8>) -> Decoded {
    let not_utf8 = match String::from_utf8(bytes) {
        Ok(text) => {
            return Decoded {
                text,
                guessed_from_line: None,
            };
        }
        Err(error) => error,
    };
    let bytes = not_utf8.as_bytes();
    let valid_start = &bytes[..not_utf8.utf8_error().valid_up_to()];
    let declared = declared_encoding(valid_start);
    let encoding = declared.unwrap_or(WINDOWS_1252);
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    Decoded {
        text: text.into_owned(),
        guessed_from_line: declared.is_none().then(|| line_after(valid_start)),
    }
}

/// The number of the line, counted from 1, on which the byte after these stands.
pub(super) fn line_after(bytes: &[u8]) -> usize {
    1 + bytes.iter().filter(|&&byte| byte == b'\n').count()
}

/// Makes all line ends `\n`, and drops the marks that may stand before and after the text.
fn normalise(text: &mut String) {
    if text.contains('\r') {
        *text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    // Decoding has dropped one byte order mark, but some editors add a second.
    let marks_length = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
    text.drain(..marks_length);
}

/// What to tell the user, if the bytes begin like a format that is not read here.
fn advice_on_foreign_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        // Zip, which .xlsx is too, and the container of .xls.
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(
            "this is a spreadsheet or a zip archive; save it as CSV, or unpack it. gen-network \
             also reads tables from .xlsx workbooks",
        ),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            Some("this is bzip2 or zstd data; unpack it, or use gzip or xz")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Some("this is UTF-32 text; save it as UTF-8")
        }
        _ => None,
    }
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

/// The encoding that an XML declaration names at the `start` of a file that is not UTF-8.
fn declared_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let start = str::from_utf8(start).ok()?;
    let (declaration, _) = start.strip_prefix("<?xml")?.split_once("?>")?;
    let (_, after_key) = declaration.split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    let encoding = Encoding::for_label(label.as_bytes())?;
    // The file has disproved UTF-8, and also any encoding in which the declaration is not ASCII.
    let is_possible = encoding != UTF_8 && encoding.is_ascii_compatible();
    is_possible.then_some(encoding)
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
