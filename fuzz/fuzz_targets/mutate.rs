//! Changes that keep the syntax whole. Changing bytes mostly breaks it, and then nothing past the parser is tried.

use std::ops::Range;

use fastrand::Rng;

/// Tokens that can stand in each other's place.
const FAMILIES: &[&str] = &[
    "i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 bool char string bits<1> bits<7> bits<64> bits<65> bits<200> *u8 [i64] \
     [string] [u8;0] [i32;3] Option<string> fn(i64)->i64 T &i64 &[i64] &T fn(&i64) map::Map<i64,string> \
     () (i64,string) ((u8,T),[i64]) Result<(),string> !",
    "+ - * / % & | ^ nand nor << >> >>> @ == != < > <= >= && ||",
    "= += -= *= /= %= &= |= ^= <<= >>= >>>= @=",
    "0 1 2 3 7 8 63 64 65 127 128 255 256 65535 2147483647 2147483648 4294967296 9223372036854775808 \
     18446744073709551615 18446744073709551616 -1 0.0 1.5 1e300 'a' \"\" \"é\" b\"0\" b\"101\" true false null {} _ \
     () (1,\"\") .None",
    ".. ..=",
    "Some None Ok Err",
    "print println eprintln length repeat pop hash assert panic exit bits cast sizeof",
    "rax eax al ah rbx rcx rdx rsi rdi rsp rbp r8d r11 r15 xmm0 xmm15 ymm1",
    "mov movzx movsd lea add imul idiv shl xchg push call jmp jz loop rep lock syscall vaddps",
    "var const",
    "if while",
    "break continue return try defer",
    "struct enum union",
    "pub export extern",
];

/// Each `$` stands for the operand, and each `·` for a space.
const WRAPPERS: &str = "-$ ~$ !$ *$ &$ [1]$ ($) {$} {$,$} $[0] $[0..1] $() ($+$) ($@$) ($==$) ($=$) (true?$:$) (\"\"+$) \
                        cast($) cast<u8>($) cast<f32>($) cast<*u8>($) cast<bits<70>>($) bits($) length($) hash($) \
                        repeat($,2) pop(&$) Option::Some($) sizeof($) [$] [$;2] Option<$> Option::Some(&$) {&$,_} $[\"\"] \
                        ($=$@$) ($=$[0..1]) ($,$) ($,_) $.0 $.1.0 (($,$)=($,$)) .Some($) .Err($) $[1..] $[..] $[..=$] $..=$ \
                        try·$ (fn()=>$) (fn()=>$)() (fn(x:i64)->i64{defer·$;return·$;}) $·if($) cast<string>($) \
                        cast<[u8]>($) (match($){x·if(x==$)=>x,_=>$,}) (match($){0..=9=>$,_=>{return;}}) \
                        (match($){.Some(&x)=>x,_=>{break;}})";

pub fn mutated(source: &str, random: &mut Rng) -> Option<String> {
    let (tokens, phrases) = (tokens(source), phrases(source));
    let (place, replacement) = match random.u8(..5) {
        0 | 1 => {
            let members = |family: &&'static str| family.split_whitespace().collect::<Vec<_>>();
            let family = members(&random.choice(FAMILIES)?);
            let present: Vec<_> =
                tokens.iter().filter(|&token| family.contains(&&source[token.clone()])).collect();
            (random.choice(present)?, random.choice(family)?.to_owned())
        }
        2 => {
            let place = random.choice(&phrases)?;
            let wrapper = random.choice(WRAPPERS.split_whitespace().collect::<Vec<_>>())?;
            (place, wrapper.replace('·', " ").replace('$', &source[place.clone()]))
        }
        3 => {
            // A phrase from nearby is more likely to have its names in scope.
            let at = random.choice(0..phrases.len())?;
            let nearby = &phrases[at.saturating_sub(40)..phrases.len().min(at + 40)];
            (&phrases[at], source[random.choice(nearby)?.clone()].to_owned())
        }
        _ => return crossed(source, source, random),
    };
    Some([&source[..place.start], &replacement, &source[place.end..]].concat())
}

/// Drops one of `source`'s statements or items, or puts one of `donor`'s before it.
pub fn crossed(source: &str, donor: &str, random: &mut Rng) -> Option<String> {
    let (place, gift) = (random.choice(statements(source))?, random.choice(statements(donor))?);
    let parts = match random.bool() {
        true => [&source[..place.start], "", &source[place.end..]],
        false => [&source[..place.start], &donor[gift], &source[place.start..]],
    };
    Some(parts.concat())
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// Words, runs of operator characters, and any other single character.
fn tokens(source: &str) -> Vec<Range<usize>> {
    let is_in_operator = |byte| b"+-*/%&|^<>@=!.".contains(&byte);
    let are_joined =
        |&a: &u8, &b: &u8| is_in_word(a) && is_in_word(b) || is_in_operator(a) && is_in_operator(b);
    let mut end = 0;
    let range = |run: &[u8]| {
        end += run.len();
        end - run.len()..end
    };
    source.as_bytes().chunk_by(are_joined).map(range).collect()
}

/// Each word, with the calls and indices that follow it.
fn phrases(source: &str) -> Vec<Range<usize>> {
    let bytes = source.as_bytes();
    let extended = |mut word: Range<usize>| {
        while let Some(b'(' | b'[') = bytes.get(word.end) {
            word.end = end_of(bytes, word.end, b")]");
        }
        word
    };
    tokens(source).into_iter().filter(|token| is_in_word(bytes[token.start])).map(extended).collect()
}

fn statements(source: &str) -> Vec<Range<usize>> {
    let starts = source.match_indices('\n').map(|(at, _)| at + 1).chain([0]);
    starts.map(|start| start..end_of(source.as_bytes(), start, b";}")).collect()
}

/// Just after the first of `enders` that leaves no bracket open.
fn end_of(bytes: &[u8], start: usize, enders: &[u8]) -> usize {
    let mut depth = 0;
    let length = bytes[start..].iter().position(|byte| {
        depth += i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte));
        depth <= 0 && enders.contains(byte)
    });
    length.map_or(bytes.len(), |length| start + length + 1)
}
