//! The values of literals. A malformed one is reported, and becomes `ExprKind::Error`.

use super::ast::ExprKind;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{SourceFile, Span};

/// The widest bit vector, and so the widest literal.
const MAX_BITS: usize = 65_535;

pub struct Literals<'text> {
    pub file: &'text SourceFile,
    pub diagnostics: Vec<Diagnostic>,
    pub has_bit_string: bool,
}

type Decoded<T> = Result<T, Box<Diagnostic>>;

impl Literals<'_> {
    pub fn number(&mut self, start: u32, end: u32) -> ExprKind {
        self.decode(Span::new(start, end), number)
    }

    pub fn character(&mut self, start: u32, end: u32) -> ExprKind {
        self.decode(Span::new(start, end), character)
    }

    pub fn string(&mut self, start: u32, end: u32) -> ExprKind {
        self.decode(Span::new(start, end), string)
    }

    pub fn bit_string(&mut self, start: u32, end: u32) -> ExprKind {
        let kind = self.decode(Span::new(start, end), bit_string);
        self.has_bit_string |= matches!(kind, ExprKind::BitString(_));
        kind
    }

    fn decode(&mut self, span: Span, read: impl Fn(&str, Span) -> Decoded<ExprKind>) -> ExprKind {
        read(self.file.slice(span), span).unwrap_or_else(|error| {
            self.diagnostics.push(*error);
            ExprKind::Error
        })
    }
}

fn fail<T>(code: Code, span: Span, message: impl Into<String>, help: impl Into<String>) -> Decoded<T> {
    Err(Box::new(Diagnostic::error(code, span, message).help(help)))
}

fn number(text: &str, span: Span) -> Decoded<ExprKind> {
    match text.as_bytes() {
        [b'0', b'x', ..] => integer(&text[2..], 16, span),
        [b'0', b'o', ..] => integer(&text[2..], 8, span),
        [b'0', b'b', ..] => integer(&text[2..], 2, span),
        [b'0', b'X' | b'O' | b'B', ..] => {
            let help = format!("write `{}`", text[..2].to_lowercase());
            fail(Code::MalformedNumber, span, "a number's prefix is in lower case", help)
        }
        bytes if bytes.iter().any(|byte| matches!(byte, b'.' | b'e' | b'E')) => float(text, span),
        [b'0', b'0'..=b'9' | b'_', ..] => {
            let help = "start an octal number with `0o`, or drop the zero for a decimal one";
            fail(Code::MalformedNumber, span, "a decimal number cannot have a leading zero", help)
        }
        _ => integer(text, 10, span),
    }
}

fn integer(text: &str, radix: u32, span: Span) -> Decoded<ExprKind> {
    if let Ok(value) = u64::from_str_radix(text, radix) {
        return Ok(ExprKind::Integer(value));
    }
    let (mut low, mut high, mut has_digits) = (0, Vec::new(), false);
    for (at, byte) in text.bytes().enumerate().filter(|&(_, byte)| byte != b'_') {
        let Some(digit) = char::from(byte).to_digit(radix) else {
            return bad_digit(byte.into(), radix, Span::new(span.end - (text.len() - at) as u32, span.end));
        };
        has_digits = true;
        let mut carry = u64::from(digit);
        for word in std::iter::once(&mut low).chain(&mut high) {
            let product = u128::from(*word) * u128::from(radix) + u128::from(carry);
            (*word, carry) = (product as u64, (product >> 64) as u64);
        }
        if carry != 0 {
            high.push(carry);
        }
        if high.last().is_some_and(|top| 64 * high.len() + top.ilog2() as usize >= MAX_BITS) {
            let help = "the widest type is `bits<65535>`";
            return fail(Code::MalformedNumber, span, "this number is too large to fit any type", help);
        }
    }
    if !has_digits {
        return fail(
            Code::MalformedNumber,
            span,
            "this number has no digits",
            "write at least one after the prefix",
        );
    }
    if high.is_empty() {
        return Ok(ExprKind::Integer(low));
    }
    Ok(ExprKind::WideInteger(std::iter::once(low).chain(high).collect()))
}

fn bad_digit(character: char, radix: u32, span: Span) -> Decoded<ExprKind> {
    let (base, digits) = match radix {
        2 => ("a binary", "0 and 1"),
        8 => ("an octal", "0 to 7"),
        10 => ("a decimal", "0 to 9"),
        _ => ("a hexadecimal", "0 to 9 and a to f"),
    };
    let help = match character.to_ascii_lowercase() {
        'u' | 'i' | 'l' | 'f' => "a number has no suffix: its context or a `cast` gives it a type".into(),
        _ => format!("the digits are {digits}"),
    };
    fail(Code::MalformedNumber, span, format!("`{character}` is not {base} digit"), help)
}

fn float(text: &str, span: Span) -> Decoded<ExprKind> {
    let digits = text.replace('_', "");
    match (digits.parse(), digits.parse()) {
        (Ok(double), Ok(single)) => Ok(ExprKind::Float { double, single }),
        _ => {
            let help = "a float looks like `1.5`, `1e9` or `2.5e-3`, and has no suffix";
            fail(Code::MalformedNumber, span, "this number is malformed", help)
        }
    }
}

fn bit_string(text: &str, span: Span) -> Decoded<ExprKind> {
    let digits = &text[2..text.len() - 1];
    if let Some((at, bad)) = digits.char_indices().find(|(_, digit)| !matches!(digit, '0' | '1' | '_')) {
        let start = span.start + 2 + at as u32;
        let message = format!("`{}` is not a binary digit", bad.escape_debug());
        let help = "a bit string holds 0 and 1, with `_` to separate them";
        return fail(
            Code::MalformedBitString,
            Span::new(start, start + bad.len_utf8() as u32),
            message,
            help,
        );
    }
    let bits: Box<[bool]> =
        digits.bytes().filter(|&digit| digit != b'_').map(|digit| digit == b'1').collect();
    if !(1..=MAX_BITS).contains(&bits.len()) {
        let message = format!("this bit string has {} digits", bits.len());
        return fail(Code::MalformedBitString, span, message, "a bit vector has 1 to 65,535 bits");
    }
    Ok(ExprKind::BitString(bits))
}

fn character(text: &str, span: Span) -> Decoded<ExprKind> {
    let inside = &text[1..text.len() - 1];
    let (character, length) = match inside.chars().next() {
        None => {
            return fail(
                Code::MalformedCharacter,
                span,
                "this character is empty",
                "an empty string is `\"\"`",
            );
        }
        Some('\\') if inside.len() > 1 => escape(inside, span.start + 1)?,
        Some(character) => (character, character.len_utf8()),
    };
    if length < inside.len() {
        let message = "single quotes hold exactly one character";
        return fail(Code::MalformedCharacter, span, message, "a string goes between double quotes");
    }
    Ok(ExprKind::Char(character))
}

fn string(text: &str, span: Span) -> Decoded<ExprKind> {
    let mut rest = &text[1..text.len() - 1];
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(at) = rest.find('\\') {
        bytes.extend_from_slice(&rest.as_bytes()[..at]);
        rest = &rest[at..];
        let (character, length) = escape(rest, span.end - 1 - rest.len() as u32)?;
        if rest.starts_with("\\x") {
            bytes.push(character as u8);
        } else {
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        rest = &rest[length..];
    }
    bytes.extend_from_slice(rest.as_bytes());
    Ok(ExprKind::String(bytes.into()))
}

/// Reads the escape that `text` starts with, and says how long it is.
fn escape(text: &str, start: u32) -> Decoded<(char, usize)> {
    let letter = text[1..].chars().next().expect("the lexer pairs each backslash with a character");
    let span = Span::new(start, start + 1 + letter.len_utf8() as u32);
    let malformed = |message: &str, help| fail(Code::MalformedEscape, span, message, help);
    match letter {
        '\\' | '"' | '\'' => Ok((letter, 2)),
        '0' => Ok(('\0', 2)),
        't' => Ok(('\t', 2)),
        'n' => Ok(('\n', 2)),
        'r' => Ok(('\r', 2)),
        'x' => match text.get(2..4).and_then(scalar) {
            Some(byte) => Ok((byte, 4)),
            None => malformed("the escape `\\x` needs two hexadecimal digits", "write it like `\\x7f`"),
        },
        'u' => {
            let digits = text[2..].strip_prefix('{').and_then(|rest| Some(rest.split_once('}')?.0));
            match digits.and_then(|digits| Some((scalar(digits)?, digits.len() + 4))) {
                Some(found) => Ok(found),
                None => malformed(
                    "the escape `\\u` needs a Unicode scalar value in braces",
                    "write it like `\\u{e9}`: at most 10ffff, and not from d800 to dfff",
                ),
            }
        }
        _ => malformed(
            &format!("unknown escape `\\{}`", letter.escape_debug()),
            r#"the escapes are \\ \" \' \0 \t \n \r \xHH and \u{H…}"#,
        ),
    }
}

fn scalar(digits: &str) -> Option<char> {
    let value = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    char::from_u32(value)
}
