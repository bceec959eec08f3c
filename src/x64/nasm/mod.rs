//! The NASM listing. Each function is printed on its own, so that many can be printed at once.

mod anchors;
mod asm;
mod data;
mod function;
mod lines;
mod names;
mod tables;
mod text;

use std::path::Path;

use self::function::RegisterNames;
pub(super) use self::names::{Names, is_weak};
use self::text::Text;
use super::instruction::Width;
use super::{Options, addresses, call_sites, sections};
use crate::ir::{DataId, FunctionId, Symbol, Symbols};
use crate::source::Sources;

pub struct Printer<'a> {
    symbols: &'a Symbols,
    sources: &'a Sources,
    options: Options,
    names: Names,
    registers: RegisterNames,
    /// For `-g`: what the names of the source files are relative to.
    directory: Option<&'a Path>,
}

/// The text of one function.
pub struct Listing {
    id: FunctionId,
    /// Its code, then its rows of the table of call sites, and then its entry in the unwind tables.
    text: Box<[u8]>,
    code_end: usize,
    call_sites_end: usize,
    /// What it needs from the pool of floats.
    constants: Vec<(Width, u64)>,
    /// The symbols whose addresses it loads.
    from_got: Vec<Symbol>,
}

/// A whole listing. The code is most of it, and stays where it was printed.
pub struct File {
    head: Text,
    functions: Vec<Listing>,
    tail: Text,
}

impl File {
    /// The text, in order.
    pub fn parts(&self) -> Vec<&[u8]> {
        let code = self.functions.iter().map(|function| &function.text[..function.code_end]);
        [&self.head.0[..]].into_iter().chain(code).chain([&self.tail.0[..]]).collect()
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.parts().concat()).expect("a listing is text")
    }
}

impl<'a> Printer<'a> {
    pub fn new(symbols: &'a Symbols, sources: &'a Sources, options: Options) -> Self {
        Self {
            symbols,
            sources,
            options,
            names: Names::new(symbols),
            registers: RegisterNames::new(),
            directory: None,
        }
    }

    /// Given a directory, the listing has `%line` directives.
    pub fn with_lines(self, directory: Option<&'a Path>) -> Self {
        Self { directory, ..self }
    }

    /// The whole file, given all the functions, imported functions and data that it refers to.
    pub fn file(&self, functions: Vec<Listing>, imports: &[FunctionId], data: &[DataId]) -> File {
        let mut head = Text::default();
        head.put("; Made by tercet. Build it with: nasm -f elf64 FILE.asm && cc FILE.o -lm\n\nbits 64\n");
        head.put("%use smartalign\nalignmode p6, nojmp\n");
        self.externs(&mut head, imports, data);
        head.put("\nsection .text\n");
        File { head, tail: self.data_and_tables(&functions, imports, data), functions }
    }

    fn data_and_tables(&self, functions: &[Listing], imports: &[FunctionId], data: &[DataId]) -> Text {
        let table_bytes: usize =
            functions.iter().map(|function| function.text.len() - function.code_end).sum();
        let mut out = Text(Vec::with_capacity(table_bytes + 64 * data.len() + 4096));
        let constants = functions.iter().flat_map(|function| function.constants.iter().copied());
        for section in sections::lay_out(self.symbols, constants.collect(), data) {
            self.data_section(&mut out, &section);
        }
        self.own_got(&mut out, functions);
        if let Some(table) = call_sites::table_symbol(self.symbols, imports) {
            let rows =
                functions.iter().map(|function| &function.text[function.code_end..function.call_sites_end]);
            tables::call_site_table(&mut out, self.names.of(table), rows);
        }
        for (section, entry) in sections::hooks(self.symbols) {
            if let Some(entry) = entry.filter(|&entry| functions.iter().any(|function| function.id == entry))
            {
                out.put("\nsection .")
                    .put(section)
                    .put(" ")
                    .put(section)
                    .put(" alloc write noexec align=8\n");
                out.put("    dq ").put(self.names.of(Symbol::Function(entry))).put("\n");
            }
        }
        tables::start_unwind_section(&mut out);
        for function in functions {
            out.0.extend_from_slice(&function.text[function.call_sites_end..]);
        }
        out.put("\nsection .note.GNU-stack noalloc noexec nowrite progbits\n");
        out
    }

    fn own_got(&self, out: &mut Text, functions: &[Listing]) {
        let loaded = functions.iter().flat_map(|function| function.from_got.iter().copied());
        let entries = addresses::own_got(&self.names, loaded);
        if !entries.is_empty() {
            out.put("\nsection ")
                .put(addresses::OWN_GOT_SECTION)
                .put(" progbits alloc noexec write align=8\n");
        }
        for symbol in entries {
            let name = self.names.of(symbol);
            out.put(name).put(self.names.got_suffix(symbol)).put(": dq ").put(name).put(" wrt ..sym\n");
        }
    }

    fn externs(&self, out: &mut Text, functions: &[FunctionId], data: &[DataId]) {
        let symbols =
            functions.iter().map(|&id| Symbol::Function(id)).chain(data.iter().map(|&id| Symbol::Data(id)));
        let mut names: Vec<&str> = symbols
            .filter(|&symbol| self.names.is_external(symbol))
            .map(|symbol| self.names.of(symbol))
            .collect();
        names.sort_unstable();
        names.dedup();
        if !names.is_empty() {
            out.put("\n");
        }
        for name in names {
            out.put("extern ").put(name).put(if is_weak(name) { ":weak\n" } else { "\n" });
        }
    }
}
