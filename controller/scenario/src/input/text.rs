//! Bytes become text here, whichever system saved them.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use formicary_types::Diagnostic;

use super::findings::Findings;

/// The most that an input file may hold, after decompression.
pub const MAX_BYTES: usize = 512 << 20;

const GZIP: &[u8] = b"\x1f\x8b";
const UNPACK: &str = "unpack it, or compress it with gzip";
const SAVE_AS_TEXT: &str = "save it as plain text or CSV, in UTF-8";

/// Files that people take for text: how each starts, what it is, and the help.
const NOT_TEXT: [(&[u8], &str, &str); 5] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet or a document", SAVE_AS_TEXT),
    (b"BZh9", "compressed with bzip2", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
];

/// The text of the file `name`, unpacked if it is gzip, with `\n` for every line end.
///
/// It may be UTF-8, UTF-16 or UTF-32. Other bytes are read as Windows-1252, which agrees with the
/// other legacy code pages on all of a file but the accented letters of names and comments.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    Text::decode(name, bytes).map(|text| text.content)
}

pub(super) struct Text {
    pub content: String,
    is_unicode: bool,
}

impl Text {
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let text = unpack(bytes, MAX_BYTES).and_then(characters);
        let text = text.map_err(|problem| problem.within(name))?;
        Ok(Self { content: tidy(text.content), ..text })
    }

    /// Warns if one of `names` depends on a code page, which a file cannot declare.
    pub fn check_code_page<'n>(
        &self,
        mut names: impl Iterator<Item = &'n String>,
        to: &mut Findings,
    ) {
        if let Some(name) = names.find(|name| !self.is_unicode && !name.is_ascii()) {
            let message = format!("the file is not UTF-8; as Windows-1252, it names `{name}`");
            to.warn_of_file(Diagnostic::new(message, "save it as UTF-8 if that name looks wrong"));
        }
    }
}

fn unpack(bytes: &[u8], limit: usize) -> Result<Cow<'_, [u8]>, Diagnostic> {
    let mut content = Cow::Borrowed(bytes);
    if bytes.starts_with(GZIP) {
        let mut unpacked = Vec::new();
        let read = MultiGzDecoder::new(bytes).take(limit as u64 + 1).read_to_end(&mut unpacked);
        read.map_err(|cause| {
            let message = format!("the gzip data is damaged or cut short ({cause})");
            Diagnostic::new(message, "copy or compress the file again")
        })?;
        content = unpacked.into();
    }
    if content.len() > limit {
        let message = format!("the file holds more than the limit of {} MiB", limit >> 20);
        return Err(Diagnostic::new(
            message,
            "cut it down to the time and the nodes that you need",
        ));
    }
    Ok(content)
}

fn characters(bytes: Cow<'_, [u8]>) -> Result<Text, Diagnostic> {
    if let Some((_, kind, help)) = NOT_TEXT.iter().find(|(start, ..)| bytes.starts_with(start)) {
        return Err(Diagnostic::new(format!("the file is {kind}, not text"), *help));
    }
    let utf16 = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(Cow::into_owned)
    };
    let mut is_unicode = true;
    // Without a byte-order mark, the zeros of a first character in ASCII give the width away.
    let text = match *bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(UTF_16BE),
        _ => Some(String::from_utf8(bytes.into_owned()).unwrap_or_else(|not_utf8| {
            is_unicode = false;
            legacy(not_utf8.as_bytes())
        })),
    };
    let content = text.filter(|text| !text.trim_end_matches('\0').contains('\0'));
    let binary = || Diagnostic::new("the file is binary or damaged, not text", SAVE_AS_TEXT);
    Ok(Text { content: content.ok_or_else(binary)?, is_unicode })
}

/// Keeps whatever is UTF-8, so that one stray byte does not spoil the other names.
fn legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

fn utf32(bytes: &[u8], code: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().map(|&unit| char::from_u32(code(unit))).collect()
}

/// Byte-order marks go wherever they are, since joining two files leaves one in the middle.
fn tidy(mut text: String) -> String {
    const DOS_END_OF_FILE: char = '\x1a';
    text.truncate(text.trim_end_matches(['\0', DOS_END_OF_FILE]).len());
    for (odd, plain) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains(odd) {
            text = text.replace(odd, plain);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let (text, marked) = ("a,é\nb\n", "\u{feff}a,é\r\nb\r\n");
        let saved: [Vec<u8>; 11] = [
            text.into(),
            marked.into(),
            b"a,\xe9\rb\r\x1a".into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            gzip(marked.as_bytes()),
            [gzip("a,é\n".as_bytes()), gzip("\u{feff}b\n".as_bytes())].concat(),
        ];
        for bytes in saved {
            assert_eq!(decode("file", &bytes).as_deref(), Ok(text), "{bytes:?}");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        for (bytes, cause) in [
            (&b"PK\x03\x04"[..], "spreadsheet"),
            (b"\x7fELF\x02\0\0\x01", "binary"),
            (b"\xff\xfea\0b", "damaged"),
            (&gzip(b"some text")[..15], "cut short"),
        ] {
            assert!(decode("file", bytes).unwrap_err().message.contains(cause), "{cause}");
        }
    }

    #[test]
    fn the_limit_holds_after_decompression() {
        let packed = gzip(&[b' '; 100_000]);
        assert_eq!(unpack(&packed, 100_000).unwrap().len(), 100_000);
        assert!(unpack(&packed, 99_999).unwrap_err().message.contains("limit"));
    }
}
