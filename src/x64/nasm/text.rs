//! Appends to a listing, without the cost of `format!`.

use std::sync::LazyLock;

use crate::x64::instruction::Width;

/// A longer comment is cut short.
const MAXIMUM_COMMENT_BYTES: usize = 200;

/// Always whole UTF-8 text.
#[derive(Default)]
pub struct Text(pub Vec<u8>);

/// Short text, filled up to `N` bytes. To copy all of those and take some back is quicker than to copy just enough.
#[derive(Clone, Copy)]
pub struct Padded<const N: usize> {
    bytes: [u8; N],
    length: u8,
}

impl<const N: usize> Padded<N> {
    pub const fn new(text: &str) -> Self {
        let mut bytes = [b' '; N];
        bytes.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
        Self { bytes, length: text.len() as u8 }
    }

    /// At most `N`.
    pub fn spaces(count: usize) -> Self {
        Self { bytes: [b' '; N], length: count as u8 }
    }
}

impl Text {
    #[inline(always)]
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    pub fn put_padded<const N: usize>(&mut self, text: &Padded<N>) -> &mut Self {
        let end = self.0.len() + usize::from(text.length);
        self.0.extend_from_slice(&text.bytes);
        self.0.truncate(end);
        self
    }

    #[inline]
    pub fn number(&mut self, number: impl itoa::Integer + TryInto<u8>) -> &mut Self {
        static SMALL: LazyLock<[Padded<4>; 256]> =
            LazyLock::new(|| std::array::from_fn(|number| Padded::new(itoa::Buffer::new().format(number))));
        match number.try_into() {
            Ok(small) => self.put_padded(&SMALL[usize::from(small)]),
            Err(_) => self.put(itoa::Buffer::new().format(number)),
        }
    }

    pub fn numbers(&mut self, bytes: &[u8]) -> &mut Self {
        for (index, &byte) in bytes.iter().enumerate() {
            if index > 0 {
                self.put(", ");
            }
            self.number(byte);
        }
        self
    }

    /// Nothing for zero.
    #[inline]
    pub fn offset(&mut self, offset: i32) -> &mut Self {
        match offset {
            0 => self,
            _ => self.put(if offset < 0 { " - " } else { " + " }).number(offset.unsigned_abs()),
        }
    }

    /// Ends a comment with text from the source, which must not reach beyond its line.
    pub fn end_comment(&mut self, text: &str) {
        // The first trim is the quicker, and mostly leaves the second nothing to do.
        let text = text.trim_ascii().trim();
        let end = (0..=text.len().min(MAXIMUM_COMMENT_BYTES)).rfind(|&end| text.is_char_boundary(end));
        let shown = &text[..end.unwrap_or(0)];
        if shown.bytes().fold(u8::MAX, u8::min) >= b' ' {
            self.put(shown);
        } else {
            self.put(&shown.replace(char::is_control, " "));
        }
        if shown.len() < text.len() {
            self.put(" ...");
        } else if shown.ends_with('\\') {
            // NASM would join the next line to this one, even in a comment.
            self.put(" ;");
        }
        self.put("\n");
    }

    /// A string in which no byte can mean anything to NASM, which refuses a control character even if it is escaped.
    pub fn quoted(&mut self, bytes: &[u8]) -> &mut Self {
        self.put("`");
        for &byte in bytes {
            if byte.is_ascii_alphanumeric() || b"/._- ".contains(&byte) {
                self.0.push(byte);
            } else if byte.is_ascii_control() {
                self.put("?");
            } else {
                self.put("\\x").hexadecimal(byte.into(), 1);
            }
        }
        self.put("`")
    }

    /// A pooled constant is named by its bits, so functions need not agree on anything else.
    pub fn constant_label(&mut self, width: Width, bits: u64) -> &mut Self {
        self.put(super::names::POOL_PREFIX);
        if width == Width::Oword {
            self.put("mask.");
        }
        self.hexadecimal(bits, width.bytes().min(8))
    }

    pub fn hexadecimal(&mut self, bits: u64, bytes: u32) -> &mut Self {
        let digit = |place: u32| b"0123456789ABCDEF"[(bits >> (4 * place)) as usize & 15];
        self.0.extend((0..2 * bytes).rev().map(digit));
        self
    }
}
