//! Appends to a listing, without the cost of `format!`.

use crate::x64::instruction::Width;

/// A longer comment is cut short.
const MAXIMUM_COMMENT_BYTES: usize = 200;

pub struct Text(pub String);

impl Text {
    #[inline]
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.0.push_str(text);
        self
    }

    #[inline]
    pub fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    pub fn numbers(&mut self, bytes: &[u8]) -> &mut Self {
        for (index, &byte) in bytes.iter().enumerate() {
            self.put(if index == 0 { "" } else { ", " }).number(byte);
        }
        self
    }

    /// Nothing for zero.
    pub fn offset(&mut self, offset: i32) -> &mut Self {
        match offset {
            0 => self,
            _ => self.put(if offset < 0 { " - " } else { " + " }).number(offset.unsigned_abs()),
        }
    }

    /// Ends a comment with text from the source, which must not reach beyond its line.
    pub fn end_comment(&mut self, text: &str) {
        let text = text.trim();
        let end = (0..=text.len().min(MAXIMUM_COMMENT_BYTES)).rfind(|&end| text.is_char_boundary(end));
        let shown = &text[..end.unwrap_or(0)];
        if shown.bytes().min().is_none_or(|lowest| lowest >= b' ') {
            self.put(shown);
        } else {
            self.0.extend(shown.chars().map(|it| if it.is_control() { ' ' } else { it }));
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
                self.0.push(byte.into());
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
        let digit = |place: u32| char::from(b"0123456789ABCDEF"[(bits >> (4 * place)) as usize & 15]);
        self.0.extend((0..2 * bytes).rev().map(digit));
        self
    }
}
