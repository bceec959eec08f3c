//! Messages on standard input and output. `lsp_server`'s own reader stops at the first bad one; this one goes on.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver};

use lsp_server::{ErrorCode, Message};
use serde_json::json;

pub enum Incoming {
    /// It is not exact if U+FFFD stands in it for something that is not a character.
    Message {
        message: Message,
        is_exact: bool,
    },
    Unreadable {
        error: serde_json::Error,
        may_change_text: bool,
    },
}

/// Reads on a thread of its own, so that the server can tell when more is waiting.
pub fn listen() -> Receiver<Incoming> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        std::iter::from_fn(|| read_body(&mut input)).try_for_each(|body| sender.send(parse(&body)).ok())
    });
    receiver
}

fn parse(body: &[u8]) -> Incoming {
    let text = without_lone_surrogates(&String::from_utf8_lossy(body));
    match serde_json::from_str(&text) {
        Ok(message) => Incoming::Message { message, is_exact: text.as_bytes() == body },
        Err(error) => {
            let may_change_text = text.contains("didChange") || text.contains("didOpen");
            Incoming::Unreadable { error, may_change_text }
        }
    }
}

/// An editor's text is UTF-16 and may hold half a character, which JSON can escape but a `String` cannot hold.
/// U+FFFD is one unit too, so no column moves.
fn without_lone_surrogates(json: &str) -> String {
    const ESCAPE_LENGTH: usize = r"\uD800".len();
    let unit_at =
        |at: usize| u16::from_str_radix(json.get(at..at + ESCAPE_LENGTH)?.strip_prefix(r"\u")?, 16).ok();
    let (mut mended, mut end_of_escape) = (json.to_owned(), 0);
    for (at, _) in json.match_indices('\\') {
        if at < end_of_escape {
            continue;
        }
        end_of_escape = at + r"\\".len();
        match (unit_at(at), unit_at(at + ESCAPE_LENGTH)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => end_of_escape = at + 2 * ESCAPE_LENGTH,
            (Some(0xD800..0xE000), _) => mended.replace_range(at..at + ESCAPE_LENGTH, r"\uFFFD"),
            _ => {}
        }
    }
    mended
}

/// Skips everything up to a length and a blank line. Nothing at the end of the input.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut bytes = Vec::new();
        input.read_until(b'\n', &mut bytes).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&bytes).trim().to_ascii_lowercase();
        // The header may follow the body of a message that had no length.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body).ok()?;
            return Some(body);
        }
    }
}

pub fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut io::stdout().lock())
}

/// Answers text that is no message. The reply's id is null, which `Message` cannot hold.
pub fn refuse(error: &serde_json::Error) -> io::Result<()> {
    let code = if error.is_data() { ErrorCode::InvalidRequest } else { ErrorCode::ParseError };
    let error = json!({ "code": code as i32, "message": error.to_string() });
    let body = json!({ "jsonrpc": "2.0", "id": null, "error": error }).to_string();
    let mut output = io::stdout().lock();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
