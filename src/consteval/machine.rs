//! Runs bytecode. Calls go on a stack of its own, so no program can overflow the compiler's.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::budget::{self, MAX_CALL_DEPTH};
use super::bytecode::{Instruction, Place, Register, Routine, SiteId, Test};
use super::decode::decode;
use super::library::{self, Library, Service};
use super::memory::{Memory, Owner};
use super::{Failure, Outcome};
use crate::diagnostic::Code;
use crate::id::{IdVec, id};
use crate::ir::storage::{CAPACITY_OFFSET, OWNERS_OFFSET};
use crate::ir::{FunctionId, Linkage, Symbol, Ty, arithmetic};
use crate::source::Span;

/// What a call and its return cost, beside their own instructions.
const STEPS_PER_CALL: u64 = 8;

id!(RoutineId);

/// Calls `thunk(out)`.
pub fn run(memory: &mut Memory, thunk: FunctionId, out: u64) -> Outcome {
    let thunk = memory.address_of(Symbol::Function(thunk));
    let mut machine = Machine {
        memory,
        library: Library::default(),
        routines: IdVec::default(),
        callees: FxHashMap::default(),
        frames: Vec::new(),
        registers: Vec::new(),
        locals: Vec::new(),
        results: [0; 2],
        first_print: None,
    };
    machine.run(thunk, out).map_err(|failure| failure.during(|| machine.calls()))?;
    // Text that no trap followed came from `eprintln`.
    machine.first_print.map_or(Ok(()), |calls| Err(Failure::not_constant("print").during(|| calls)))
}

struct Machine<'a, 'host> {
    memory: &'a mut Memory<'host>,
    library: Library,
    routines: IdVec<RoutineId, Routine>,
    /// By address.
    callees: FxHashMap<u64, Callee>,
    frames: Vec<Frame>,
    registers: Vec<u64>,
    /// What the frames have allocated.
    locals: Vec<u64>,
    results: [u64; 2],
    first_print: Option<Vec<(Span, FunctionId)>>,
}

#[derive(Clone, Copy)]
enum Callee {
    Routine(RoutineId),
    Library(Service),
}

struct Frame {
    routine: RoutineId,
    /// The instruction after the one being executed.
    next: usize,
    registers: std::ops::Range<usize>,
    first_local: usize,
}

impl Machine<'_, '_> {
    fn run(&mut self, thunk: u64, out: u64) -> Outcome {
        self.call(thunk, &[out])?;
        while let Some(frame) = self.frames.last_mut() {
            let routine = &self.routines[frame.routine];
            let mut registers = Window(&mut self.registers[frame.registers.clone()]);
            let mut next = frame.next;
            let exit =
                execute(routine, &mut next, &mut registers, self.memory, &mut self.locals, &mut self.results);
            frame.next = next;
            if let Some(site) = exit? {
                let site = &routine.sites[site];
                let arguments: SmallVec<[u64; 8]> =
                    site.arguments.iter().map(|&argument| registers[argument]).collect();
                let callee = registers[site.callee];
                self.call(callee, &arguments)?;
            } else {
                self.locals.drain(frame.first_local..).for_each(|local| self.memory.discard(local));
                self.frames.pop();
            }
        }
        Ok(())
    }

    fn call(&mut self, address: u64, arguments: &[u64]) -> Outcome {
        self.memory.budget.spend(STEPS_PER_CALL + arguments.len() as u64)?;
        let callee = match self.callees.get(&address) {
            Some(&callee) => callee,
            None => self.resolve(address)?,
        };
        match callee {
            Callee::Routine(routine) => self.enter(routine, arguments),
            Callee::Library(service) => {
                self.results[0] = self.library.call(service, arguments, self.memory)?;
                if service == Service::Write && self.first_print.is_none() {
                    self.first_print = Some(self.calls());
                }
                Ok(())
            }
        }
    }

    /// A function is lowered only when it is called, so one on a path not taken may be anything.
    #[cold]
    fn resolve(&mut self, address: u64) -> Outcome<Callee> {
        let Some((Symbol::Function(function), 0)) = self.memory.symbol_at(address) else {
            return Err(Failure::bad_pointer("called a pointer that does not point to a function"));
        };
        let symbol = &self.memory.host.program().symbols.functions[function];
        let callee = if symbol.linkage == Linkage::Imported {
            Callee::Library(library::find(symbol)?)
        } else {
            let function = self.memory.host.lower(function).ok_or_else(Failure::reported)?;
            Callee::Routine(self.routines.push(decode(&function, self.memory)))
        };
        self.callees.insert(address, callee);
        Ok(callee)
    }

    fn enter(&mut self, id: RoutineId, arguments: &[u64]) -> Outcome {
        let routine = &self.routines[id];
        if arguments.len() != routine.parameter_count {
            return Err(Failure::bad_pointer("called a function through a pointer of another type"));
        }
        if self.frames.len() == MAX_CALL_DEPTH {
            return Err(budget::too_deep());
        }
        let start = self.frames.last().map_or(0, |caller| caller.registers.end);
        let first_constant = start + routine.first_constant as usize;
        let end = first_constant + routine.constants.len();
        if end > self.registers.len() {
            self.memory.budget.claim((end - self.registers.len()) * size_of::<u64>() + size_of::<Frame>())?;
            self.registers.resize(end, 0);
        }
        self.memory.budget.touch(routine.constants.len())?;
        self.registers[start..][..arguments.len()].copy_from_slice(arguments);
        self.registers[first_constant..end].copy_from_slice(&routine.constants);
        self.frames.push(Frame {
            routine: id,
            next: 0,
            registers: start..end,
            first_local: self.locals.len(),
        });
        Ok(())
    }

    fn calls(&self) -> Vec<(Span, FunctionId)> {
        let call = |frame: &Frame| {
            let routine = &self.routines[frame.routine];
            (routine.spans[frame.next - 1], routine.function)
        };
        self.frames.iter().rev().map(call).collect()
    }
}

/// Runs from `next` up to a call, which it returns, or to the end of the function.
#[inline(always)]
fn execute(
    routine: &Routine,
    next: &mut usize,
    r: &mut Window,
    memory: &mut Memory,
    locals: &mut Vec<u64>,
    results: &mut [u64; 2],
) -> Outcome<Option<SiteId>> {
    let code = &routine.code[..];
    // Steps are paid for a run of instructions at a time, on leaving it.
    let mut start_of_run = *next;
    let mut leave_run = |next: &mut usize, target: usize, memory: &mut Memory| -> Outcome {
        memory.budget.spend((*next - start_of_run) as u64)?;
        (*next, start_of_run) = (target, target);
        Ok(())
    };
    let exit = loop {
        *next += 1;
        match code[*next - 1] {
            Instruction::Move { to, from } => r[to] = r[from],
            Instruction::Unary { op, ty, to, a } => r[to] = arithmetic::unary(op, ty, r[a]),
            Instruction::Binary { op, ty, to, a, b } => {
                let by_zero = || Failure::new(Code::CompileTimeTrap, "division by zero", None);
                // Naming the commonest type gives it a copy of the arithmetic with no widths to work out.
                let value = match ty {
                    Ty::I64 => arithmetic::binary(op, Ty::I64, r[a], r[b]),
                    _ => arithmetic::binary(op, ty, r[a], r[b]),
                };
                r[to] = value.ok_or_else(by_zero)?;
            }
            Instruction::Compare { to, test } => r[to] = r.holds(test).into(),
            Instruction::Convert { conversion, from_ty, ty, to, a } => {
                r[to] = arithmetic::convert(conversion, from_ty, ty, r[a]);
            }
            Instruction::Select { to, test, then, otherwise } => {
                r[to] = r[if r[test] != 0 { then } else { otherwise }]
            }

            Instruction::Allocate { to, size } => {
                r[to] = memory.allocate(size, Owner::Frame)?;
                locals.push(r[to]);
            }
            Instruction::Lea { to, place } => r[to] = r.address(place),
            Instruction::Load { ty, to, place } => r[to] = memory.load(r.address(place), ty)?,
            Instruction::Store { ty, from, place } => memory.store(r.address(place), ty, r[from])?,
            Instruction::Copy { target, source, size } => memory.copy(r[target], r[source], size as usize)?,
            Instruction::Zero { target, size } => memory.set(r[target], 0, size as usize)?,

            Instruction::Retain { data } => _ = count_owner(memory, r[data], 1)?,
            Instruction::Release { data } => *next += usize::from(count_owner(memory, r[data], -1)? != 1),
            Instruction::Claim { to, data, needed } => {
                // A payload has no capacity, and never needs any.
                if header(memory, r[data], OWNERS_OFFSET)? == 1
                    && (r[needed] == 0 || header(memory, r[data], CAPACITY_OFFSET)? >= r[needed])
                {
                    r[to] = r[data];
                    *next += 2;
                }
            }

            Instruction::Jump(target) => leave_run(next, target as usize, memory)?,
            Instruction::Branch { test, then, otherwise } => {
                leave_run(next, if r.holds(test) { then } else { otherwise } as usize, memory)?;
            }
            Instruction::Switch { value, table, default } => {
                let cases = &routine.tables[table];
                let found = cases.binary_search_by_key(&r[value], |&(case, _)| case);
                leave_run(next, found.map_or(default, |index| cases[index].1) as usize, memory)?;
            }
            Instruction::Call(site) => break Some(site),
            Instruction::Result { to, index } => r[to] = results[usize::from(index)],
            Instruction::Return(values) => {
                *results = values.map(|value| r[value]);
                break None;
            }
            Instruction::Asm => return Err(Failure::not_constant("run an `asm` block")),
            Instruction::Unreachable => {
                return Err(Failure::bad_pointer("a raw pointer has made a value that its type cannot have"));
            }
        }
    };
    leave_run(next, *next, memory).map(|()| exit)
}

/// One of the words before the elements of a sequence. Null has no owners and no room.
#[inline]
fn header(memory: &mut Memory, data: u64, offset: i32) -> Outcome<u64> {
    if data == 0 { Ok(0) } else { memory.load(data.wrapping_add_signed(offset.into()), Ty::I64) }
}

/// Returns how many owners there were. Storage with none is not counted.
fn count_owner(memory: &mut Memory, data: u64, change: i64) -> Outcome<u64> {
    let owners = header(memory, data, OWNERS_OFFSET)?;
    if owners != 0 {
        memory.store(
            data.wrapping_add_signed(OWNERS_OFFSET.into()),
            Ty::I64,
            owners.wrapping_add_signed(change),
        )?;
    }
    Ok(owners)
}

/// The registers of one frame.
struct Window<'a>(&'a mut [u64]);

impl Window<'_> {
    #[inline(always)]
    fn holds(&self, Test { condition, ty, a, b }: Test) -> bool {
        arithmetic::compare(condition, ty, self[a], self[b])
    }

    #[inline(always)]
    fn address(&self, Place { base, index, scale, offset }: Place) -> u64 {
        self[base].wrapping_add(self[index].wrapping_mul(scale.into())).wrapping_add_signed(offset.into())
    }
}

impl std::ops::Index<Register> for Window<'_> {
    type Output = u64;

    #[inline(always)]
    fn index(&self, register: Register) -> &u64 {
        &self.0[register as usize]
    }
}

impl std::ops::IndexMut<Register> for Window<'_> {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut u64 {
        &mut self.0[register as usize]
    }
}
