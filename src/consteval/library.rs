//! Stands in for the few functions of the C library that the runtime's strings, arrays and traps rest on.

use super::budget::{self, MAX_BYTES};
use super::memory::{Memory, Owner};
use super::{Failure, Outcome};
use crate::diagnostic::Code;
use crate::ir::FunctionSymbol;

const STANDARD_ERROR: u32 = 2;
/// How much of a trap's text is kept.
const MAX_TEXT: usize = 8 << 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Service {
    Allocate,
    Reallocate,
    Free,
    Copy,
    Set,
    Compare,
    Find,
    Length,
    Flush,
    /// There is no machine stack to look at.
    Null,
    Write,
    Trap,
}

/// A user's own `extern fn malloc` is refused like any other: the language says so.
pub fn find(symbol: &FunctionSymbol) -> Outcome<Service> {
    let name = &symbol.name;
    if !symbol.layer.is_trusted() {
        return Err(Failure::not_constant(&format!("call the `extern` function `{name}`")));
    }
    Ok(match name.as_str() {
        _ if symbol.supplied().is_some() => Service::Null,
        "malloc" => Service::Allocate,
        "realloc" => Service::Reallocate,
        "free" => Service::Free,
        "memcpy" | "memmove" => Service::Copy,
        "memset" => Service::Set,
        "memcmp" => Service::Compare,
        "memchr" => Service::Find,
        "strlen" => Service::Length,
        "fflush" => Service::Flush,
        "write" => Service::Write,
        "_exit" => Service::Trap,
        "exit" => return Err(Failure::not_constant("call `exit`")),
        _ => return Err(Failure::not_constant(&format!("call the C library's `{name}`"))),
    })
}

#[derive(Default)]
pub struct Library {
    standard_error: Vec<u8>,
}

impl Library {
    pub fn call(&mut self, service: Service, arguments: &[u64], memory: &mut Memory) -> Outcome<u64> {
        let [a, b, c] = [0, 1, 2].map(|index| arguments.get(index).copied().unwrap_or(0));
        let size = c as usize;
        match service {
            Service::Allocate => allocate(memory, a),
            Service::Reallocate if a == 0 => allocate(memory, b),
            Service::Reallocate => {
                let kept = b.min(memory.heap_size(a)?.into());
                let block = allocate(memory, b)?;
                memory.copy(block, a, kept as usize)?;
                memory.discard(a);
                Ok(block)
            }
            Service::Free if a != 0 => {
                memory.heap_size(a)?;
                memory.discard(a);
                Ok(0)
            }
            Service::Free | Service::Flush | Service::Null => Ok(0),
            Service::Copy => memory.copy(a, b, size).map(|()| a),
            Service::Set => memory.set(a, b as u8, size).map(|()| a),
            Service::Compare => Ok((memory.compare(a, b, size)? as i32).cast_unsigned().into()),
            Service::Find => Ok(memory.find(a, b as u8, size)?.map_or(0, |distance| a + distance as u64)),
            Service::Length => Ok(memory.find(a, 0, usize::MAX)?.unwrap_or_default() as u64),
            Service::Write if a as u32 == STANDARD_ERROR => {
                let room = MAX_TEXT - self.standard_error.len();
                self.standard_error.extend(memory.stored(b, size.min(room))?);
                Ok(c)
            }
            Service::Write => Err(Failure::not_constant("print")),
            Service::Trap => {
                let text = String::from_utf8_lossy(&self.standard_error);
                let message = after_location(&text).map_or("the program stopped", str::trim);
                Err(Failure::new(Code::CompileTimeTrap, message, None))
            }
        }
    }
}

fn allocate(memory: &mut Memory, size: u64) -> Outcome<u64> {
    if size > MAX_BYTES as u64 {
        Err(budget::out_of_memory())
    } else {
        memory.allocate(size as u32, Owner::Heap)
    }
}

/// What follows `file:line:column: `. The name of a file may have colons of its own.
fn after_location(text: &str) -> Option<&str> {
    fn before_number(text: &str) -> Option<&str> {
        let (before, number) = text.rsplit_once(':')?;
        number.parse::<u32>().is_ok().then_some(before)
    }
    let mut ends = text.match_indices(": ").map(|(at, _)| at);
    ends.find(|&at| before_number(&text[..at]).and_then(before_number).is_some()).map(|at| &text[at + 2..])
}
