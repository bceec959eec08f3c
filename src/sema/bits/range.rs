//! The width in `bits<N>`, and the bounds in `x[i]` and `x[lo..hi]`.

use std::ops::Bound;

use super::MAX_WIDTH;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::index::Among;
use crate::sema::items::constant::Known;
use crate::source::Span;
use crate::syntax::ast::{self, TypeKind};
use crate::typed::{Constant, ExprId, ExprKind, TypeId};

impl Checker<'_> {
    pub fn resolve_bits_type(
        &mut self,
        arguments: Option<&ast::TypeArguments>,
        span: Span,
    ) -> Option<TypeId> {
        let width = match arguments.map(|arguments| &arguments.types[..]) {
            Some(&[width]) => self.written_width(width)?,
            _ => None,
        };
        let Some(width) =
            width.and_then(|width| u32::try_from(width).ok()).filter(|width| (1..=MAX_WIDTH).contains(width))
        else {
            let error = Diagnostic::error(
                Code::TooWide,
                span,
                format!("`bits` takes one width, a size from 1 to {MAX_WIDTH}"),
            );
            self.report(
                error.help("it is a number, an integer constant's name or `(expression)`, as in `bits<8>`"),
            );
            return None;
        };
        Some(self.bits_type(width))
    }

    /// Nothing after an error, and no number if what is written is not one.
    fn written_width(&mut self, width: ast::TypeId) -> Option<Option<i128>> {
        let node = &self.context.nodes.types[width];
        // Between angle brackets, a constant's name parses as a type's does.
        let meaning = match node.kind {
            TypeKind::Width(expr) => {
                return self.count(expr, "a width", i64::MIN.into()..=u64::MAX.into()).map(Some);
            }
            TypeKind::Name(name) => {
                self.index_use(ast::Ident { name, span: node.span }, Among::Values);
                self.find_value(name)
            }
            TypeKind::Path(ref path) => Some(self.path_meaning(path)?),
            _ => None,
        };
        Some(match meaning.and_then(|meaning| self.known_value(meaning, node.span)) {
            Some(Known::Integer(width)) => Some(width),
            Some(Known::Typed(_, TypeId::ERROR)) => return None,
            Some(Known::Typed(Constant::Scalar(bits), ty)) if ty.is_integer() => {
                Some(self.program.types.integer_value(ty, bits))
            }
            _ => None,
        })
    }

    /// `base[start..end]`, whose bounds are constants.
    pub fn constant_bit_range(
        &mut self,
        base: ExprId,
        width: u32,
        start: Option<ast::ExprId>,
        end: Bound<ast::ExprId>,
        span: Span,
    ) -> ExprId {
        let start_span = start.map_or(span, |start| self.node(start).span);
        let mut count = |bound| self.count(bound, "a range's bound", i64::MIN.into()..=u64::MAX.into());
        let start = start.map_or(Some(0), &mut count);
        let end = match end {
            Bound::Excluded(end) => count(end),
            Bound::Included(last) => count(last).map(|last| last + 1),
            Bound::Unbounded => Some(width.into()),
        };
        let (Some(start), Some(end)) = (start, end) else { return self.error_at(span) };
        if start < 0 || start >= end || end > width.into() {
            let message = format!("the range {start}..{end} does not fit a bit vector of size {width}");
            let help = format!(
                "the lower bound comes first, the upper one is left out, and all of it is `0..{width}`"
            );
            return self.fail(Diagnostic::error(Code::DoesNotFit, span, message).help(help));
        }
        let start_bound = self.scalar(start as u64, TypeId::I64, start_span);
        self.bit_range(base, start_bound, (end - start) as u32, span)
    }

    pub fn bit_range(&mut self, base: ExprId, start: ExprId, size: u32, span: Span) -> ExprId {
        let ty = self.bits_type(size);
        self.push(ExprKind::BitRange { base, start }, ty, span)
    }
}
