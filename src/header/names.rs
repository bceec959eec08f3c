//! Identifiers that C and C++ both take. A name that one of them has a use for gains a `_`, as does a second of one name.

use rustc_hash::FxHashSet;

/// The keywords of C23, C++23 and their GNU dialects, and the lower-case macros of their usual headers.
const RESERVED: &str = "alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char char8_t char16_t \
    char32_t class co_await co_return co_yield compl complex concept const const_cast consteval constexpr constinit continue \
    decltype default delete do double dynamic_cast else enum errno explicit export extern false float for friend goto \
    if inline int linux long mutable namespace new noexcept noreturn not not_eq nullptr offsetof operator or or_eq \
    private protected public register reinterpret_cast requires restrict return short signed sizeof static static_assert \
    static_cast std stderr stdin stdout struct switch template this thread_local throw true try typedef typeid typename typeof \
    typeof_unqual union unix unsigned using virtual void volatile wchar_t while xor xor_eq main size_t ptrdiff_t NULL EOF \
    EXIT_SUCCESS EXIT_FAILURE SEEK_SET SEEK_CUR SEEK_END RAND_MAX";

/// The functions of the C library that gcc knows without a header, and may compute in place of calling. Those of
/// mathematics also come with an `f` and an `l`.
const KNOWN_TO_GCC: &str = "abort abs alloca bcmp bcopy bzero calloc exit ffs fork fprintf fputc fputs free fwrite gettext index \
    isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit labs llabs malloc \
    memchr memcmp memcpy memmove memset printf putc putchar puts realloc rindex scanf snprintf sprintf sscanf strcat strchr \
    strcmp strcpy strdup strlen strncmp strncpy strrchr strstr tolower toupper acos acosh asin asinh atan atan2 atanh cabs \
    carg cbrt ceil cimag conj copysign cos cosh creal drem erf erfc exp exp10 exp2 expm1 fabs fdim finite floor fma fmax fmin \
    fmod frexp gamma hypot ilogb isinf isnan j0 j1 jn ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf \
    nan nearbyint nextafter pow remainder rint round scalb scalbn signbit sin sincos sinh sqrt tan tanh tgamma trunc y0 y1 yn";

#[derive(Default)]
pub struct Names<'a> {
    outer: Option<&'a FxHashSet<String>>,
    taken: FxHashSet<String>,
    types: FxHashSet<String>,
}

impl Names<'_> {
    /// For the fields of one struct, or the parameters of one function. In C++ they would hide a type of their name.
    pub fn members(&self) -> Names<'_> {
        Names { outer: Some(&self.types), ..Names::default() }
    }

    pub fn claim_type(&mut self, wanted: &str) -> String {
        let name = self.claim(wanted);
        self.types.insert(name.clone());
        name
    }

    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = identifier(wanted);
        let is_taken =
            |name: &str| self.taken.contains(name) || self.outer.is_some_and(|outer| outer.contains(name));
        while is_reserved(&name) || is_taken(&name) {
            name.push('_');
        }
        self.taken.insert(name.clone());
        name
    }

    /// The names of functions. Those that can stay as they are do so, whatever their order.
    pub fn claim_all<'n>(&mut self, wanted: impl Iterator<Item = &'n str> + Clone) -> Vec<String> {
        let is_known = |name: &str| {
            KNOWN_TO_GCC
                .split_whitespace()
                .any(|known| matches!(name.strip_prefix(known), Some("" | "f" | "l")))
        };
        let can_stay = |name: &str| identifier(name) == name && !is_reserved(name) && !is_known(name);
        self.taken.extend(wanted.clone().map(str::to_owned));
        wanted.map(|name| if can_stay(name) { name.into() } else { self.claim(name) }).collect()
    }
}

fn is_reserved(name: &str) -> bool {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_limit = ["_MIN", "_MAX", "_WIDTH", "_C"].iter().any(|suffix| name.ends_with(suffix));
    // Such as `_Bool`, `__int128` and `__LINE__`. None of them ends in just one `_`, or in three.
    let is_the_compilers = name
        .strip_prefix('_')
        .is_some_and(|rest| rest.starts_with(|next: char| next == '_' || next.is_uppercase()))
        && matches!(name.len() - name.trim_end_matches('_').len(), 0 | 2);
    RESERVED.split_whitespace().any(|word| word == name)
        || starts(&["int", "uint"]) && name.ends_with("_t")
        || starts(&["INT", "UINT", "SIZE_", "PTRDIFF_", "WCHAR_", "WINT_", "SIG_ATOMIC_"]) && is_limit
        || is_the_compilers
}

/// `Pair<i64, f64>` becomes `Pair_i64_f64`, `0` becomes `_0`, and `é` becomes `uE9`.
fn identifier(text: &str) -> String {
    let words = text
        .split(|character: char| character.is_ascii_punctuation() && character != '_' || character == ' ');
    let plain = |character: char| {
        if character.is_ascii_graphic() { character.into() } else { format!("u{:X}", u32::from(character)) }
    };
    let words: Vec<String> =
        words.filter(|word| !word.is_empty()).map(|word| word.chars().map(plain).collect()).collect();
    let name = words.join("_");
    if name.starts_with(|first: char| !first.is_ascii_digit()) { name } else { format!("_{name}") }
}
