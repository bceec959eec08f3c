//! A function's part of the tables at the end of the listing.

use super::anchors::{Anchor, Anchors, Position};
use super::function::Writer;
use super::text::Text;
use crate::ir::Symbol;
use crate::x64::call_sites::{self, Place};
use crate::x64::unwind::{self, Entry};

pub(super) fn start_unwind_section(out: &mut Text) {
    out.put("\n; How to find each function's caller. `readelf --debug-dump=frames FILE.o` spells it out.\n");
    out.put("section ").put(unwind::SECTION).put(" progbits alloc noexec nowrite align=");
    out.number(unwind::ALIGNMENT).put("\n    db ").numbers(&unwind::COMMON_ENTRY).put("\n");
}

pub(super) fn call_site_table<'a>(out: &mut Text, name: &str, rows: impl Iterator<Item = &'a [u8]>) {
    out.put("\n; How a trap inside `std` finds the user's call: return address, frame size; file, line, column.\n");
    out.put("section ").put(call_sites::SECTION).put(" progbits alloc noexec nowrite align=4\n");
    out.put(name).put(":\n");
    rows.for_each(|rows| out.0.extend_from_slice(rows));
    out.put("    dd ").numbers(&[0; call_sites::ROW_FIELDS]).put("\n");
}

impl Writer<'_> {
    pub(super) fn call_sites(&mut self, anchors: &Anchors) {
        for site in &self.function.call_sites {
            // `$` is the start of its line.
            self.out.put("    dd ");
            self.position(anchors.position(site.item)).put(" - $, ").number(site.depth);
            match site.place {
                Some(Place { file_name, line, column }) => {
                    self.out.put("\n    dd ").put(self.printer.names.of(Symbol::Data(file_name)));
                    self.out.put(" - $, ").number(line).put(", ").number(column).put("\n")
                }
                None => self.out.put(", 0, 0, 0\n"),
            };
        }
    }

    pub(super) fn unwind_entry(&mut self, entry: &Entry, anchors: &Anchors) {
        self.out.put("    dd ").number(entry.length()).put(", $ + 4 - $$\n    dd ");
        self.position((Anchor::Start, 0)).put(" - $, ");
        self.distance((Anchor::Start, 0), (Anchor::End, 0)).put("\n    db ");
        let (mut previous, mut written) = ((Anchor::Start, 0), 0);
        for advance in &entry.advances {
            let (position, field) = (anchors.position(advance.item), advance.field.clone());
            self.out.numbers(&entry.bytes[written..field.start]);
            let (before, after) = match field.len() {
                1 => (", ", ", "),
                2 => ("\n    dw ", "\n    db "),
                _ => ("\n    dd ", "\n    db "),
            };
            self.out.put(before);
            if entry.bytes[field.start] != 0 {
                self.out.number(entry.bytes[field.start]).put(" + ");
            }
            self.distance(previous, position).put(after);
            (previous, written) = (position, field.end);
        }
        self.out.numbers(&entry.bytes[written..]).put("\n");
    }

    fn distance(&mut self, (from, start): Position, (to, end): Position) -> &mut Text {
        if from == to {
            return self.out.number(end - start);
        }
        self.position((to, 0)).put(" - ");
        self.position((from, end - start))
    }

    /// As it is written outside the function.
    fn position(&mut self, (anchor, offset): Position) -> &mut Text {
        self.out.put(self.printer.names.of(Symbol::Function(self.source.id)));
        match anchor {
            Anchor::Start => &mut self.out,
            Anchor::End => self.out.put(".end_0"),
            Anchor::Label(label) => self.label(label),
            Anchor::Added(index) => self.added_label(index),
        }
        .offset(offset)
    }

    pub(super) fn added_label(&mut self, index: usize) -> &mut Text {
        self.out.put(".unwind_").number(index + 1)
    }
}
