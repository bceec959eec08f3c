//! Lets a pass say what it did, or did not do, and why.

use super::Context;
use crate::ir::{Function, FunctionId, Origin};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Remark {
    /// The function that was being optimised. `origin` is one of its steps, and lies at `span`.
    pub function: FunctionId,
    pub origin: Origin,
    pub span: Span,
    pub text: String,
}

/// Hears each function's remarks in a fixed order, but those of different functions in any.
pub type Listener<'a> = &'a (dyn Fn(Remark) + Sync);

impl Context<'_> {
    /// `text` is only called if somebody listens.
    #[inline]
    pub(super) fn remark(&self, function: &Function, origin: Origin, text: impl FnOnce() -> String) {
        if let Some(listener) = self.options.listener {
            listener(Remark {
                function: function.id,
                origin,
                span: function.steps[origin].span,
                text: text(),
            });
        }
    }
}
