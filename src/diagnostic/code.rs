//! The number of each kind of error. Tools match on these, so a number is never reused.
//! Each has a section in `docs/errors.md`.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    // Files and tokens.
    UnexpectedCharacter = 1,
    UnclosedComment = 2,
    UnclosedQuote = 3,
    MalformedNumber = 4,
    MalformedCharacter = 5,
    MalformedEscape = 6,
    MalformedBitString = 7,
    NotUtf8 = 20,
    UnreadableImport = 21,

    // Grammar.
    UnexpectedToken = 50,
    MissingSemicolon = 51,
    UnclosedBrace = 52,
    ExpectedItem = 53,

    // Names.
    UnknownName = 100,
    UnknownType = 101,
    UnknownMember = 102,
    DuplicateName = 103,
    Private = 104,
    TypeArguments = 105,
    Cycle = 106,
    BadSignature = 107,

    // Types.
    Mismatch = 120,
    DoesNotFit = 121,
    BadOperand = 122,
    BadCast = 123,
    WrongCount = 124,
    MissingField = 125,
    CannotInfer = 126,
    NoValue = 127,
    NotConstant = 128,
    TooWide = 129,

    // Categories.
    WrongCategory = 140,
    ReadOnly = 141,
    BadRegister = 142,

    // Statements and patterns.
    MisplacedJump = 160,
    MissingReturn = 161,
    MisplacedLet = 162,
    BadPattern = 163,
    MissingCase = 164,
    UnreachablePattern = 165,

    // Limits.
    TooLarge = 180,
    TooDeep = 181,

    // `asm` blocks.
    UnknownInstruction = 220,
    AmbiguousSize = 221,
    BadPrefix = 222,
    OutOfReach = 223,

    // Compile-time evaluation.
    CompileTimeTrap = 300,
    StepLimit = 301,
    MemoryLimit = 302,
    CallDepthLimit = 303,
    NotAtCompileTime = 304,
    BadConstantPointer = 305,

    // Code that does nothing, or not what it seems to.
    UnusedVariable = 400,
    UnreachableStatement = 401,
    UnusedValue = 402,
    Lookalike = 403,
    LostWrite = 404,
    AtOddsWithC = 405,
    CopiedInAndOut = 406,
}

/// The section of the manual on a code such as `E0123`, without the marks that test its examples.
pub fn explanation(code: &str) -> Option<String> {
    let heading = format!("{}:", code.to_uppercase());
    let section =
        include_str!("../../docs/errors.md").split("\n## ").find(|section| section.starts_with(&heading))?;
    let mut text = String::new();
    let mut is_example = false;
    for line in section.trim_end().lines() {
        if line.starts_with("```") {
            is_example = !is_example;
        } else if !line.starts_with("//!") {
            let line = line.split(" //~").next().unwrap_or(line);
            text.extend([if is_example { "    " } else { "" }, line, "\n"]);
        }
    }
    Some(text)
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "E{:04}", *self as u16)
    }
}
