//! A valid label for every symbol.
//!
//! Imports and exports keep their names. A private symbol gets the nearest name that nothing else has:
//! no other symbol, no pooled constant, and no function's local label, which NASM files as `function.stem_1`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{FunctionSymbol, Linkage, Symbol, Symbols};

pub const POOL_PREFIX: &str = "float.";
const MAXIMUM_PRIVATE_CHARACTERS: usize = 120;

/// Words that NASM reads as something other than a label, in any case. Mnemonics are not among them.
const RESERVED: &str = "\
    a16 a32 a64 abs absolute ah al align alignb alignmode asp at ax bh bits bl bnd bp bpl bx byte ch cl \
    common cpu cs cx db dd default dh di dil dl do dq ds dt dup dw dword dx dy dz eax ebp ebx ecx edi edx \
    eip endstruc equ es esi esp export extern far float fs global group gs iend import incbin istruc lock \
    long near nobnd nosplit o16 o32 o64 osabi osp oword ptr qword rax rbp rbx rcx rdi rdx rel rep repe \
    repne repnz repz required resb resd reso resq rest resw resy resz rip rsi rsp sectalign section seg \
    segment short si sil sp spl ss static strict struc times to tword use16 use32 use64 useabs usebnd \
    usenobnd userel wait word wrt xacquire xrelease yword zword";

/// Families of numbered registers.
const REGISTER_STEMS: [&str; 13] =
    ["r", "xmm", "ymm", "zmm", "tmm", "mm", "st", "cr", "dr", "tr", "k", "bnd", "segr"];

pub struct Names {
    /// The functions, and then the data.
    labels: Vec<String>,
    is_external: Vec<bool>,
    function_count: usize,
}

impl Names {
    pub fn new(symbols: &Symbols) -> Self {
        let linkage =
            |it: &FunctionSymbol| if it.supplied().is_some() { Linkage::Private } else { it.linkage };
        let functions =
            symbols.functions.iter().map(|it| (it.name.as_str(), linkage(it), it.layer.is_built_in()));
        let data = symbols.data.iter().map(|it| (it.name.as_str(), it.linkage, false));
        let all: Vec<(&str, Linkage, bool)> = functions.chain(data).collect();
        let named = |linkage| all.iter().filter(move |symbol| symbol.1 == linkage).map(|symbol| symbol.0);
        let exports: FxHashSet<&str> = named(Linkage::Exported).collect();

        // For each name that is taken, the last number that was put after it.
        let mut taken = FxHashMap::with_capacity_and_hasher(all.len(), Default::default());
        taken.extend(
            named(Linkage::Exported).chain(named(Linkage::Imported)).map(|name| (name.to_owned(), 1)),
        );
        let reserved: FxHashSet<&str> = RESERVED.split(' ').collect();
        let mut labels = vec![String::new(); all.len()];
        // The user's names have first pick.
        for is_built_in in [false, true] {
            for (label, &(name, linkage, _)) in
                labels.iter_mut().zip(&all).filter(|(_, it)| it.2 == is_built_in)
            {
                *label = if linkage == Linkage::Private {
                    unique(readable(name), &mut taken)
                } else {
                    name.into()
                };
                if needs_escape(label, &reserved) {
                    label.insert(0, '$');
                }
            }
        }
        let is_external =
            all.iter().map(|&(name, linkage, _)| linkage == Linkage::Imported && !exports.contains(name));
        Self { labels, is_external: is_external.collect(), function_count: symbols.functions.len() }
    }

    fn index(&self, symbol: Symbol) -> usize {
        match symbol {
            Symbol::Function(id) => id.index(),
            Symbol::Data(id) => self.function_count + id.index(),
        }
    }

    pub fn of(&self, symbol: Symbol) -> &str {
        &self.labels[self.index(symbol)]
    }

    /// Its name in the object.
    pub fn unescaped(&self, symbol: Symbol) -> &str {
        let label = self.of(symbol);
        label.strip_prefix('$').unwrap_or(label)
    }

    /// What follows its label to name its entry in the GOT.
    pub fn got_suffix(&self, symbol: Symbol) -> &'static str {
        if self.is_external(symbol) { " wrt ..got" } else { ".address_0" }
    }

    /// Whether another object defines it.
    pub fn is_external(&self, symbol: Symbol) -> bool {
        self.is_external[self.index(symbol)]
    }
}

/// Whether the program links without an import of this label, whose address is then null. See `runtime/libc.tct`.
pub fn is_weak(label: &str) -> bool {
    matches!(label.trim_start_matches('$'), "__libc_single_threaded" | "__lsan_do_leak_check")
}

/// Joins the words of `name` with dots: `max<i64>` becomes `max.i64`.
fn readable(name: &str) -> String {
    let mut label = String::with_capacity(name.len());
    for character in name.chars().take(MAXIMUM_PRIVATE_CHARACTERS) {
        if unicode_ident::is_xid_continue(character) {
            label.push(character);
        } else if !label.is_empty() && !label.ends_with('.') {
            label.push('.');
        }
    }
    label.truncate(label.trim_end_matches('.').len());
    let is_like_pool = label.starts_with(POOL_PREFIX) || label == POOL_PREFIX.trim_end_matches('.');
    if is_like_pool || label.chars().next().is_none_or(|first| first.is_ascii_digit()) {
        label.insert(0, '_');
    }
    let stem = label.trim_end_matches(|it: char| it.is_ascii_digit());
    if stem.len() < label.len() && stem.ends_with('_') && stem.contains('.') {
        label.push('_');
    }
    label
}

fn unique(stem: String, taken: &mut FxHashMap<String, u32>) -> String {
    let mut label = stem.clone();
    while taken.contains_key(&label) {
        let number = taken.get_mut(&stem).expect("the stem was the first name to be tried");
        *number += 1;
        label = format!("{stem}.{number}");
    }
    taken.insert(label.clone(), 1);
    label
}

/// NASM's own macros start with two underscores.
fn needs_escape(label: &str, reserved: &FxHashSet<&str>) -> bool {
    if label.starts_with("__") || label.len() > "alignmode".len() {
        return label.starts_with("__");
    }
    let word = label.to_ascii_lowercase();
    let is_register = word.find(|it: char| it.is_ascii_digit()).is_some_and(|digits| {
        let suffix = word[digits..].trim_start_matches(|it: char| it.is_ascii_digit());
        REGISTER_STEMS.contains(&&word[..digits]) && ["", "b", "w", "d", "l"].contains(&suffix)
    });
    is_register || reserved.contains(word.as_str())
}
