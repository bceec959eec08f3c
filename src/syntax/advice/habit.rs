//! Habits from other languages, recognised by the tokens around a syntax error, and what to write instead.
//!
//! This only chooses words. Nothing here changes what is accepted, or how parsing goes on.

use super::mistake::Mistake;
use crate::syntax::outline::{Holds, Outline};
use crate::syntax::token::Lexeme;
use crate::syntax::token::Token::{
    self, Asm, CloseBracket, CloseParen, Const, Enum, Fn, For, Greater, Import, Name, OpenBrace, OpenBracket,
    OpenParen, Sizeof, Struct, Union, Var,
};

const DECLARATION: &str = "declare a variable with `var`, as in `var count: i64 = 0;`";
const NO_METHODS: &str = "there are no methods: write a function that takes the value";
const ANONYMOUS: &str = "an anonymous function is written `fn(x: i64) => x + 1`";
const PROPAGATION: &str = "to pass an error on, write `try` before the call: `try f(x)`";
const ARRAY: &str = "an array is written in braces: `{1, 2, 3}`";
const ARRAY_TYPE: &str = "an array's type is written `[T; N]` or `[T]`";
const LONGEST_TYPE_ARGUMENTS: usize = 20;
const CAST: &str = "convert with `cast<T>(value)`";
pub const ARM_VALUE: &str = "a block has no value: write `pattern => value,`, and an array as `({1, 2})`";

impl Outline<'_> {
    /// Whether the tokens from `at` are these words. `a/b` is either, `_` is any token, and a word in capitals
    /// is any token of that kind.
    fn reads(&self, at: usize, words: &str) -> bool {
        words.split_whitespace().zip(at..).all(|(choices, at)| {
            choices.split('/').any(|word| match (word, self.token(at)) {
                ("_", Some(_)) | ("NAME", Some(Name(_))) | ("NUMBER", Some(Token::Number)) => true,
                ("STRING", Some(Token::String)) | ("CHARACTER", Some(Token::Character)) => true,
                _ => self.text(at) == word,
            })
        })
    }
}

impl Mistake<'_> {
    /// Whether the tokens around the error are these words, in which `▸` stands before the refused token.
    fn reads(&self, words: &str) -> bool {
        let (before, after) = words.split_once('▸').expect("the words mark the error");
        let start = self.at.checked_sub(before.split_whitespace().count());
        start.is_some_and(|start| self.outline.reads(start, before) && self.outline.reads(self.at, after))
    }

    /// The token before the innermost open bracket, if that is `bracket`.
    fn before_open(&self, bracket: Token) -> Option<Token> {
        let open = self.open.last().filter(|open| self.outline.token(open.at) == Some(bracket))?;
        self.outline.before(open.at)
    }

    /// The first word and the fix, if the statement is of a kind that only other languages have.
    /// The grammar takes that word for a name, and so refuses some later token.
    pub fn foreign_statement(&self) -> Option<(usize, &'static str)> {
        let start = self.statement_start().filter(|_| !self.is_in_asm())?;
        let starts = |words| self.outline.reads(start, words);
        let help = match () {
            () if starts("let .") || starts("let NAME ::/(/{") => {
                "test a pattern with `if (let .Some(n) = found) { … }`, or with a `match`"
            }
            () if starts("let") => DECLARATION,
            () if starts("defer {") => {
                "`defer` takes one expression, which starts with a name: `defer close(file);`"
            }
            () if starts("elif/elsif/elseif (/NAME") => "write `else if`",
            () if starts("switch (/NAME") => "write `match (value) { 1, 2 => { … } _ => { … } }`",
            () if starts("loop/do {") => "write `while (true) { … }`, and leave it with `break`",
            () if starts("goto NAME") => "use a loop with `break` or `continue`, or a function with `return`",
            () if starts("unsafe {") => "drop the word: pointers, `asm` and calls to C need no mark",
            () if starts("try {/:") || starts("throw/raise NAME/STRING") => {
                "there are no exceptions: return a `Result`, and pass it on with `try f(x)`"
            }

            _ => return None,
        };
        Some((start, help))
    }

    fn is_in_asm(&self) -> bool {
        self.open.iter().any(|open| self.outline.before(open.at) == Some(Asm))
    }

    fn follows_tight_question_mark(&self) -> bool {
        let lexemes = &self.outline.lexemes[self.statement_start().unwrap_or(0)..self.at];
        let is_tight =
            |pair: &[Lexeme]| pair[0].token == CloseParen && pair[0].span.end == pair[1].span.start;
        lexemes.windows(2).rfind(|pair| pair[1].token == Token::Question).is_some_and(is_tight)
    }

    /// The fix, if this looks like a habit from another language.
    pub fn habit(&self) -> Option<String> {
        let (outline, at) = (self.outline, self.at);
        let (found, previous) = (self.found()?, outline.text(at - 1));
        if self.reads("+ + ▸") || self.reads("- - ▸") {
            return Some(format!("there is no `{previous}{previous}`; write `{previous}= 1`"));
        }
        if self.reads("if/while/for/match ▸") {
            return Some(format!("put parentheses around it: `{previous} (…) {{ … }}`"));
        }
        if let Some(name) = self.unmarked_type_arguments() {
            return Some(format!("in an expression, type arguments follow `::`, as in `{name}::<…>`"));
        }
        let specific = self.in_asm().or_else(|| self.in_item()).or_else(|| self.in_type());
        let specific = specific.or_else(|| self.in_arms()).or_else(|| self.in_statement());
        let is_keyword =
            !matches!(found, Name(_)) && outline.text(at).bytes().all(|byte| byte.is_ascii_lowercase());
        let wants_name = self.expects("name") && !self.expects("number");
        if specific.is_none() && is_keyword && wants_name && !outline.starts_line(at) {
            return Some(format!("`{}` is a keyword, so choose another name", outline.text(at)));
        }
        let help = specific.or_else(|| self.in_brackets()).or_else(|| self.in_expression());
        help.map(Into::into)
    }

    /// The `f` of an `f<T>(…)`, `f<T>::…` or `f<T> {` that the error lies in.
    fn unmarked_type_arguments(&self) -> Option<&str> {
        let (outline, start) = (self.outline, self.statement_start()?);
        let touches_next = |at: usize| outline.lexemes[at].span.end == outline.lexemes[at + 1].span.start;
        let is_in_expression = |at: usize| at == start || !outline.reads(at - 1, ":/->/</[/*");
        let name = (start..self.at).rev().take(LONGEST_TYPE_ARGUMENTS).find(|&at| {
            outline.reads(at, "NAME < _") && touches_next(at) && touches_next(at + 1) && is_in_expression(at)
        })?;
        let is_in_type = |&at: &usize| outline.reads(at, "NAME/NUMBER/</>/>>/[/]/*/,/;/::");
        let mut arguments = (name + 2..).take(LONGEST_TYPE_ARGUMENTS).take_while(is_in_type);
        let end = arguments.find(|&at| outline.reads(at, ">/>> (/::/{"))?;
        (self.at <= end + 3).then(|| outline.text(name))
    }

    fn in_asm(&self) -> Option<&'static str> {
        Some(match () {
            () if self.reads("asm ▸") => "instructions go in braces, without quotes: `asm { nop; }`",
            () if !self.is_in_asm() => return None,
            () if self.reads("] ▸ ,/;") => "memory is written with `*`, as in `*(rbp - 8)`",
            () if self.reads("ptr ▸") => "a size needs no `ptr`: `qword *rdi`",
            () if self.reads("▸ % NAME") => "the syntax is Intel's, with the target first: `mov rax, rbx;`",
            _ => return None,
        })
    }

    /// In an item, outside any statement.
    fn in_item(&self) -> Option<&'static str> {
        let keyword = self.outline.item_keyword().filter(|_| self.statement_start().is_none())?;
        Some(match keyword {
            Import if self.reads("▸ .") => "join the names with `::`",
            Import if self.reads("▸ NAME") => "another name follows `as`: `import util::text as words;`",
            Import if self.reads("▸ {/*/,") => {
                "import each module whole, as in `import std::io;`, and then write `io::read_line()`"
            }
            Import if self.reads("import ▸") => {
                "name the file without quotes or `.tct`: `import util::text;`"
            }
            _ if self.reads("extern ▸ STRING") => "drop the string: every `extern` follows C's convention",
            _ if self.reads("</, NAME ▸ :") && self.open.is_empty() => {
                "a type parameter has no bounds; each instance is checked by itself"
            }
            Struct | Union if self.reads("</, NAME ▸ =") && self.open.is_empty() => {
                "only a function's type parameters have defaults"
            }
            Enum if self.reads("NAME ▸ (/{") && !self.open.is_empty() => {
                "variants that hold values belong to a `union`: `union Shape { Dot, Circle(f64) }`"
            }
            Enum if self.reads("enum NAME ▸ <") => "an `enum` is a number; a `union` can be generic",
            Union if self.reads("NAME ▸ :/{") && !self.open.is_empty() => {
                "a `union` is tagged, and a variant lists only types: `Circle(Point, f64)`"
            }
            Struct | Enum | Union if self.reads("▸ fn NAME") => NO_METHODS,
            Struct | Enum | Union if self.reads("▸ ;") && self.expects("}") => "separate them with `,`",
            Struct if self.reads("▸ pub NAME") => {
                "drop it: a field is public unless its name starts with `_`"
            }
            Struct if self.reads("struct NAME ▸ (") => {
                "fields have names: `struct Point { x: f64, y: f64 }`"
            }
            Struct | Fn if self.reads("▸ =") && self.expects(",") => {
                "there are no defaults; give the value wherever this is used"
            }
            Fn if self.reads("( void ▸ )") => "leave the parentheses empty",
            Fn if self.reads("( self ▸") || self.reads("( ▸ & self/mut") => NO_METHODS,
            Struct | Fn if self.reads("NAME ▸ ,/)/}") && self.expects(":") => {
                "each name has a type of its own: `x: i64, y: i64`"
            }
            Fn if self.reads(") ▸ :/NAME") && self.expects("->") => "the result's type follows `->`",
            Fn if self.reads("▸ ;") && self.expects("{") => {
                "items may come in any order, so none is declared ahead; a C function is an `extern fn`"
            }
            Fn if self.reads("▸ ...") => "only an `extern fn` takes `...`",
            _ => return None,
        })
    }

    fn in_type(&self) -> Option<&'static str> {
        let wants_type = self.expects_type();
        let follows_type = self.expects("::") && !self.expects("+");
        Some(match () {
            () if self.reads("(/, ▸ (")
                && self.expects("name")
                && self.expects(")")
                && !self.expects("fn") =>
            {
                "a parameter is one name; take a tuple apart with `var (a, b) = pair;`, or write `pair.0`"
            }
            () if self.reads("* ▸ const") || self.reads("* mut ▸") => "a pointer type is just `*T`",
            () if self.reads("mut ▸ NAME") && !self.reads("& mut ▸") => {
                "every `var` can change, so drop `mut`"
            }
            () if self.before_open(OpenParen) == Some(Sizeof) || self.reads("sizeof ▸") => {
                "`sizeof` takes a type, as in `sizeof(i32)`; `length(a)` counts an array's items"
            }

            () if follows_type && self.reads("▸ )") && self.expects(",") && !self.expects(")")
                || self.reads("( _ , ▸ )") =>
            {
                "a tuple has two parts or more; for one value, drop the parentheses"
            }
            () if self.reads("& mut ▸") => "a parameter that changes its argument is just `&T`",

            () if wants_type && self.reads("▸ struct/enum/union NAME") => "a type's name stands alone",
            () if wants_type && self.reads("[ ▸ ]/NUMBER") => ARRAY_TYPE,
            () if follows_type && self.reads("▸ *") => "the `*` of a pointer type comes first: `*T`",
            () if self.reads("▸ [") && !self.expects("+") && !self.reads("var ▸") => ARRAY_TYPE,
            () if self.reads("▸ ,") && self.expects("]") && self.expects(";") => ARRAY_TYPE,
            _ => return None,
        })
    }

    fn in_arms(&self) -> Option<&'static str> {
        self.open.last().filter(|open| open.holds == Holds::Arms)?;
        Some(match () {
            () if self.reads("▸ ...") => "a range that includes its end is written `1..=9`",
            () if self.reads("../..= ▸") || self.reads("▸ ../..=") => {
                "a range in a pattern has both bounds: `1..10` or `1..=9`"
            }
            () if self.reads("=> ▸ return/break/continue/if/var/for/while") => {
                "a statement needs braces here: `1 => { return; }`"
            }
            () if self.reads("▸ ;") && self.expects(",") => "an arm that is an expression ends with `,`",
            () if self.reads("▸ else") => "the arm that takes the rest is `_ => { … }`",
            () if self.reads("case ▸") || self.reads("▸ :/->") => "an arm is written `1, 2 => { … }`",
            _ => return None,
        })
    }

    fn in_statement(&self) -> Option<&'static str> {
        let is_second = self.statement_start() == Some(self.at - 1);
        let is_in_for = self.before_open(OpenParen) == Some(For);
        Some(match () {
            () if self.reads("var NAME ▸ {/(/::") || self.reads("var ▸ {/.") => {
                "`var` takes only a tuple apart; for another pattern, write `if (let pattern = value) { … }`"
            }
            () if self.reads("▸ ,") && self.is_in_value_arm() => ARM_VALUE,
            () if self.reads("for ( NAME ▸ ,") => {
                "a pair has parentheses of its own: `for ((key, value) in m)`; for positions, write `for (i in 0..length(a))`"
            }
            () if self.reads("for ( NAME , NAME ) ▸ in") => "write `for ((a, b) in pairs)`",
            () if self.reads("for ( NAME ▸ :/of")
                || self.reads("for ( NAME ▸ NAME :")
                || is_in_for && self.outline.reads(self.open.last()?.at, "( var NAME in") =>
            {
                "write `for (item in array)` or `for (i in 0..n)`"
            }
            () if self.reads("NAME ▸ : for/while/loop") || self.reads("break/continue ▸ NAME") => {
                "loops have no labels; to leave two, set a flag or `return`"
            }
            () if self.reads("assert/print/println ▸ NAME/STRING") => {
                "it is a function, so it needs parentheses"
            }
            () if self.reads("var NAME in NAME ▸ :") => "the type comes first: `var sum: i64 in rbx = 0;`",
            () if self.reads("var NAME ▸ , NAME =") || self.reads("NAME ▸ , NAME =") && is_second => {
                "a tuple has parentheses: `var (a, b) = pair;` or `(a, b) = (b, a);`"
            }
            () if self.reads("▸ ,") && self.outline.reads(self.statement_start()?, "return") => {
                "a tuple has parentheses: `return (a, b);`"
            }
            () if self.reads("▸ ,") && self.expects(";") => {
                "declare or assign one variable in each statement"
            }
            () if self.reads("not/new ▸") => return None,
            () if self.reads("NAME ▸ NAME") && (is_second || self.reads("for ( NAME ▸")) => {
                "declare a variable with `var`, and its type after its name: `var count: i64 = 0;`"
            }
            () if is_second && self.reads("NAME ▸ :") => DECLARATION,
            () if self.reads(") ▸ &&/||") && self.expects("{") => {
                "the parentheses go around the whole test"
            }
            () if self.reads("▸ else") => "`else` comes straight after the `}` of an `if`",
            () if self.reads(")/else ▸") && self.expects("{") && !self.expects("+") => {
                "a body always has braces: `{ … }`"
            }
            () if self.reads("fn ▸ NAME") && is_second => {
                "move this function out of the other, or write `var name = fn(…) { … };`"
            }
            () if self.found()?.starts_item() && self.expects("while") => {
                "move this item out of the function"
            }
            _ => return None,
        })
    }

    /// In an index, a literal or parentheses.
    fn in_brackets(&self) -> Option<&'static str> {
        self.open.last().filter(|open| open.holds == Holds::Parts)?;
        if self.statement_start().is_none() && !matches!(self.outline.item_keyword(), Some(Var | Const)) {
            return None;
        }
        let ends_operand = |token| matches!(token, Name(_) | CloseBracket | CloseParen | Greater);
        let [bracket, brace] = [OpenBracket, OpenBrace].map(|open| self.before_open(open).map(ends_operand));
        let is_in_struct = brace == Some(true) && !self.expects("+");
        Some(match () {
            () if brace == Some(true) && self.reads("▸ ; NAME :") => "separate the fields with `,`",
            () if self.reads("(/{/, ▸ .. )/}/,") => {
                "a pattern lists every part; write `_` for each that does not matter"
            }
            () if bracket == Some(true) && self.reads("▸ ,") => {
                "each index has its own brackets: `a[i][j]`"
            }
            () if bracket == Some(true) && self.reads("▸ :") => {
                "a slice is written `a[lo..hi]`, and either bound may be left out"
            }
            () if bracket.or(brace) == Some(false) && self.reads("▸ ; _ ]/}") => {
                "write `repeat(value, count)`; a fixed array without an initialiser is all zeros"
            }
            () if bracket == Some(false) && self.reads("▸ for") => {
                "build the array in a loop, with `a @= {item}`"
            }
            () if bracket.is_some() && self.reads("▸ ,") => ARRAY,
            () if brace == Some(false) && self.reads("STRING/CHARACTER/NUMBER ▸ :") => {
                "a map has no literal: fill a `map::Map<K, V>` with `m[key] = value`"
            }
            () if brace == Some(false) && self.reads("▸ :/. NAME/NUMBER")
                || is_in_struct && !self.reads("▸ ;") =>
            {
                "a struct is written with its type, and every field with its name: `Point { x: x, y: 2 }`"
            }
            () if self.reads("▸ ,") && self.before_open(OpenParen) == Some(Token::Match) => {
                "a tuple has parentheses of its own: `match ((a, b))`"
            }
            () if self.reads("NAME ▸ ,/)") && self.before_open(OpenParen) == Some(Fn) => {
                "each parameter has a type: `fn(x: i64) => x + 1`"
            }
            _ => return None,
        })
    }

    fn in_expression(&self) -> Option<&'static str> {
        let (wants_operand, follows_operand) = (self.expects("number"), self.expects("+"));
        let follows_type_in_parentheses =
            ["( NAME ) ▸", "( * NAME ) ▸"].iter().any(|words| self.reads(words))
                && !self.reads("NAME/if/while/match ( _ ) ▸");
        Some(match () {
            () if self.reads("▸ as") => CAST,
            () if self.reads("▸ and") => "write `&&`",
            () if self.reads("▸ or") => "write `||`",
            () if self.reads("▸ is") || self.reads("==/!= ▸ =") => "compare with `==` or `!=`",
            () if self.reads("▸ in") || self.reads("▸ not in") => {
                "search with `array::find`, `text::contains` or `map::contains`"
            }
            () if self.reads("not ▸") => "write `!`",
            () if self.reads("new ▸ NAME") => {
                "there is no `new`: a value is written `Point { x: 1, y: 2 }`"
            }
            () if self.reads("f ▸ STRING") || self.reads("format ▸ !") => {
                "build text with `+`: `\"n = \" + n`"
            }
            () if self.reads("vec ▸ !") || self.reads("[ ] ▸ ;/,/)") => ARRAY,
            () if self.reads("NAME ▸ ! (") => "there are no macros, so drop the `!`",
            () if self.reads("b ▸ CHARACTER") => "drop the `b`: a character is a `u8` where one is needed",
            () if self.reads("NAME ▸ NAME") && self.expects(":") && !follows_operand => {
                "the type follows the name: `count: i64`"
            }
            () if self.reads("lambda ▸")
                || wants_operand && self.reads("▸ |/||") && self.reads("=/(/,/return ▸") =>
            {
                ANONYMOUS
            }
            () if self.reads("NAME/) ▸ =>") => ANONYMOUS,
            () if self.reads("defer ▸") => {
                "it is a keyword only before a name; defer a call of a function that does this"
            }
            () if self.reads("try ▸") => {
                "it is a keyword only before a name; store the value in a variable first"
            }
            () if follows_type_in_parentheses && follows_operand && self.reads("▸ NAME/NUMBER") => CAST,
            () if self.reads("▸ ->") && self.expects(".") => "`.` also looks through a pointer: `p.field`",
            () if self.reads("? ▸") && !self.reads("▸ if") || self.reads(") ? . ▸") => PROPAGATION,
            () if self.reads("▸ if") && (follows_operand || self.expects(";")) => {
                "`if` has no value; write `test ? a : b`"
            }
            () if self.reads(".. ▸") || self.reads("..= ▸") => {
                "only a slice may leave out a bound; a loop's range is written `0..n`"
            }
            () if self.reads("▸ ../..=") && follows_operand => {
                "a range stands only in a `for`, a slice or a pattern"
            }
            () if self.reads(". ▸ NUMBER") => "a float has digits on both sides of its dot: `0.5`",
            () if self.reads("NUMBER . ▸") => "a float has digits on both sides of its dot: `1.0`",
            // `f()?.x` and `f()? + 1` read as the start of a `?:`.
            () if self.expects(":") && self.follows_tight_question_mark() => PROPAGATION,
            _ => return None,
        })
    }
}

/// The fix for a definition in another language's style, where an item should start.
pub fn foreign_item(outline: Outline) -> Option<&'static str> {
    let starts = |words| outline.reads(0, words);
    Some(match () {
        () if starts("use/using/include/from/mod") => {
            "bring in a module with `import`, as in `import std::io;`"
        }
        () if starts("class/typedef/type") => "define a type with `struct`, `enum` or `union`",
        () if starts("impl/trait/interface") => NO_METHODS,
        () if ["NAME _ (", "NAME NAME/* NAME ("].into_iter().any(starts) => {
            "a function is written `fn name(count: i64) -> i64 { … }`"
        }
        () if ["NAME/let _ =/:/;/[", "NAME/let NAME NAME =/:/;/["].into_iter().any(starts) => {
            "a global is written `var count: i64 = 0;`"
        }
        _ => return None,
    })
}
