//! The number of each kind of error. Tools match on these, so a number is never reused.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    // Files and tokens.
    UnexpectedCharacter = 1,

    // Grammar.
    UnexpectedToken = 50,

    // Names.
    UnknownName = 100,
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "E{:04}", *self as u16)
    }
}
