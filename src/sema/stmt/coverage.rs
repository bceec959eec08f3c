//! Whether a `match` covers every value, and whether each of its patterns can be reached.
//!
//! The patterns are the rows of a matrix, whose columns are the parts of the value still to look at. Splitting the
//! rows by what the first column asks for, again and again, ends either with a first row that matches, which is
//! therefore reachable, or with no row, which is a missing case. Ranges cut a column's values into intervals that
//! every row treats alike, and the first value of each stands for it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::stack::with_room;
use crate::typed::{Constant, Pattern, Type, TypeId, Types};

/// The problem is as hard as satisfiability. This many rows take about a second.
const MAX_ROWS: usize = 10_000_000;
/// The characters resume here, after the numbers that Unicode keeps for UTF-16.
const AFTER_SURROGATES: i128 = 0xE000;

/// What a pattern asks of the outside of a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Equal(Constant),
    Range(u64, u64),
    Variant(u32),
    Length(usize),
}

/// A stack that shares its lower part with the one that it was made from.
type Stack<T> = Option<Rc<Link<T>>>;

struct Link<T> {
    top: T,
    rest: Stack<T>,
}

impl<T> Drop for Link<T> {
    /// A pattern may have a million items, and dropping them by recursion would overflow the stack.
    fn drop(&mut self) {
        while let Some(mut link) = self.rest.take().and_then(Rc::into_inner) {
            self.rest = link.rest.take();
        }
    }
}

fn pushed<T>(stack: &Stack<T>, items: impl DoubleEndedIterator<Item = T>) -> Stack<T> {
    items.rev().fold(stack.clone(), |rest, top| Some(Rc::new(Link { top, rest })))
}

#[derive(Clone)]
struct Row<'p> {
    number: usize,
    columns: Stack<&'p Pattern>,
    /// How many of the columns can fail.
    tests: usize,
    is_guarded: bool,
}

impl Row<'_> {
    fn takes_all(&self) -> bool {
        self.tests == 0 && !self.is_guarded
    }

    fn head(&self) -> Option<Head> {
        Some(split(self.columns.as_ref()?.top)?.0)
    }
}

struct Coverage<'t> {
    types: &'t Types,
    is_reached: Vec<bool>,
    rows_seen: usize,
}

impl Checker<'_> {
    /// `spans` has one for each pattern of each arm.
    pub(super) fn check_coverage(
        &mut self,
        arms: &[super::matching::Head],
        spans: Vec<Span>,
        ty: TypeId,
        span: Span,
    ) {
        let row = |(number, (pattern, is_guarded))| Row {
            number,
            columns: pushed(&None, [pattern].into_iter()),
            tests: tests_in([pattern]),
            is_guarded,
        };
        let patterns =
            arms.iter().flat_map(|arm| arm.patterns.iter().map(|pattern| (pattern, arm.guard.is_some())));
        let rows: Vec<_> = patterns.enumerate().map(row).collect();
        let has_catch_all = rows.iter().any(Row::takes_all);
        let mut coverage =
            Coverage { types: &self.program.types, is_reached: vec![false; rows.len()], rows_seen: 0 };
        let missing = coverage.missing(rows, &pushed(&None, [ty].into_iter()));
        if coverage.rows_seen > MAX_ROWS {
            // Only the warnings are lost.
            if has_catch_all {
                return;
            }
            let error =
                Diagnostic::error(Code::TooLarge, span, "this `match` has too many combinations to check");
            return self
                .report(error.help("end it with `_ => { … }`, or split it into nested `match` statements"));
        }
        for (span, is_reached) in spans.into_iter().zip(coverage.is_reached) {
            if !is_reached {
                let warning =
                    Diagnostic::warning(Code::UnreachablePattern, span, "this pattern is unreachable")
                        .label("earlier patterns match every value that it does");
                self.report(warning.help("remove it, or move it up"));
            }
        }
        if let Some(mut missing) = missing {
            let case = missing.pop().filter(|case| case.len() < 200).unwrap_or_else(|| "_".into());
            let error = Diagnostic::error(
                Code::MissingCase,
                span,
                format!("this `match` is missing the case `{case}`"),
            )
            .label(match arms.iter().any(|arm| arm.guard.is_some()) {
                true => "a `match` has to be exhaustive, and an arm with a guard does not count",
                false => "a `match` has to be exhaustive",
            });
            self.report(error.help(format!("add an arm `{case} => {{ … }}`, or end with `_ => {{ … }}`")));
        }
    }
}

fn tests_in<'p>(patterns: impl IntoIterator<Item = &'p Pattern>) -> usize {
    patterns.into_iter().filter(|pattern| split(pattern).is_some()).count()
}

/// A pattern's head and parts. Nothing if it matches anything.
fn split(pattern: &Pattern) -> Option<(Head, &[Pattern])> {
    match pattern {
        Pattern::Any | Pattern::Bind(_) => None,
        Pattern::Equal(constant) => Some((Head::Equal(*constant), &[])),
        Pattern::Range { low, high } => Some((Head::Range(*low, *high), &[])),
        Pattern::Fields { variant, fields } => Some((Head::Variant(*variant), fields)),
        Pattern::Items(items) => Some((Head::Length(items.len()), items)),
    }
}

impl Coverage<'_> {
    /// Marks the rows that some value reaches. Yields a value that none matches: its columns, last first.
    fn missing(&mut self, mut rows: Vec<Row>, columns: &Stack<TypeId>) -> Option<Vec<String>> {
        self.rows_seen += rows.len() + 1;
        if self.rows_seen > MAX_ROWS {
            return None;
        }
        rows.truncate(rows.iter().position(Row::takes_all).map_or(rows.len(), |last| last + 1));
        // A value reaches these, and may go on.
        let guarded = rows.iter().take_while(|row| row.tests == 0 && row.is_guarded).count();
        rows.drain(..guarded).for_each(|row| self.is_reached[row.number] = true);
        let Some(first) = rows.first() else {
            let links = std::iter::successors(columns.as_deref(), |link| link.rest.as_deref());
            return Some(links.map(|_| "_".into()).collect());
        };
        let Some(column) = columns.as_ref().filter(|_| first.tests > 0) else {
            self.is_reached[first.number] = true;
            return None;
        };

        // The positions of the rows that ask for each head, in order of appearance, and of those that ask for none.
        let (mut heads, mut asking, mut indifferent) =
            (Vec::new(), FxHashMap::<Head, Vec<usize>>::default(), Vec::new());
        let starts = self.interval_starts(&rows, column.top);
        for (position, row) in rows.iter().enumerate() {
            let mut ask = |head| {
                let positions = asking.entry(head).or_default();
                heads.extend(positions.is_empty().then_some(head));
                positions.push(position);
            };
            match row.head() {
                Some(Head::Range(low, high)) => {
                    let [low, high] = [low, high].map(|bits| self.types.integer_value(column.top, bits));
                    let within = &starts
                        [starts.partition_point(|&it| it < low)..starts.partition_point(|&it| it <= high)];
                    self.rows_seen += within.len();
                    if self.rows_seen > MAX_ROWS {
                        return None;
                    }
                    within.iter().for_each(|&start| ask(self.number(column.top, start)));
                }
                Some(head) => ask(head),
                None => indifferent.push(position),
            }
        }

        let mut missing = None;
        if let Some(absent) = self.absent_head(column.top, &starts, &asking) {
            let rest = indifferent.iter().map(|&position| expanded(&rows[position], 0)).collect();
            missing = with_room(|| self.missing(rest, &column.rest));
            missing
                .iter_mut()
                .for_each(|parts| parts.push(if heads.is_empty() { "_".into() } else { absent.clone() }));
        }
        for head in heads {
            let parts = self.parts(column.top, head);
            let mut positions = [&asking[&head][..], &indifferent].concat();
            positions.sort_unstable();
            let rows = positions.into_iter().map(|position| expanded(&rows[position], parts.len())).collect();
            let found = with_room(|| self.missing(rows, &pushed(&column.rest, parts.iter().copied())));
            if let (None, Some(mut found)) = (&missing, found) {
                let inner = found.drain(found.len() - parts.len()..).rev().collect();
                found.push(self.spelling(column.top, head, inner));
                missing = Some(found);
            }
        }
        missing
    }

    /// The first value of each interval, in order. None if the column has no range.
    fn interval_starts(&self, rows: &[Row], ty: TypeId) -> Vec<i128> {
        if !rows.iter().any(|row| matches!(row.head(), Some(Head::Range(..)))) {
            return Vec::new();
        }
        let bounds = |row: &Row| match row.head()? {
            Head::Range(low, high) => Some([low, high]),
            Head::Equal(Constant::Scalar(bits)) => Some([bits, bits]),
            _ => None,
        };
        let (all, value) = (self.types.range(ty), |bits| self.types.integer_value(ty, bits));
        let cuts = rows.iter().filter_map(bounds).flat_map(|[low, high]| [value(low), value(high) + 1]);
        let mut starts: Vec<_> =
            cuts.chain([*all.start()]).chain((ty == TypeId::CHAR).then_some(AFTER_SURROGATES)).collect();
        starts.retain(|start| {
            all.contains(start) && (ty != TypeId::CHAR || char::from_u32(*start as u32).is_some())
        });
        starts.sort_unstable();
        starts.dedup();
        starts
    }

    fn number(&self, ty: TypeId, value: i128) -> Head {
        Head::Equal(Constant::Scalar(self.types.machine(ty).truncate(value as u64)))
    }

    fn parts(&self, ty: TypeId, head: Head) -> Vec<TypeId> {
        match head {
            Head::Equal(_) | Head::Range(..) => Vec::new(),
            Head::Variant(variant) => self
                .types
                .declared_fields(&self.types.variants(ty)[variant as usize])
                .iter()
                .map(|field| field.ty)
                .collect(),
            Head::Length(length) => vec![self.types.element(ty).unwrap_or(TypeId::ERROR); length],
        }
    }

    /// A pattern for some value of the type that has none of these heads.
    fn absent_head(
        &self,
        ty: TypeId,
        starts: &[i128],
        present: &FxHashMap<Head, Vec<usize>>,
    ) -> Option<String> {
        let number = |bits| Head::Equal(Constant::Scalar(bits));
        let variants = self.types.variants(ty);
        let mut all: Box<dyn Iterator<Item = Head>> = match self.types[ty] {
            _ if present.is_empty() => return Some("_".into()),
            _ if !starts.is_empty() => Box::new(starts.iter().map(|&start| self.number(ty, start))),
            Type::Bool => Box::new((0..2).map(number)),
            Type::Integer { bytes, .. } => Box::new((0..=u64::MAX >> (64 - 8 * bytes)).map(number)),
            Type::Bits(width @ ..=64) => Box::new((0..=u64::MAX >> (64 - width)).map(number)),
            Type::Enum(_) => Box::new(variants.iter().map(|variant| number(u64::from(variant.value as u32)))),
            Type::Struct(_) | Type::Union(_) => Box::new((0..variants.len() as u32).map(Head::Variant)),
            Type::FixedArray(..) => return None,
            Type::Array(_) => Box::new((0..).map(Head::Length)),
            _ => return Some("_".into()),
        };
        let head = all.find(|head| !present.contains_key(head))?;
        Some(self.spelling(ty, head, vec!["_".into(); self.parts(ty, head).len()]))
    }

    fn spelling(&self, ty: TypeId, head: Head, parts: Vec<String>) -> String {
        let name = self.types.nominal(ty).map_or("", |nominal| &self.types.nominals[nominal].name);
        let variants = self.types.variants(ty);
        match (head, self.types[ty]) {
            (Head::Length(_), _) => format!("{{{}}}", parts.join(", ")),
            (Head::Variant(_), _) if self.types.tuple_parts(ty).is_some() => {
                format!("({})", parts.join(", "))
            }
            (Head::Variant(_), Type::Struct(_)) => {
                let fields = variants[0]
                    .fields
                    .iter()
                    .zip(parts)
                    .map(|(field, part)| format!("{}: {part}", field.name));
                format!("{name} {{ {} }}", fields.collect::<Vec<_>>().join(", "))
            }
            (Head::Variant(variant), _) if parts.is_empty() => {
                format!("{name}::{}", variants[variant as usize].name)
            }
            (Head::Variant(variant), _) => {
                format!("{name}::{}({})", variants[variant as usize].name, parts.join(", "))
            }
            (Head::Equal(Constant::Scalar(bits)), Type::Char) => {
                char::from_u32(bits as u32).map_or("_".into(), |it| format!("{it:?}"))
            }
            (Head::Equal(Constant::Scalar(bits)), Type::Bool) => (bits != 0).to_string(),
            (Head::Equal(Constant::Scalar(bits)), Type::Integer { .. } | Type::Bits(_)) => {
                self.types.integer_value(ty, bits).to_string()
            }
            (Head::Equal(Constant::Scalar(bits)), Type::Enum(_)) => {
                let variant = variants.iter().find(|variant| variant.value == bits as i32);
                format!("{name}::{}", variant.map_or("_", |variant| &variant.name))
            }
            _ => "_".into(),
        }
    }
}

/// A row with its first column replaced by that column's `count` parts.
fn expanded<'p>(row: &Row<'p>, count: usize) -> Row<'p> {
    static ANY: Pattern = Pattern::Any;
    let Some(link) = &row.columns else { return row.clone() };
    match split(link.top) {
        Some((_, parts)) => {
            Row { columns: pushed(&link.rest, parts.iter()), tests: row.tests - 1 + tests_in(parts), ..*row }
        }
        None => Row { columns: pushed(&link.rest, std::iter::repeat_n(&ANY, count)), ..*row },
    }
}
