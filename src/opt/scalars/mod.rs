//! Passes on SSA values.
//!
//! `split` makes values out of variables, which nearly every other pass relies on. `simplify`, `ranges`, `divide`
//! and `dead_code` make them cheaper or remove them. `pack` puts floats in pairs. `sink` and `pressure` shorten
//! their live ranges.

pub mod dead_code;
pub mod divide;
pub mod pack;
pub mod pressure;
pub mod ranges;
pub mod simplify;
pub mod sink;
pub mod split;
