//! Advice: the words of each syntax error, and what to write instead. The grammar alone decides what is accepted.

mod flaw;
mod habit;
mod mistake;

pub use flaw::report_flaw;
pub use mistake::{Mistake, outside_item};
