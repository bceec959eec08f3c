//! Files as people save them, turned into UTF-8 whose lines end in `\n`. Nothing that a program can see is guessed.

use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, Sources, Span};
use crate::syntax;

/// What Windows-1252 has for the bytes 0x80 to 0x9F. The rest of it is Latin-1.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// A file's text, and the characters in it that stand for units that its encoding does not allow.
#[derive(Default)]
struct Decoded {
    text: String,
    guesses: Vec<Guess>,
    follows_return: bool,
}

struct Guess {
    offset: u32,
    unit: u16,
}

/// Adds the file to `sources` even if it is refused, since the error needs a place.
pub fn decode(name: String, bytes: Vec<u8>, sources: &mut Sources) -> Result<FileId, Box<Diagnostic>> {
    let bytes = match String::from_utf8(bytes) {
        Ok(text) if is_plain(&text) => return Ok(sources.add(name, text)),
        Ok(text) => text.into_bytes(),
        Err(error) => error.into_bytes(),
    };
    let decoded = match &bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("this file is UTF-32"),
        [0xFF, 0xFE, rest @ ..] => Ok(Decoded::from_utf16(rest, u16::from_le_bytes)),
        [0xFE, 0xFF, rest @ ..] => Ok(Decoded::from_utf16(rest, u16::from_be_bytes)),
        [0xEF, 0xBB, 0xBF, rest @ ..] => Ok(Decoded::from_utf8(rest)),
        [1..0x80, 0, 1..0x80, 0, ..] | [0, 1..0x80, 0, 1..0x80, ..] => {
            Err("this file looks like UTF-16 without a byte-order mark")
        }
        bytes if is_binary(bytes) => Err("this is a binary file, not source text"),
        bytes => Ok(Decoded::from_utf8(bytes)),
    };
    let (file, message, span, label) = match decoded {
        Err(message) => (sources.add(name, String::new()), message, (0, 0), None),
        Ok(Decoded { text, guesses, .. }) => {
            let misplaced = syntax::first_outside_comments(&text, guesses.iter().map(|guess| guess.offset));
            let Some(index) = misplaced else { return Ok(sources.add(name, text)) };
            let Guess { offset, unit } = guesses[index];
            let length = text[offset as usize..].chars().next().map_or(0, char::len_utf8) as u32;
            let (message, label) = match unit {
                ..=0xFF => ("this file is not UTF-8 text", format!("the byte {unit:#04x} is not UTF-8")),
                _ => ("this file is not valid UTF-16", "half of a character is missing".into()),
            };
            (sources.add(name, text), message, (offset, offset + length), Some(label))
        }
    };
    let start = sources.files[file].start;
    let error = Diagnostic::error(Code::NotUtf8, Span::new(start + span.0, start + span.1), message);
    Err(Box::new(Diagnostic { label, ..error }.help("a source file is text, best saved as UTF-8")))
}

/// Whether the bytes say which characters they are. If not, writing the text back could garble a comment.
pub fn is_certain(bytes: &[u8]) -> bool {
    matches!(bytes, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) || str::from_utf8(bytes).is_ok()
}

fn is_plain(text: &str) -> bool {
    !text.starts_with('\u{FEFF}') && memchr::memchr2(b'\r', 0, text.as_bytes()).is_none()
}

/// A stray zero in what is otherwise text is left for the lexer to point at.
fn is_binary(bytes: &[u8]) -> bool {
    let zeros = memchr::memchr_iter(0, bytes).count();
    zeros > 1 && (zeros > bytes.len() / 8 || str::from_utf8(bytes).is_err())
}

impl Decoded {
    fn from_utf8(bytes: &[u8]) -> Self {
        let mut decoded = Self::default();
        for chunk in bytes.utf8_chunks() {
            chunk.valid().chars().for_each(|character| decoded.push(character));
            for &byte in chunk.invalid() {
                let special = WINDOWS_1252.chars().nth(usize::from(byte & 0x7F));
                decoded.guess(byte.into(), special.unwrap_or(byte.into()));
            }
        }
        decoded
    }

    fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Self {
        // An odd byte at the end is half a character, just as a lone surrogate is.
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xD800, unit));
        let mut decoded = Self::default();
        for character in char::decode_utf16(units) {
            match character {
                Ok(character) => decoded.push(character),
                Err(error) => decoded.guess(error.unpaired_surrogate(), char::REPLACEMENT_CHARACTER),
            }
        }
        decoded
    }

    fn push(&mut self, character: char) {
        match (std::mem::replace(&mut self.follows_return, character == '\r'), character) {
            (true, '\n') => {}
            (_, '\r') => self.text.push('\n'),
            _ => self.text.push(character),
        }
    }

    fn guess(&mut self, unit: u16, character: char) {
        self.guesses.push(Guess { offset: self.text.len() as u32, unit });
        self.push(character);
    }
}
