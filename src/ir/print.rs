//! The text form of a function, for `--emit ir`. Values and blocks are numbered in the order of the layout.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use super::{
    Address, Base, BlockId, Boundary, Call, Callee, DataId, Edge, Function, FunctionId, Op, Parameter,
    Symbol, Symbols, Terminator, Ty, Value,
};
use crate::id::IdVec;
use crate::source::Sources;

pub fn print(function: &Function, symbols: &Symbols, sources: &Sources) -> String {
    let mut values = IdVec::filled(None, function.insts.len());
    let mut blocks = IdVec::filled(None, function.blocks.len());
    let mut numbers = 0..;
    for (position, &id) in function.layout.iter().enumerate() {
        blocks[id] = Some(position);
        let block = &function.blocks[id];
        for &value in block.parameters.iter().chain(&block.insts) {
            if function.ty(value) != Ty::Void {
                values[value] = numbers.next();
            }
        }
    }
    Printer { function, symbols, sources, values, blocks, data: data_names(function, symbols) }.to_string()
}

/// A string is shown by its text. Other constants can share a name, and the later ones then get a number.
fn data_names(function: &Function, symbols: &Symbols) -> FxHashMap<DataId, String> {
    let (mut names, mut counts) = (FxHashMap::default(), FxHashMap::<&str, u32>::default());
    function.for_each_symbol(|symbol| {
        let Symbol::Data(id) = symbol else { return };
        let data = &symbols.data[id];
        names.entry(id).or_insert_with(|| match data.text() {
            Some(text) => quoted(text),
            None => match counts.entry(&data.name).and_modify(|count| *count += 1).or_insert(1) {
                1 => data.name.clone(),
                count => format!("{}.{count}", data.name),
            },
        });
    });
    names
}

fn quoted(text: &[u8]) -> String {
    const LONGEST: usize = 40;
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    format!("{shown:?}{}", if text.len() > LONGEST { "..." } else { "" })
}

struct Printer<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    sources: &'a Sources,
    values: IdVec<Value, Option<usize>>,
    blocks: IdVec<BlockId, Option<usize>>,
    data: FxHashMap<DataId, String>,
}

impl Display for Printer<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let function = self.function;
        let parameters = function.blocks[function.entry()].parameters.iter().zip(&function.parameters);
        let parameters = list(parameters.map(|(&value, &passing)| passed(self.definition(value), passing)));
        write!(out, "fn {}({parameters})", self.symbols.functions[function.id].name)?;
        if !function.results.is_empty() {
            write!(out, " -> {}", list(function.results.iter().map(word)))?;
        }
        writeln!(out, " {{")?;
        for (id, slot) in function.slots.entries() {
            write!(out, "    slot{}: {} bytes, aligned to {}", id.index(), slot.size, slot.align)?;
            if let Some(register) = slot.register {
                write!(out, ", in {}", register.name())?;
            }
            match slot.name {
                Some(name) => writeln!(out, "  ; {}", self.sources.text(name))?,
                None => writeln!(out)?,
            }
        }
        for &id in &function.layout {
            let block = &function.blocks[id];
            write!(out, "{}", self.label(id))?;
            if id != function.entry() && !block.parameters.is_empty() {
                write!(out, "({})", list(block.parameters.iter().map(|&value| self.definition(value))))?;
            }
            writeln!(out, ":")?;
            for &inst in &block.insts {
                match function.ty(inst) {
                    Ty::Void => writeln!(out, "    {}", self.operation(inst))?,
                    _ => writeln!(out, "    {} = {}", self.definition(inst), self.operation(inst))?,
                }
            }
            writeln!(out, "    {}", self.terminator(&block.terminator))?;
        }
        writeln!(out, "}}")
    }
}

impl Printer<'_> {
    fn operation(&self, inst: Value) -> String {
        let with = |name: &str, operands: &[Value]| format!("{name} {}", self.values(operands));
        let or_else =
            |text: String, id: FunctionId| format!("{text} else {}", self.symbol(Symbol::Function(id)));
        match self.function.op(inst) {
            Op::Const(_) | Op::Symbol(_) | Op::Parameter => self.value(inst),
            Op::Unary(op, a) => with(&word(op), &[a]),
            Op::Binary(op, a, b) => with(&word(op), &[a, b]),
            Op::Compare(condition, a, b) => with(&word(condition), &[a, b]),
            Op::Convert(conversion, a) => with(&word(conversion), &[a]),
            Op::Select { test, then, otherwise } => with("select", &[test, then, otherwise]),
            Op::Vector(op, lane, operands) => {
                with(&format!("{}.{}", word(op), word(lane)), &operands[..op.operand_count()])
            }
            Op::Lea(address) => format!("lea {}", self.address(address)),
            Op::Load(address, _) => format!("load {}", self.address(address)),
            Op::Store(address, value, _) => {
                format!(
                    "store {} {}, {}",
                    word(self.function.ty(value)),
                    self.address(address),
                    self.value(value)
                )
            }
            Op::Copy { to, from, size } => format!("{}, {size} bytes", with("copy", &[to, from])),
            Op::Zero { to, size } => format!("{}, {size} bytes", with("zero", &[to])),
            Op::Lifetime(Boundary::Start, slot) => format!("start slot{}", slot.index()),
            Op::Lifetime(Boundary::End, slot) => format!("end slot{}", slot.index()),
            Op::Call(call) => self.call(&self.function.calls[call]),
            Op::Result { index, .. } => format!("result {index}"),
            Op::Guard { ok, handler, arguments } => {
                format!(
                    "{}({})",
                    or_else(with("guard", &[ok]), handler),
                    self.values(self.function.list(arguments))
                )
            }
            Op::Retain { data } => with("retain", &[data]),
            Op::Release { data, length, destroy } => or_else(with("release", &[data, length]), destroy),
            Op::Unshare { data, length, unshare } => or_else(with("unshare", &[data, length]), unshare),
            Op::Reserve { data, length, needed, grow } => {
                or_else(with("reserve", &[data, length, needed]), grow)
            }
        }
    }

    fn call(&self, call: &Call) -> String {
        let callee = match call.callee {
            Callee::Direct(id) => self.symbol(Symbol::Function(id)),
            Callee::Indirect(pointer) => self.value(pointer),
            Callee::Asm { block, .. } => format!("asm {}", block.index()),
        };
        let arguments =
            list(call.arguments.iter().map(|&(value, passing)| passed(self.value(value), passing)));
        format!("call {}{callee}({arguments})", if call.is_variadic { "variadic " } else { "" })
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Jump(edge) => format!("jump {}", self.edge(edge)),
            Terminator::Branch { test, then, otherwise } => {
                format!("branch {}, {}, {}", self.value(*test), self.edge(then), self.edge(otherwise))
            }
            Terminator::Switch { value, cases, default } => {
                let ty = self.function.ty(*value);
                let cases =
                    cases.iter().map(|(case, edge)| format!("{} => {}", ty.signed(*case), self.edge(edge)));
                format!(
                    "switch {}, {}",
                    self.value(*value),
                    list(cases.chain([format!("_ => {}", self.edge(default))]))
                )
            }
            Terminator::Return(values) if values.is_empty() => "return".into(),
            Terminator::Return(values) => format!("return {}", self.values(values)),
            Terminator::Unreachable => "unreachable".into(),
        }
    }

    fn edge(&self, edge: &Edge) -> String {
        match edge.arguments.as_slice() {
            [] => self.label(edge.target),
            arguments => format!("{}({})", self.label(edge.target), self.values(arguments)),
        }
    }

    fn address(&self, address: Address) -> String {
        let base = match address.base {
            Base::Slot(slot) => format!("slot{}", slot.index()),
            Base::Symbol(symbol) => self.symbol(symbol),
            Base::Value(value) => self.value(value),
        };
        let index = match (address.index, address.scale) {
            (None, _) => String::new(),
            (Some(index), 1) => format!(" + {}", self.value(index)),
            (Some(index), scale) => format!(" + {} * {scale}", self.value(index)),
        };
        match address.offset {
            0 => format!("[{base}{index}]"),
            offset => {
                format!("[{base}{index} {} {}]", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs())
            }
        }
    }

    fn label(&self, block: BlockId) -> String {
        let stem = self.function.blocks[block].label;
        self.blocks[block].map_or_else(|| format!("{stem}?"), |number| format!("{stem}{number}"))
    }

    fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Function(id) => format!("@{}", self.symbols.functions[id].name),
            Symbol::Data(id) => format!("@{}", self.data[&id]),
        }
    }

    fn value(&self, value: Value) -> String {
        match (self.function.op(value), self.function.ty(value)) {
            (Op::Const(bits), Ty::F32) => format!("{:?}", f32::from_bits(bits as u32)),
            (Op::Const(bits), Ty::F64) => format!("{:?}", f64::from_bits(bits)),
            (Op::Const(bits), ty) => ty.signed(bits).to_string(),
            (Op::Symbol(symbol), _) => self.symbol(symbol),
            _ => self.values[value].map_or_else(|| "v?".into(), |number| format!("v{number}")),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn definition(&self, value: Value) -> String {
        format!("{}: {}", self.value(value), word(self.function.ty(value)))
    }
}

fn passed(text: String, passing: Parameter) -> String {
    match passing {
        Parameter::Scalar => text,
        Parameter::Memory { size } => format!("{text} in memory({size})"),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

/// The name of a variant, in lower case.
fn word(variant: impl fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}
