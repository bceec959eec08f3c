//! The kinds of token. Only a name carries a value: a literal is read from its text when it is parsed.

use logos::Logos;

use super::lexer::{self, Flaw};
use super::{Name, Names};
use crate::source::Span;

/// A token and its place.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(extras = Names, error = Flaw)]
#[logos(skip r"[ \t\n\f]+")]
#[logos(skip("//", lexer::line_comment))]
#[logos(skip(r"/\*", lexer::block_comment))]
pub enum Token {
    // Unicode's own classes would make the automaton huge, so the callback checks what is not ASCII.
    #[regex(r"[a-zA-Z_[^\x00-\x7F]][a-zA-Z0-9_[^\x00-\x7F]]*", lexer::name)]
    Name(Name),
    // Any letters that follow belong to the number, so that `12px` is one mistake.
    #[regex(r"[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9][0-9_]*\.[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?[eE][+-][0-9][0-9a-zA-Z_]*")]
    Number,
    #[token("'", lexer::character)]
    Character,
    #[token("\"", lexer::string)]
    String,
    #[token("b\"", lexer::string)]
    BitString,

    #[token("asm")]
    Asm,
    #[token("break")]
    Break,
    #[token("cast")]
    Cast,
    #[token("const")]
    Const,
    #[token("continue")]
    Continue,
    #[token("else")]
    Else,
    #[token("enum")]
    Enum,
    #[token("export")]
    Export,
    #[token("extern")]
    Extern,
    #[token("false")]
    False,
    #[token("fn")]
    Fn,
    #[token("for")]
    For,
    #[token("if")]
    If,
    #[token("import")]
    Import,
    #[token("in")]
    In,
    #[token("let")]
    Let,
    #[token("match")]
    Match,
    #[token("nand")]
    Nand,
    #[token("nor")]
    Nor,
    #[token("null")]
    Null,
    #[token("pub")]
    Pub,
    #[token("return")]
    Return,
    #[token("rodata")]
    Rodata,
    #[token("sizeof")]
    Sizeof,
    #[token("struct")]
    Struct,
    #[token("sxt")]
    Sxt,
    #[token("true")]
    True,
    #[token("union")]
    Union,
    #[token("var")]
    Var,
    #[token("while")]
    While,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("::")]
    ColonColon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("..=")]
    DotDotEqual,
    #[token("...")]
    Ellipsis,
    #[token("->")]
    Arrow,
    #[token("=>")]
    FatArrow,
    #[token("?")]
    Question,
    #[token("@")]
    At,
    #[token("||")]
    PipePipe,
    #[token("&&")]
    AmpAmp,
    #[token("|")]
    Pipe,
    #[token("^")]
    Caret,
    #[token("&")]
    Amp,
    #[token("==")]
    EqualEqual,
    #[token("!=")]
    BangEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessEqual,
    #[token("<<")]
    LessLess,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("~")]
    Tilde,
    #[token("!")]
    Bang,
    #[token("=")]
    Equal,
    #[token("@=")]
    AtEqual,
    #[token("*=")]
    StarEqual,
    #[token("/=")]
    SlashEqual,
    #[token("%=")]
    PercentEqual,
    #[token("+=")]
    PlusEqual,
    #[token("-=")]
    MinusEqual,
    #[token("<<=")]
    LessLessEqual,
    #[token("&=")]
    AmpEqual,
    #[token("^=")]
    CaretEqual,
    #[token("|=")]
    PipeEqual,
    #[token(">")]
    Greater,

    // Each of these stands for its operator's first `>` alone. The rest follows as more tokens.
    #[token(">=")]
    GreaterEqual,
    #[token(">>")]
    TwoGreater,
    #[token(">>=")]
    TwoGreaterEqual,
    #[token(">>>")]
    ThreeGreater,
    #[token(">>>=")]
    ThreeGreaterEqual,

    // Only their neighbours tell these from a name or a `<`: see `contextual.rs`.
    As,
    Defer,
    Try,
    LessOfWidth,

    /// A name that starts an instruction in an `asm` block.
    Mnemonic(Name),
    /// A name such as `qword` before an instruction's operand.
    Size(Name),
    /// Text that is no token. It has been reported, and no rule accepts it.
    Invalid,
    /// Stands for a statement that was dropped after a syntax error.
    Skipped,
}

impl Token {
    /// What remains of an operator that starts with `>`, once that has been taken off.
    pub fn after_first_angle(self) -> Option<Token> {
        match self {
            Self::ThreeGreaterEqual => Some(Self::TwoGreaterEqual),
            Self::TwoGreaterEqual => Some(Self::GreaterEqual),
            Self::GreaterEqual => Some(Self::Equal),
            Self::ThreeGreater => Some(Self::TwoGreater),
            Self::TwoGreater => Some(Self::Greater),
            _ => None,
        }
    }

    /// A keyword that starts a statement. Of these, only `match` can also start an expression.
    pub fn starts_statement(self) -> bool {
        use Token::*;
        matches!(self, Var | Const | If | While | For | Match | Break | Continue | Return | Defer | Asm)
    }

    /// A keyword that can start an item.
    pub fn starts_item(self) -> bool {
        use Token::*;
        self.is_modifier() || matches!(self, Import | Fn | Var | Const | Struct | Enum | Union | Rodata)
    }

    pub fn is_modifier(self) -> bool {
        matches!(self, Self::Pub | Self::Extern | Self::Export)
    }
}
