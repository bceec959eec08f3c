//! Puts a compiled function's frame and registers into words, for `explain`.

use regalloc2::{Allocation, Edit, Inst, OperandKind, ProgPoint};

use super::abi::Place;
use super::instruction::{Base, Instruction, Item, Memory, Operand, Width};
use super::register::Reg;
use super::{Function, Options, allocate, select};
use crate::id::IdVec;
use crate::ir::{self, Address, Op, Origin, Symbol, Symbols, Value};
use crate::source::Sources;

pub struct FrameRow {
    pub address: String,
    pub size: u32,
    pub holds: String,
}

fn displaced(base: &str, offset: i32) -> String {
    match offset {
        0 => base.into(),
        _ => format!("{base} {} {}", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs()),
    }
}

impl Function {
    fn in_frame(&self, offset: i32) -> String {
        displaced(self.frame.base.name(Width::Qword), offset)
    }

    /// Highest address first.
    pub fn frame_rows(&self, source: &ir::Function, sources: &Sources) -> Vec<FrameRow> {
        let frame = &self.frame;
        let mut rows = vec![(frame.incoming - 8, 8, "return address".to_owned())];
        for (&place, passing) in frame.parameters.iter().zip(&source.parameters) {
            if let Place::Stack(offset) = place {
                let size = if let ir::Parameter::Memory { size } = *passing { size } else { 8 };
                rows.push((frame.incoming + offset, size, "an argument".into()));
            }
        }
        rows.extend(frame.has_pointer().then(|| (0, 8, "the caller's rbp".into())));
        rows.extend(
            frame.saved.iter().map(|&(register, offset)| {
                (offset, 8, format!("the caller's {}", register.name(Width::Qword)))
            }),
        );
        for (slot, offset) in source.slots.iter().zip(frame.slots.iter()) {
            rows.extend(offset.map(|offset| {
                (offset, slot.size, slot.name.map_or("a temporary", |name| sources.text(name)).into())
            }));
        }
        rows.extend(
            (frame.spill_bytes > 0).then(|| (frame.spills, frame.spill_bytes, "spilled registers".into())),
        );
        rows.sort_by_key(|&(offset, ..)| std::cmp::Reverse(offset));
        rows.into_iter()
            .map(|(offset, size, holds)| FrameRow { address: self.in_frame(offset), size, holds })
            .collect()
    }

    /// Where each of the IR's parameters arrives.
    pub fn arrivals(&self) -> impl Iterator<Item = String> {
        self.frame.parameters.iter().map(|&place| match place {
            Place::Register(register) => register.name(Width::Qword).into(),
            Place::Stack(offset) => format!("[{}]", self.in_frame(self.frame.incoming + offset)),
        })
    }

    /// A sentence for each store of a register that the allocator had no room for.
    pub fn spills(&self) -> impl Iterator<Item = (Origin, String)> {
        let area = self.frame.spills..self.frame.spills.saturating_add_unsigned(self.frame.spill_bytes);
        self.items[..self.stubs_start].iter().filter_map(move |item| match *item {
            Item::Instruction(Instruction {
                operands:
                    [Operand::Memory(Memory { base, offset, .. }), Operand::Register(register, width), ..],
                origin,
                slot: None,
                ..
            }) if base == Base::Register(self.frame.base) && area.contains(&offset) => {
                let (register, place) = (register.name(width), self.in_frame(offset));
                Some((
                    origin,
                    format!(
                        "spilled {register} to [{place}], as no register is free for as long as it is needed"
                    ),
                ))
            }
            _ => None,
        })
    }
}

/// Where each value of a function is at `-O0`, just after it is computed.
pub struct Whereabouts<'a> {
    source: &'a ir::Function,
    machine: &'a Function,
    symbols: &'a Symbols,
    places: IdVec<Value, Option<Allocation>>,
}

impl<'a> Whereabouts<'a> {
    /// Selects and allocates again, so that an ordinary compilation need keep nothing.
    pub fn new(
        source: &'a ir::Function,
        machine: &'a Function,
        symbols: &'a Symbols,
        options: &Options,
    ) -> Self {
        let code = select::select(source, symbols, options, None);
        let allocation = allocate::linear(&code);
        let mut places = vec![None; code.register_count];
        for node in 0..code.nodes.len() {
            let after = ProgPoint::after(Inst::new(node));
            let edits = &allocation.edits[allocation.edits.partition_point(|(point, _)| *point < after)..];
            for (demand, &place) in
                code.demands_of(node).iter().zip(&allocation.allocs[code.demand_range(node)])
            {
                let mut moves = edits.iter().take_while(|(point, _)| *point == after);
                let moved = moves.find_map(|(_, Edit::Move { from, to })| (*from == place).then_some(*to));
                // A block's parameter has no definition, so its first use has to tell.
                places[demand.vreg().vreg()]
                    .get_or_insert(moved.filter(|_| demand.kind() == OperandKind::Def).unwrap_or(place));
            }
        }
        let places = code.values.iter().map(|register| places[(*register)?.vreg()]).collect();
        Self { source, machine, symbols, places }
    }

    pub fn value(&self, value: Value) -> String {
        let ty = self.source.ty(value);
        match (self.places[value].map(|place| (place, place.as_reg())), self.source.op(value)) {
            (Some((_, Some(register))), _) => Reg::from(register).name(ty.into()).into(),
            (Some((spill, None)), _) => {
                format!("[{}]", self.machine.in_frame(self.machine.frame.spill(spill.index()).offset))
            }
            (_, Op::Const(bits)) if ty == ir::Ty::F64 => format!("the constant {:?}", f64::from_bits(bits)),
            (_, Op::Const(bits)) if ty == ir::Ty::F32 => {
                format!("the constant {:?}", f32::from_bits(bits as u32))
            }
            (_, Op::Const(bits)) => format!("the immediate {bits}"),
            (_, Op::Symbol(symbol)) => format!("the address of {}", self.name(symbol)),
            (_, Op::Lea(address)) => format!("the address {}", self.address(address)),
            (_, Op::Load(address, _)) => self.address(address),
            (_, Op::Convert(_, operand)) => self.value(operand),
            (_, Op::Compare(..)) => "the flags".into(),
            _ => "a value that nothing uses".into(),
        }
    }

    pub fn address(&self, address: Address) -> String {
        let (mut text, start) = match address.base {
            ir::Base::Slot(slot) => {
                match (self.source.slots[slot].register, self.machine.frame.slots[slot]) {
                    (Some(register), _) => return register.name().into(),
                    (_, Some(offset)) => (self.machine.frame.base.name(Width::Qword).into(), offset),
                    _ => return "a place that nothing uses".into(),
                }
            }
            ir::Base::Symbol(symbol) => (format!("rel {}", self.name(symbol)), 0),
            ir::Base::Value(pointer) => (self.value(pointer), 0),
        };
        if let Some(index) = address.index {
            text += &format!(" + {} * {}", self.value(index), address.scale);
        }
        format!("[{}]", displaced(&text, start.wrapping_add(address.offset)))
    }

    fn name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Function(id) => &self.symbols.functions[id].name,
            Symbol::Data(id) => &self.symbols.data[id].name,
        }
    }
}
