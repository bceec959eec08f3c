//! One plain sentence for an instruction, in terms of its own operands.

/// Mnemonics and what they do. `$0`, `$1` and `$2` are the operands, and the first row whose operands all exist is used.
const MEANINGS: &[(&str, &str)] = &[
    ("mov movaps movapd movups movupd movdqa movdqu movss movsd", "Copies $1 into $0"),
    ("movd movq", "Copies the bits of $1 into $0, without converting them"),
    ("movzx", "Copies $1 into $0, filling the upper bits with zeros"),
    ("movsx movsxd", "Copies $1 into $0, filling the upper bits with its sign"),
    ("movsb movsq", "Copies from the address in rsi to the address in rdi, and advances both"),
    ("stosb stosq", "Stores from rax at the address in rdi, and advances rdi"),
    ("xchg", "Swaps $0 and $1"),
    ("push", "Lowers rsp by 8 and stores $0 there"),
    ("pop", "Takes the top of the stack into $0 and raises rsp by 8"),
    ("add addss addsd", "Adds $1 to $0"),
    ("adc", "Adds $1 and the carry flag to $0"),
    ("sub subss subsd", "Subtracts $1 from $0"),
    ("sbb", "Subtracts $1 and the carry flag from $0"),
    ("inc", "Adds 1 to $0"),
    ("dec", "Subtracts 1 from $0"),
    ("neg", "Negates $0"),
    ("imul", "Puts $1 times $2 in $0"),
    ("imul mulss mulsd", "Multiplies $0 by $1"),
    ("divss divsd", "Divides $0 by $1"),
    ("sqrtss sqrtsd", "Puts the square root of $1 in $0"),
    ("minss minsd", "Keeps the lesser of $0 and $1 in $0"),
    ("maxss maxsd", "Keeps the greater of $0 and $1 in $0"),
    ("paddb paddw paddd paddq addps addpd", "Adds each lane of $1 to the same lane of $0"),
    ("psubb psubw psubd psubq subps subpd", "Subtracts each lane of $1 from the same lane of $0"),
    ("pmullw pmulld mulps mulpd", "Multiplies each lane of $0 by the same lane of $1"),
    ("divps divpd", "Divides each lane of $0 by the same lane of $1"),
    ("pshufd", "Copies the lanes of $1 into $0, in the order that $2 gives"),
    ("cqo", "Fills rdx with the sign of rax, ready for a signed division"),
    ("cdq", "Fills edx with the sign of eax, ready for a signed division"),
    ("cdqe", "Extends eax into rax by its sign"),
    ("and andps andpd pand", "Keeps only the bits of $0 that are also set in $1"),
    ("or orps orpd por", "Sets the bits of $0 that are set in $1"),
    ("xor xorps xorpd pxor", "Flips the bits of $0 that are set in $1"),
    ("not", "Flips every bit of $0"),
    ("shl sal", "Shifts $0 left by $1"),
    ("shr", "Shifts $0 right by $1, bringing in zeros"),
    ("sar", "Shifts $0 right by $1, bringing in copies of its sign"),
    ("shld", "Shifts $0 left by $2, bringing in the top bits of $1"),
    ("shrd", "Shifts $0 right by $2, bringing in the bottom bits of $1"),
    ("rol", "Rotates $0 left by $1"),
    ("ror", "Rotates $0 right by $1"),
    ("bswap", "Reverses the bytes of $0"),
    ("bt", "Copies bit $1 of $0 into the carry flag"),
    ("bsf", "Puts the position of the lowest set bit of $1 in $0"),
    ("bsr", "Puts the position of the highest set bit of $1 in $0"),
    ("popcnt", "Counts the set bits of $1 into $0"),
    ("lzcnt", "Counts the leading zeros of $1 into $0"),
    ("tzcnt", "Counts the trailing zeros of $1 into $0"),
    ("cmp", "Compares $0 with $1, and keeps the outcome in the flags"),
    ("ucomiss ucomisd comiss comisd", "Compares the floats $0 and $1; a NaN sets the parity flag"),
    ("test", "Sets the flags by the bits that $0 and $1 have in common"),
    ("cvtsi2ss cvtsi2sd", "Converts $1 from an integer to a float, in $0"),
    ("cvttss2si cvttsd2si", "Converts $1 from a float to an integer, rounding towards zero, in $0"),
    ("cvtss2sd", "Widens $1 from f32 to f64, in $0"),
    ("cvtsd2ss", "Rounds $1 from f64 to f32, in $0"),
    ("jmp", "Jumps to $0"),
    ("call", "Pushes the return address and jumps to $0"),
    ("leave", "Gives up the frame: copies rbp into rsp, then pops the caller's rbp"),
    ("ret", "Pops the return address and jumps to it"),
    ("syscall", "Asks the kernel for the service whose number is in rax"),
    ("ud2", "Stops the program with an invalid-instruction fault"),
    ("nop", "Does nothing"),
];

/// The endings of `jcc`, `setcc` and `cmovcc`.
const CONDITIONS: &[(&str, &str)] = &[
    ("e z", "equal, or zero"),
    ("ne nz", "not equal, or not zero"),
    ("l nge", "less (signed)"),
    ("le ng", "less or equal (signed)"),
    ("g nle", "greater (signed)"),
    ("ge nl", "greater or equal (signed)"),
    ("b c nae", "below (unsigned), or a carry"),
    ("be na", "below or equal (unsigned)"),
    ("a nbe", "above (unsigned)"),
    ("ae nc nb", "above or equal (unsigned), or no carry"),
    ("s", "negative"),
    ("ns", "not negative"),
    ("o", "an overflow"),
    ("no", "no overflow"),
    ("p pe", "a NaN, or even parity"),
    ("np po", "no NaN, or odd parity"),
];

const CONDITIONAL: &[(&str, &str)] = &[
    ("j", "Jumps to $0 if the flags say"),
    ("set", "Sets $0 to 1 rather than 0 if the flags say"),
    ("cmov", "Copies $1 into $0 if the flags say"),
];

const SIZES: &[(&str, &str)] = &[
    ("byte", "the byte"),
    ("word", "the 2 bytes"),
    ("dword", "the 4 bytes"),
    ("qword", "the 8 bytes"),
    ("oword", "the 16 bytes"),
    ("yword", "the 32 bytes"),
];

/// Describes a line of NASM text that holds one instruction.
pub fn describe(line: &str) -> String {
    let code = line.split(';').next().unwrap_or_default().trim();
    let (mnemonic, rest) = code.split_once(char::is_whitespace).unwrap_or((code, ""));
    let operands: Vec<&str> = rest.split(',').map(str::trim).filter(|text| !text.is_empty()).collect();
    match (mnemonic, &operands[..]) {
        ("rep", _) => format!("{} Does so rcx times.", describe(rest)),
        ("xor" | "xorps" | "xorpd" | "pxor", [a, b]) if a == b => {
            format!("Sets {a} to zero, as anything xor itself is zero.")
        }
        ("test", [a, b]) if a == b => format!("Sets the flags by whether {a} is zero or negative."),
        ("mul" | "imul" | "div" | "idiv", [operand]) => double_width(mnemonic, operand),
        ("lea", [target, source]) => {
            format!("Puts the address {} in {target}, without reading memory.", address(source))
        }
        _ => {
            let operands: Vec<String> = operands.into_iter().map(in_words).collect();
            meaning(mnemonic, &operands).unwrap_or_else(|| match &operands[..] {
                [] => format!("Runs the processor's {mnemonic} instruction"),
                _ => format!("Runs the processor's {mnemonic} instruction on {}", operands.join(" and ")),
            }) + "."
        }
    }
}

/// These work on a pair of registers that they do not name, each as wide as the operand.
fn double_width(mnemonic: &str, operand: &str) -> String {
    let name = operand.split([' ', '[']).next().unwrap_or(operand);
    let (high, low) = match name {
        _ if name == "dword" || name.starts_with('e') || name.starts_with('r') && name.ends_with('d') => {
            ("edx", "eax")
        }
        _ if name == "byte" || name.ends_with(['l', 'h', 'b']) => ("ah", "al"),
        _ if name == "qword" || name.starts_with('r') && !name.ends_with('w') => ("rdx", "rax"),
        _ => ("dx", "ax"),
    };
    let (operand, sign) = (in_words(operand), if mnemonic.starts_with('i') { "signed" } else { "unsigned" });
    if mnemonic.ends_with("mul") {
        format!("Multiplies {low} by {operand}, {sign}, and puts the product in {high}:{low}.")
    } else {
        format!(
            "Divides {high}:{low} by {operand}, {sign}: the quotient goes to {low} and the remainder to {high}."
        )
    }
}

fn meaning(mnemonic: &str, operands: &[String]) -> Option<String> {
    rows(MEANINGS, mnemonic).find_map(|template| fill(template, operands)).or_else(|| {
        CONDITIONAL.iter().find_map(|(stem, template)| {
            let condition = rows(CONDITIONS, mnemonic.strip_prefix(stem)?).next()?;
            Some(format!("{} {condition}", fill(template, operands)?))
        })
    })
}

fn rows(table: &'static [(&str, &str)], name: &str) -> impl Iterator<Item = &'static str> {
    table.iter().filter(move |(names, _)| names.split(' ').any(|each| each == name)).map(|row| row.1)
}

fn fill(template: &str, operands: &[String]) -> Option<String> {
    let mut pieces = template.split('$');
    let mut sentence = pieces.next()?.to_owned();
    for piece in pieces {
        let (digit, text) = piece.split_at(1);
        sentence += operands.get(digit.parse::<usize>().ok()?)?;
        sentence += text;
    }
    Some(sentence)
}

fn in_words(operand: &str) -> String {
    match operand.split_once('[') {
        Some((size, _)) => {
            format!("{} at {}", rows(SIZES, size.trim()).next().unwrap_or("the memory"), address(operand))
        }
        // What comes before the last word, such as `short` or `strict dword`, only chooses an encoding.
        None => operand.trim_end_matches(" wrt ..plt").rsplit(' ').next().unwrap_or(operand).to_owned(),
    }
}

fn address(operand: &str) -> &str {
    operand.split(['[', ']']).nth(1).unwrap_or(operand).trim_start_matches("rel ")
}

#[cfg(test)]
mod tests {
    use super::describe;

    #[test]
    fn sentences_name_the_operands() {
        for (line, sentence) in [
            ("    mov qword [rbp-8], rax ; x", "Copies rax into the 8 bytes at rbp-8."),
            ("imul rax, rcx, 12", "Puts rcx times 12 in rax."),
            ("imul rax, rcx", "Multiplies rax by rcx."),
            ("mul r8", "Multiplies rax by r8, unsigned, and puts the product in rdx:rax."),
            (
                "idiv r8d",
                "Divides edx:eax by r8d, signed: the quotient goes to eax and the remainder to edx.",
            ),
            ("xor eax, eax", "Sets eax to zero, as anything xor itself is zero."),
            ("jl short .loop", "Jumps to .loop if the flags say less (signed)."),
            ("call puts wrt ..plt", "Pushes the return address and jumps to puts."),
            ("lea rdi, [rel text]", "Puts the address text in rdi, without reading memory."),
            ("rep stosb", "Stores from rax at the address in rdi, and advances rdi. Does so rcx times."),
            ("crc32 eax, cl", "Runs the processor's crc32 instruction on eax and cl."),
        ] {
            assert_eq!(describe(line), sentence);
        }
    }
}
