//! Settles how far each loop is aligned. A short loop that straddles two cache lines can take twice as long.

use super::CODE_ALIGNMENT;
use super::reach::greatest_size;
use crate::x64::Options;
use crate::x64::instruction::{Instruction, Item, Operand};

const CACHE_LINE_BYTES: u32 = 64;
/// Sizes are upper bounds, so a loop that is reckoned at this may well fit in a line.
const MAXIMUM_SHORT_BYTES: u32 = 80;

pub fn of_function(items: &[Item], options: &Options) -> u8 {
    let within =
        items.iter().filter_map(|item| if let Item::Align(bytes) = *item { Some(bytes) } else { None });
    within.fold(if options.optimise { CODE_ALIGNMENT } else { 1 }, u8::max)
}

/// Every loop starts with an `Align`. Only the innermost keep theirs: padding costs time on the way in.
pub fn align_loops(items: &mut Vec<Item>, label_count: usize) {
    // For each label, the index of the last `Align` before it.
    let mut follows = vec![None; label_count];
    let (mut open, mut size) = (None, 0);
    for at in 0..items.len() {
        size = greatest_size(&items[at]).saturating_add(size);
        match items[at] {
            Item::Align(_) => {
                items[at] = Item::Align(1);
                (open, size) = (Some(at), 0);
            }
            Item::Label(label) => follows[label.index()] = open,
            Item::Instruction(Instruction { operands: [Operand::Label(target, _), ..], .. }) => {
                if let Some(start) = open.filter(|&start| follows[target.index()] == Some(start))
                    && (size <= MAXIMUM_SHORT_BYTES || matches!(items[start], Item::Align(1)))
                {
                    let wanted = if size <= MAXIMUM_SHORT_BYTES { size.next_power_of_two() } else { 0 };
                    items[start] = Item::Align((wanted.min(CACHE_LINE_BYTES) as u8).max(CODE_ALIGNMENT));
                }
            }
            _ => {}
        }
    }
    items.retain(|item| !matches!(item, Item::Align(1)));
}
