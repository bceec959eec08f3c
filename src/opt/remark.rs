//! Lets a pass say what it did, or did not do, and why.

use super::Context;
use crate::ir::{Function, FunctionId, Origin};

#[derive(Clone, Debug)]
pub struct Remark {
    /// The function that was being optimised. `origin` is one of its steps.
    pub function: FunctionId,
    pub origin: Origin,
    pub text: String,
}

/// Hears each function's remarks in a fixed order, but those of different functions in any.
pub type Listener<'a> = &'a (dyn Fn(Remark) + Sync);

/// Sees each function after each pass, with the name of the pass.
pub type Observer<'a> = &'a (dyn Fn(&'static str, &Function) + Sync);

impl Context<'_> {
    /// `text` is only called if somebody listens.
    #[inline]
    pub(super) fn remark(&self, function: &Function, origin: Origin, text: impl FnOnce() -> String) {
        if let Some(listener) = self.options.listener {
            listener(Remark { function: function.id, origin, text: text() });
        }
    }
}
