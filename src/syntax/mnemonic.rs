//! Picks out the mnemonics and size words of `asm` blocks.
//!
//! They are ordinary names everywhere else, and without this `jmp *rax` would be a product.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::Name;
use super::token::{Lexeme, Token};
use crate::source::SourceFile;

const PREFIXES: [&str; 8] = ["lock", "rep", "repe", "repz", "repne", "repnz", "xacquire", "xrelease"];
const SIZES: [&str; 6] = ["byte", "word", "dword", "qword", "oword", "yword"];
const CONDITIONS: &str =
    "a ae b be c e g ge l le na nae nb nbe nc ne ng nge nl nle no np ns nz o p pe po s z";

static MNEMONICS: LazyLock<FxHashSet<String>> = LazyLock::new(|| {
    let canonical =
        iced_x86::Mnemonic::values().skip(1).map(|mnemonic| format!("{mnemonic:?}").to_lowercase());
    let conditional =
        CONDITIONS.split(' ').flat_map(|test| ["j", "set", "cmov"].map(|stem| [stem, test].concat()));
    let aliases = ["loopz", "loopnz", "retn", "xlat", "fwait"].into_iter().chain(PREFIXES).map(String::from);
    canonical.chain(conditional).chain(aliases).collect()
});

/// Marks every `asm` block among an item's tokens. Marking again changes nothing.
pub fn mark(lexemes: &mut [Lexeme], file: &SourceFile, word_in: Name) {
    for block in lexemes.split_mut(|lexeme| lexeme.token == Token::Asm).skip(1) {
        if let [Lexeme { token: Token::OpenBrace, .. }, lines @ ..] = block {
            mark_block(lines, file, word_in);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Position {
    LineStart,
    AfterPrefix,
    OperandStart,
    InOperand,
    InExpression,
}

fn mark_block(lexemes: &mut [Lexeme], file: &SourceFile, word_in: Name) {
    use Position::*;
    let mut constants = FxHashSet::default();
    let (mut position, mut depth) = (LineStart, 0);
    for at in 0..lexemes.len() {
        let next = lexemes.get(at + 1).map_or(Token::CloseBrace, |next| next.token);
        let starts_value = matches!(next, Token::Name(_) | Token::Number);
        let (text, token) = (file.slice(lexemes[at].span), &mut lexemes[at].token);
        match (position, *token) {
            (LineStart, Token::Name(name)) if next == Token::Equal => drop(constants.insert(name)),
            (LineStart, Token::Name(_)) if next == Token::Colon => continue,
            // Two values in a row make no expression, so an unknown word there is a misspelt mnemonic.
            (LineStart, Token::Name(name))
                if starts_value || (!constants.contains(&name) && MNEMONICS.contains(text)) =>
            {
                *token = Token::Mnemonic(name);
            }
            (AfterPrefix, Token::Name(name)) => *token = Token::Mnemonic(name),
            (LineStart, Token::In) => *token = Token::Mnemonic(word_in),
            (OperandStart, Token::Name(name))
                if SIZES.contains(&text)
                    && !constants.contains(&name)
                    && (starts_value
                        || matches!(next, Token::Star | Token::OpenParen | Token::OpenBracket)) =>
            {
                *token = Token::Size(name);
            }
            (_, Token::CloseBrace) if depth == 0 => return,
            (_, Token::OpenBrace | Token::OpenParen | Token::OpenBracket) => depth += 1,
            (_, Token::CloseBrace | Token::CloseParen | Token::CloseBracket) => depth -= 1,
            _ => {}
        }
        position = match (position, *token) {
            (_, Token::Semicolon | Token::Skipped) if depth == 0 => LineStart,
            (LineStart, Token::Colon) => LineStart,
            (_, Token::Mnemonic(_)) if PREFIXES.contains(&text) => AfterPrefix,
            (_, Token::Mnemonic(_)) => OperandStart,
            (InOperand, Token::Comma) if depth == 0 => OperandStart,
            (OperandStart | InOperand, _) => InOperand,
            _ => InExpression,
        };
    }
}
