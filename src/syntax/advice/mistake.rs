//! Syntax errors in the language's own words: what was wanted, what was there, and the likely fix.

use super::habit::{ARM_VALUE, foreign_item};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::syntax::outline::{Holds, Open, Outline};
use crate::syntax::token::{Lexeme, Token};

/// The grammar refused the token at `at`, which is one past the last if the item stopped short.
pub struct Mistake<'a> {
    pub outline: Outline<'a>,
    pub at: usize,
    /// The terminals that could have come next, quoted as the grammar spells them.
    pub expected: &'a [String],
    pub open: &'a [Open],
}

impl Mistake<'_> {
    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|expected| expected.trim_matches('"') == terminal)
    }

    pub fn expects_type(&self) -> bool {
        self.expects("fn") && self.expects("name") && !self.expects("null")
    }

    pub fn found(&self) -> Option<Token> {
        self.outline.token(self.at)
    }

    /// The place just after the last token that was accepted.
    fn gap(&self) -> Span {
        let end = self.outline.lexemes[self.at - 1].span.end;
        Span::new(end, end)
    }

    pub fn statement_start(&self) -> Option<usize> {
        self.open.iter().rev().find_map(|open| match open.holds {
            Holds::Statements { current } => Some(current),
            _ => None,
        })
    }

    pub fn is_missing_semicolon(&self) -> bool {
        let is_new_statement = match self.found() {
            None | Some(Token::CloseBrace) => true,
            Some(Token::Invalid | Token::OpenBrace | Token::Else) => false,
            Some(Token::Match) if matches!(self.outline.text(self.at - 1), "try" | "defer") => false,
            // Python's `a if test else b`.
            Some(Token::If) if self.outline.token(self.at + 1) != Some(Token::OpenParen) => {
                self.outline.starts_line(self.at)
            }
            Some(token) => token.starts_statement() || self.outline.starts_line(self.at),
        };
        let is_in_brackets = self.open.last().is_some_and(|open| open.holds == Holds::Parts);
        self.expects(";") && !self.expects("while") && is_new_statement && !is_in_brackets
    }

    /// Whether the statement without a `;` looks like the function's result, written as in Rust.
    pub fn is_tail_expression(&self) -> bool {
        let (Some(body), Some(start)) = (self.open.first(), self.statement_start()) else { return false };
        let lexemes = self.outline.lexemes;
        let has = |part: &[Lexeme], token| part.iter().any(|lexeme| lexeme.token == token);
        self.found() == Some(Token::CloseBrace)
            && has(&lexemes[..body.at], Token::Arrow)
            && !has(&lexemes[start..], Token::Return)
            && !has(&lexemes[start..self.at], Token::Equal)
            && !self.starts_with_keyword()
    }

    fn starts_with_keyword(&self) -> bool {
        self.statement_start()
            .and_then(|start| self.outline.token(start))
            .is_some_and(Token::starts_statement)
    }

    /// Whether the error is in the block of an arm, in a `match` that is a value.
    pub fn is_in_value_arm(&self) -> bool {
        let [around @ .., arms, block] = self.open else { return false };
        let is_operand = around.last().is_some_and(|open| !matches!(open.holds, Holds::Statements { .. }));
        arms.holds == Holds::Arms
            && block.holds != Holds::Parts
            && (is_operand || self.outline.is_in_value(around))
    }

    pub fn report(&self) -> Diagnostic {
        if self.is_missing_semicolon() {
            let what = if self.open.is_empty() { "item" } else { "statement" };
            return Diagnostic::error(
                Code::MissingSemicolon,
                self.gap(),
                format!("expected `;` after this {what}"),
            )
            .label("the semicolon is missing")
            .help(match () {
                () if self.found() == Some(Token::CloseBrace)
                    && self.is_in_value_arm()
                    && !self.starts_with_keyword() =>
                {
                    ARM_VALUE
                }
                () if self.is_tail_expression() => {
                    "a block has no value; give the result with `return value;`"
                }
                () => "add `;` here",
            });
        }
        if let Some((word, help)) = self.foreign_statement() {
            let form = match self.outline.text(word) {
                "defer" => "defer { … }",
                word => word,
            };
            let message = format!("there is no `{form}` statement");
            return Diagnostic::error(Code::UnexpectedToken, self.outline.lexemes[word].span, message)
                .label("this is from another language")
                .help(help);
        }
        if let (None, Some(open)) = (self.found(), self.open.last())
            && self.expects("}")
        {
            return self.unclosed_brace(open);
        }
        let (wanted, found) = (self.wanted(), describe(self.outline, self.at));
        // What is missing at the end of a line belongs to that line, not to the next.
        let is_cut_short = self.found().is_none_or(|token| {
            let ends_statement = token.starts_statement() || token == Token::CloseBrace;
            ends_statement && self.outline.starts_line(self.at) && !self.expects("while")
        });
        let span = if is_cut_short { self.gap() } else { whole_token(self.outline, self.at) };
        let error =
            Diagnostic::error(Code::UnexpectedToken, span, format!("expected {wanted}, found {found}"))
                .label(format!("expected {wanted}"));
        if let Some(help) = self.habit() {
            return error.help(help);
        }
        match self.unclosed_bracket() {
            Some((open, closer)) => error
                .note(
                    self.outline.lexemes[open].span,
                    format!("this `{}` is still open", self.outline.text(open)),
                )
                .help(format!("close it with `{closer}`")),
            None if self.expects(",") && self.outline.starts_line(self.at) && !is_cut_short => {
                error.help("end the line before with `,`")
            }
            None if self.expects("+") && !self.expects("number") => {
                error.help(format!("add {wanted}, or an operator, before {found}"))
            }
            None => error.help(format!("write {wanted} here")),
        }
    }

    fn unclosed_brace(&self, innermost: &Open) -> Diagnostic {
        let brace = self.outline.misaligned_brace().unwrap_or(innermost.at);
        Diagnostic::error(Code::UnclosedBrace, self.outline.lexemes[brace].span, "this `{` is never closed")
            .label("unclosed")
            .note(self.gap(), "expected `}` by here")
            .help("add the missing `}`")
    }

    /// The innermost bracket and its partner, if the text goes on as though it had been closed.
    fn unclosed_bracket(&self) -> Option<(usize, &'static str)> {
        let open = self.open.last().filter(|open| open.holds == Holds::Parts)?;
        let closer = [")", "]", "}"].into_iter().find(|closer| self.expects(closer))?;
        let has_moved_on = self.found().is_none_or(|token| {
            use Token::*;
            token.starts_statement()
                || matches!(token, Semicolon | OpenBrace | CloseBrace | CloseParen | CloseBracket)
        });
        has_moved_on.then_some((open.at, closer))
    }

    fn wanted(&self) -> String {
        let phrase = match () {
            () if self.expects("while") => "a statement",
            () if self.expects("struct") => "an item",
            () if self.expects_type() => "a type",
            () if self.expects("mnemonic") && self.expects("}") => "an instruction",
            () if self.expects("number")
                && self.open.last().is_some_and(|open| open.holds == Holds::Arms)
                && self.outline.before(self.at) != Some(Token::FatArrow) =>
            {
                "a pattern"
            }
            () if self.expects("number") => "an expression",
            () if self.expects("name") => "a name",
            () => return self.wanted_punctuation(),
        };
        phrase.into()
    }

    /// Lists what would end the construct, and leaves out the many ways to make it longer.
    fn wanted_punctuation(&self) -> String {
        let after_value = self.expects("+");
        let endings = [",", ":", "=", "=>", ";", ")", "]", "}", ">", "{", "(", "if", "fn", "var"];
        let extends_value = |ending: &str| after_value && matches!(ending, "=" | ">" | "{" | "(");
        let quoted: Vec<String> = endings
            .into_iter()
            .filter(|ending| self.expects(ending) && !extends_value(ending))
            .map(|ending| format!("`{ending}`"))
            .collect();
        match quoted.split_last() {
            None => "an operator".into(),
            Some((only, [])) => only.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
        }
    }
}

/// The error for tokens that start where an item should, and are none.
pub fn outside_item(outline: Outline, has_unmatched_brace: bool) -> Diagnostic {
    let help = match outline.lexemes[0].token {
        Token::Semicolon => "remove it: no `;` follows an item's `}`",
        Token::CloseBrace => "remove it, or add the `{` that it should close",
        _ if has_unmatched_brace => "the function above has ended: it has a `}` too many, or lacks a `{`",
        _ => foreign_item(outline).unwrap_or(
            "a file holds items such as `fn`, `struct` and `const`; statements go inside a function",
        ),
    };
    let message = format!("expected an item, found {}", describe(outline, 0));
    Diagnostic::error(Code::ExpectedItem, whole_token(outline, 0), message)
        .label("outside any item")
        .help(help)
}

/// The span of a token, with the rest of the operator if it is a leading `>`.
fn whole_token(outline: Outline, at: usize) -> Span {
    let Span { start, end } = outline.lexemes[at].span;
    let rest =
        std::iter::successors(outline.lexemes[at].token.after_first_angle(), |rest| rest.after_first_angle());
    Span::new(start, end + rest.count() as u32)
}

fn describe(outline: Outline, at: usize) -> String {
    const LONGEST_QUOTE: usize = 40;
    let Some(token) = outline.token(at) else { return "the end of the item".into() };
    let text = outline.file.slice(whole_token(outline, at));
    match token {
        Token::String => "a string".into(),
        Token::BitString => "a bit string".into(),
        Token::Character => "a character".into(),
        Token::Number if text.len() > LONGEST_QUOTE => "a number".into(),
        _ if text.len() > LONGEST_QUOTE => "a name".into(),
        _ => format!("`{text}`"),
    }
}
