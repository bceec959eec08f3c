//! Text that is no token: an open quote or comment, or a character from a word processor or another language.

use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::syntax::lexer::{Flaw, first_outside_name};

/// `text` is what stands at `span`, and `rest` what follows.
pub fn report_flaw(flaw: Flaw, text: &str, rest: &str, span: Span) -> Diagnostic {
    match flaw {
        Flaw::OpenComment => {
            let opening = Span::new(span.start, span.start + 2);
            Diagnostic::error(Code::UnclosedComment, opening, "this comment is unterminated")
                .label("it is never closed")
                .help("end it with `*/`; comments nest, so each `/*` inside needs its own")
        }
        Flaw::OpenString => Diagnostic::error(Code::UnclosedQuote, span, "this string is unterminated")
            .label("it is not closed on its line")
            .help("end it with `\"`, and write a line break inside it as `\\n`"),
        Flaw::OpenCharacter => Diagnostic::error(Code::UnclosedQuote, span, "this character is unterminated")
            .label("it is not closed on its line")
            .help("end it with `'`"),
        Flaw::StrayCharacter => {
            let (at, character) = first_outside_name(text).expect("a name would have been a token");
            let start = span.start + at as u32;
            stray_character(character, rest, Span::new(start, start + character.len_utf8() as u32))
        }
    }
}

fn stray_character(character: char, rest: &str, span: Span) -> Diagnostic {
    let code_point = format!("U+{:04X}", character as u32);
    let (what, help) = match character {
        '“' | '”' | '„' => (format!("curly quote `{character}`"), "write a straight `\"`"),
        '‘' | '’' => (format!("curly quote `{character}`"), "write a straight `'`"),
        '\u{A0}' | '\u{202F}' => (format!("no-break space ({code_point})"), "write an ordinary space"),
        '−' | '–' | '—' => (format!("dash `{character}` ({code_point})"), "write a plain `-`"),
        '#' => ("character `#`".into(), help_for_hash(rest)),
        '`' => ("backtick".into(), "a string goes between `\"` and `\"`"),
        _ if character.is_ascii_graphic() => (format!("character `{character}`"), "remove it"),
        _ if character.escape_debug().len() == 1 => {
            (format!("character `{character}` ({code_point})"), "remove it")
        }
        _ => (format!("character {code_point}"), "remove it"),
    };
    Diagnostic::error(Code::UnexpectedCharacter, span, format!("unexpected {what}"))
        .label("this can stand only in a string or a comment")
        .help(help)
}

fn help_for_hash(rest: &str) -> &'static str {
    match rest {
        _ if rest.starts_with("include") => {
            "`import` brings in another file, and `extern fn` declares a function of C"
        }
        _ if rest.starts_with("define") => {
            "there is no preprocessor: write `const LIMIT = 10;`, or a function"
        }
        _ if rest.starts_with('[') => {
            "there are no attributes: every type can be copied, compared, hashed and printed"
        }
        _ => "a comment starts with `//`",
    }
}
