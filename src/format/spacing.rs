//! Whether a space stands between two pieces on one line.

use super::piece::Piece;
use super::role::Role;
use crate::syntax::Token::{self, *};

pub fn is_spaced(left: &Piece, right: &Piece) -> bool {
    let (Some(before), Some(after)) = (left.token, right.token) else {
        let is_inside_bracket = matches!(left.token, Some(OpenParen | OpenBracket));
        return !is_inside_bracket
            && !matches!(right.token, Some(Comma | Semicolon | CloseParen | CloseBracket));
    };
    match (left.role, right.role) {
        (Role::Infix, Role::Infix) | (_, Role::Postfix) => return false,
        (Role::Infix, _) | (_, Role::Infix) => return true,
        _ => {}
    }
    match (before, after) {
        // Together they would be `&&` or `...`, or look like C's `--` and `++`.
        (Amp, Amp) | (DotDot, Dot) | (Minus, Minus) | (Plus, Plus) | (Bang, OpenBrace | Equal) => true,
        (OpenBrace, CloseBrace) => false,
        (OpenBrace, _) => left.role != Role::ArrayBrace,
        (_, CloseBrace) => right.role != Role::ArrayBrace,

        (
            _,
            Comma | Semicolon | Colon | ColonColon | Dot | DotDot | DotDotEqual | CloseParen | CloseBracket
            | Less | LessOfWidth,
        ) if right.role != Role::Variant => false,
        _ if closes_angle(after) || left.role == Role::Address => false,
        (
            OpenParen | OpenBracket | ColonColon | Dot | DotDot | DotDotEqual | Less | LessOfWidth | Plus
            | Minus | Star | Amp | Tilde | Bang,
            _,
        ) => false,
        _ if left.role == Role::Word => true,
        (Name(_) | Fn | Cast | Sizeof, OpenParen) => false,
        (_, OpenParen) => !closes_angle(before),
        _ => true,
    }
}

fn closes_angle(token: Token) -> bool {
    token == Greater || token.after_first_angle().is_some()
}
