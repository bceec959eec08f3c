//! The data sections.

use super::Printer;
use super::text::Text;
use crate::ir::{Data, DataId, Linkage, Symbol};
use crate::x64::addresses;
use crate::x64::instruction::Width;
use crate::x64::sections::{Kind, Section};

const BYTES_PER_LINE: usize = 64;
/// `times` takes NASM a second for every ten million.
const MOST_REPEATED_ZEROS: u64 = 1 << 16;

impl Printer<'_> {
    pub(super) fn data_section(&self, out: &mut Text, section: &Section) {
        out.put("\nsection ").put(section.kind.name());
        if section.kind == Kind::Relocated {
            out.put(" progbits alloc noexec write");
        }
        out.put(" align=").number(section.alignment).put("\n");
        section.pool.iter().for_each(|&(width, bits)| put_constant(out, width, bits));
        // Counting here spares NASM its `align` macro.
        let mut position: u64 = section.pool.iter().map(|(width, _)| u64::from(width.bytes())).sum();
        for &(id, start) in &section.members {
            let data = &self.symbols.data[id];
            put_zeros(out, section.kind, start - position);
            self.definition(out, section.kind, id, data);
            position = start + u64::from(data.size);
        }
    }

    fn definition(&self, out: &mut Text, kind: Kind, id: DataId, data: &Data) {
        let name = self.names.of(Symbol::Data(id));
        if data.linkage == Linkage::Exported {
            out.put("global ").put(name).put(":data ").number(data.size).put("\n");
        }
        out.put(name).put(":\n");
        if kind == Kind::Zeros {
            return put_zeros(out, kind, data.size.into());
        }
        let mut position = 0;
        for relocation in &data.relocations {
            put_range(out, data, position, relocation.offset as usize);
            out.put("    dq ").put(self.names.of(relocation.target)).offset(relocation.addend);
            // An import has no section here, so NASM needs no telling.
            let needs_telling =
                addresses::is_by_name(self.symbols, relocation) && !self.names.is_external(relocation.target);
            out.put(if needs_telling { " wrt ..sym\n" } else { "\n" });
            position = relocation.offset as usize + 8;
        }
        put_range(out, data, position, data.size as usize);
    }
}

fn put_zeros(out: &mut Text, kind: Kind, count: u64) {
    match count {
        0 => out,
        _ if kind == Kind::Zeros => out.put("    resb ").number(count).put("\n"),
        8 => out.put("    dq 0\n"),
        // Outside `.bss` this is filled with zeros too, and NASM would warn that it is.
        MOST_REPEATED_ZEROS.. => out.put("[warning -zeroing]\n    resb ").number(count).put("\n"),
        _ => out.put("    times ").number(count).put(" db 0\n"),
    };
}

/// As bits: NASM would take `100000` for an integer, and need not round as we do.
fn put_constant(out: &mut Text, width: Width, bits: u64) {
    out.constant_label(width, bits).put(if width == Width::Dword { ": dd 0x" } else { ": dq 0x" });
    out.hexadecimal(bits, width.bytes().min(8)).put(&match width {
        Width::Dword => format!(" ; {:?}\n", f32::from_bits(bits as u32)),
        Width::Qword => format!(" ; {:?}\n", f64::from_bits(bits)),
        _ => ", 0\n".into(),
    });
}

fn put_range(out: &mut Text, data: &Data, start: usize, end: usize) {
    let given = data.bytes.get(start..end.min(data.bytes.len())).unwrap_or_default();
    let length = given.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let is_text = (data.align <= 1 || data.is_storage)
        && !given[..length].contains(&0)
        && str::from_utf8(given).is_ok();
    let fits =
        |&unit: &usize| unit <= data.align as usize && start.is_multiple_of(unit) && end.is_multiple_of(unit);
    let unit = [8, 4, 2].into_iter().find(fits).filter(|_| !is_text).unwrap_or(1);
    // A short tail of zeros, such as the one that ends a string, stays on the line.
    let length = if end - start - length <= 8 { end - start } else { length.next_multiple_of(unit) };
    let mut bytes = given.to_vec();
    bytes.resize(length, 0);

    let is_blank = |line: &[u8]| line.len() == BYTES_PER_LINE && line.iter().all(|&byte| byte == 0);
    let mut zeros = 0;
    for line in bytes.chunks(BYTES_PER_LINE) {
        if is_blank(line) {
            zeros += line.len();
            continue;
        }
        put_zeros(out, Kind::Writable, std::mem::take(&mut zeros) as u64);
        if is_text { put_text(out, line) } else { put_numbers(out, line, unit) }
    }
    put_zeros(out, Kind::Writable, (zeros + end - start - length) as u64);
}

/// Nothing is special between double quotes but the quote itself. Other bytes are numbers.
fn put_text(out: &mut Text, line: &[u8]) {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'"';
    let mut separator = "    db ";
    for run in line.chunk_by(|&a, &b| is_plain(a) && is_plain(b)) {
        out.put(std::mem::replace(&mut separator, ", "));
        if is_plain(run[0]) {
            out.put("\"").0.extend_from_slice(run);
            out.put("\"");
        } else {
            out.number(run[0]);
        }
    }
    out.put("\n");
}

fn put_numbers(out: &mut Text, line: &[u8], unit: usize) {
    let mut separator = ["    db ", "    dw ", "    dd ", "    dq "][unit.ilog2() as usize];
    for bytes in line.chunks(unit) {
        let value = bytes.iter().rfold(0u64, |value, &byte| value << 8 | u64::from(byte));
        out.put(std::mem::replace(&mut separator, ", ")).number(value);
    }
    out.put("\n");
}
