//! Runs a tree as the language defines it. It shares no code with the compiler.

mod calls;
mod closures;
mod library;
mod maps;
mod patterns;
mod places;
mod pointers;
mod show;
mod statements;
pub mod value;
mod vectors;

use std::collections::HashMap;
use std::rc::Rc;

use super::tree::{Kind, Name, Node, Program, Storage, c_variables};
use super::types::Type;
use crate::model::COMPARISONS;
use crate::model::vector::{Evaluator, Form, Vector};
use calls::Loan;
use closures::Closure;
use places::{Intent, Target};
use pointers::Leases;
use value::{NOTHING, Value};

const MOST_STEPS: usize = 40_000;

pub struct Behaviour<'a> {
    /// Bytes that are not UTF-8 are replaced, as they are in what a test reads from a process.
    pub output: String,
    pub end: End<'a>,
    /// It uses a pointer that would dangle if every operand were copied.
    pub is_about_pointer_lifetime: bool,
    /// Each value that each `Kind::Watch` had.
    pub watched: HashMap<u32, Vec<Value>>,
}

pub enum End<'a> {
    Return,
    Exit(u8),
    Trap(&'a Node, String),
}

impl<'a> End<'a> {
    pub fn trapping_node(&self) -> Option<&'a Node> {
        if let Self::Trap(node, _) = self { Some(node) } else { None }
    }
}

/// Nothing, if the program runs too long, does something undefined or would not compile.
pub fn run(program: &Program) -> Option<Behaviour<'_>> {
    let items = &program.items.children;
    let mut oracle = Oracle { items, ..Oracle::default() };
    for (name, initialiser) in c_variables() {
        oracle.slots.push((Name::Extern(name), Oracle::default().evaluate(&initialiser).ok()?));
    }
    oracle.evaluate_all(items).ok()?;
    let end = match oracle.function(Name::Main).and_then(|main| oracle.call(main, vec![])) {
        Ok(_) => End::Return,
        Err(Stop::End(end)) => end,
        Err(_) => return None,
    };
    Some(Behaviour {
        output: String::from_utf8_lossy(&oracle.output).into(),
        end,
        is_about_pointer_lifetime: oracle.leases.has_used_fragile,
        watched: oracle.watched,
    })
}

enum Stop<'a> {
    Break,
    Continue,
    Return(Value),
    End(End<'a>),
    Invalid,
}

type Flow<'a, T = Value> = Result<T, Stop<'a>>;

fn trap(node: &Node, message: impl Into<String>) -> Stop<'_> {
    Stop::End(End::Trap(node, message.into()))
}

#[derive(Default)]
struct Oracle<'a> {
    items: &'a [Node],
    slots: Vec<(Name, Value)>,
    /// The slot of each `&name`, and the part that it stands for.
    referents: Vec<(usize, Target<'a>)>,
    loans: Vec<Loan>,
    closures: Vec<Closure<'a>>,
    leases: Leases,
    /// How often a variable has changed, or may have moved its storage.
    changes: usize,
    output: Vec<u8>,
    watched: HashMap<u32, Vec<Value>>,
    steps: usize,
    /// The result type of each function that is running.
    results: Vec<&'a Type>,
}

impl<'a> Oracle<'a> {
    fn evaluate(&mut self, node: &'a Node) -> Flow<'a> {
        self.spend(1)?;
        let (ty, children) = (&node.ty, &node.children[..]);
        Ok(match (&node.kind, children) {
            _ if ty.is_vector() && !matches!(node.form(), Form::Vector(_)) => {
                self.vector_without_target(node)?
            }
            (Kind::Integer(value), _) => Value::Integer(*value),
            (Kind::Float(value), _) => Value::Float(*value),
            (Kind::Text(text), _) => Value::text(text),
            (Kind::BitString(value), _) => Value::Bits(value.clone()),
            (Kind::SizeOf(of), _) => Value::Integer(of.layout().ok_or(Stop::Invalid)?.0.into()),
            (Kind::Build(tag), _) => {
                let built = Value::Parts(*tag, Rc::new(self.evaluate_all(children)?));
                self.spend_on_tree(&built, ty)?;
                built
            }
            (Kind::Record(first), _) => {
                let mut fields = self.evaluate_all(children)?;
                fields.rotate_right(*first);
                fields.into_iter().collect()
            }
            (Kind::Bytes, lines) => {
                let values = self.evaluate_all(lines)?;
                values.iter().zip(lines).flat_map(|(value, line)| emitted(value, &line.ty)).collect()
            }
            (
                Kind::Variable(_) | Kind::Field(_) | Kind::Index | Kind::Lookup | Kind::Follow | Kind::Pun,
                _,
            ) => self.copy(node)?,
            (Kind::Function(name, _), _) => self.function(*name)?,
            (Kind::Unary(operator), [operand]) => match (*operator, self.evaluate(operand)?) {
                ("+", value) => value,
                (_, Value::Float(value)) => Value::Float(-value),
                ("!", value) => (value.integer() == 0).into(),
                ("-", value) => Value::Integer(-value.integer()).convert(ty),
                (_, value) => Value::Integer(!value.integer()).convert(ty),
            },
            (Kind::Binary(operator), [left, right]) => self.binary(node, left, operator, right)?,
            (Kind::Choose, [test, then, otherwise]) => {
                let arm = if self.test(test)? { then } else { otherwise };
                self.evaluate(arm)?
            }
            (Kind::Widen | Kind::AsBits, [operand]) if ty.is_vector() => {
                Value::Bits(self.within(operand, ty.width().into())?)
            }
            (Kind::Cast | Kind::Widen, [operand]) => convert(node, &self.evaluate(operand)?)?,
            (Kind::Opaque | Kind::Echo(_), [operand]) => self.evaluate(operand)?,
            (Kind::Watch(number), [operand]) => {
                let value = self.evaluate(operand)?;
                self.watched.entry(*number).or_default().push(value.clone());
                value
            }
            (Kind::Bit, [whole, at]) => {
                places::select(node, &self.evaluate(whole)?, self.evaluate(at)?.integer())?
            }
            (Kind::Address, [place]) => Value::Pointer(self.address(place)?),
            (Kind::Offset, [count, place]) => {
                let (count, start) = (self.evaluate(count)?, self.address(place)?);
                self.advance(&start, count.integer())?
            }
            (Kind::Slice, _) => slice(node, &self.evaluate_all(children)?)?,
            (Kind::Inclusive, [end]) => Value::Integer(self.evaluate(end)?.integer() + 1),
            (Kind::Omitted, _) => NOTHING,
            (Kind::BitRange(low), [vector]) => self.evaluate(vector)?.field(*low, ty),
            (Kind::Length, [array]) => Value::Integer(self.inspect(array)?.0.parts().len() as i128),
            (Kind::SameHash, [left, right]) => {
                (self.evaluate(left)? == self.evaluate(right)?).then(|| true.into()).ok_or(Stop::Invalid)?
            }
            (Kind::Repeat, [value, count]) => {
                let (value, count) = (self.evaluate(value)?, self.evaluate(count)?.integer());
                let negative = |_| trap(node, format!("repeat count {count} is negative"));
                let count = usize::try_from(count).map_err(negative)?;
                self.spend(count)?;
                std::iter::repeat_n(value, count).collect()
            }
            (Kind::Pop, [place]) => {
                let target = self.target(place)?;
                let mut items = self.load(&target, Intent::Change)?;
                let last = items.parts_mut().pop().ok_or_else(|| trap(node, "pop of an empty array"))?;
                self.store(&target, items)?;
                last
            }
            (Kind::Assign(""), [target, value]) if ty.is_tuple() => self.assign_parts(target, value)?,
            (Kind::Assign(operator) | Kind::Asm(operator), [target, value]) => {
                self.assign(node, target, operator, value)?
            }
            (Kind::Call, [callee, arguments @ ..]) => {
                let callee = self.evaluate(callee)?;
                self.with_arguments(arguments, |oracle, arguments| match callee {
                    NOTHING => Err(trap(node, "call of an unset function pointer")),
                    callee => oracle.call(callee, arguments),
                })?
            }
            (Kind::InferredCall(name), _) => self.with_arguments(children, |oracle, arguments| {
                oracle.call(oracle.function(*name)?, arguments)
            })?,
            (Kind::Lambda, _) => self.close(node)?,
            (Kind::Try, [operand]) => self.unwrap_or_return(operand)?,
            (Kind::Match, [subject, arms @ ..]) => self.choose_arm(ty, subject, arms)?,
            (Kind::Library(name @ ("array::sort_by" | "array::sort_by_key")), [array, order]) => {
                self.sort_by(&array.children[0], order, name.ends_with("key"))?
            }
            (Kind::Library(name), _) => {
                self.with_arguments(children, |oracle, arguments| oracle.library(name, node, &arguments))?
            }
            (Kind::Let | Kind::Destructure, [pattern, subject]) => {
                let (value, place) = self.subject(subject, [pattern])?;
                self.fits(pattern, &value, place)?.into()
            }
            (Kind::Declare(name, storage, ty), _) => {
                // A trap at compile time is an error.
                let refuse = |stop| if *storage == Storage::Constant { Stop::Invalid } else { stop };
                let value = self.evaluate_all(children).map_err(refuse)?.pop();
                self.slots.push((*name, value.unwrap_or_else(|| Value::default_of(ty))));
                NOTHING
            }
            _ => self.scoped(|oracle| oracle.execute(node)).map(|()| NOTHING)?,
        })
    }

    fn spend(&mut self, steps: usize) -> Flow<'a, ()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MOST_STEPS { Err(Stop::Invalid) } else { Ok(()) }
    }

    /// A union that holds itself can double at each step, and printing or comparing it visits every node.
    fn spend_on_tree(&mut self, value: &Value, ty: &Type) -> Flow<'a, ()> {
        let mut pending = Vec::from_iter(ty.mentions_recursion().then_some(value));
        while let Some(value) = pending.pop() {
            if let Value::Parts(..) | Value::Map(_) = value {
                self.spend(1)?;
                pending.extend(value.parts());
            }
        }
        Ok(())
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.slots.len();
        let result = work(self);
        self.slots.truncate(outer);
        self.referents.retain(|&(slot, _)| slot < outer);
        self.leases.end_from(outer);
        result
    }

    fn evaluate_all(&mut self, nodes: &'a [Node]) -> Flow<'a, Vec<Value>> {
        nodes.iter().map(|node| self.evaluate(node)).collect()
    }

    fn test(&mut self, node: &'a Node) -> Flow<'a, bool> {
        Ok(self.evaluate(node)?.integer() != 0)
    }

    fn binary(&mut self, node: &'a Node, left: &'a Node, operator: &str, right: &'a Node) -> Flow<'a> {
        match operator {
            "&&" => Ok((self.test(left)? && self.test(right)?).into()),
            "||" => Ok((self.test(left)? || self.test(right)?).into()),
            _ if node.ty == Type::Bool && (left.ty.is_vector() || right.ty.is_vector()) => {
                self.compare_vectors(left, operator, right)
            }
            _ => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.operate(node, &left, operator, &right)
            }
        }
    }

    /// What a binary operator or an assignment makes of its operands' values.
    fn operate(&mut self, node: &'a Node, left: &Value, operator: &str, right: &Value) -> Flow<'a> {
        match (operator, &node.ty, left, right) {
            ("", ..) => Ok(right.clone()),
            ("@", ..) => {
                self.spend(left.parts().len() + right.parts().len())?;
                Ok(left.parts().iter().chain(right.parts()).cloned().collect())
            }
            ("+", Type::Text, ..) => {
                self.operate(node, left, "@", &Value::text(&right.show(&node.children[1].ty)))
            }
            _ if COMPARISONS.contains(&operator) => Ok(left.compare(operator, right).into()),
            (.., Value::Pointer(end), Value::Pointer(start)) => pointers::distance(start, end),
            (.., Value::Pointer(start), count) => self.advance(start, count.integer()),
            (_, ty, ..) => match left.arithmetic(operator, right, ty) {
                Some(code) if *ty == Type::Char => convert(node, &code),
                Some(result) => Ok(result),
                None => Err(division_by_zero(node, left, ty.width().into())),
            },
        }
    }

    fn function(&self, name: Name) -> Flow<'a> {
        let defines = |item: &Node| matches!(item.kind, Kind::Define(defined, ..) if defined == name);
        self.items.iter().position(defines).map(Value::Function).ok_or(Stop::Invalid)
    }
}

/// The message shows a dividend that fits a register.
fn division_by_zero<'a>(node: &'a Node, dividend: &Value, width: u64) -> Stop<'a> {
    match node.kind {
        Kind::Binary(operator) | Kind::Assign(operator) if width <= 64 => {
            trap(node, format!("division by zero: {} {operator} 0", dividend.integer()))
        }
        _ => trap(node, "division by zero"),
    }
}

fn convert<'a>(node: &'a Node, value: &Value) -> Flow<'a> {
    let (name, exists) = match &node.ty {
        Type::Char => ("char", u32::try_from(value.integer()).ok().and_then(char::from_u32).is_some()),
        Type::Enum(shape) => (&*shape.name, shape.variants.iter().any(|it| it.value == value.integer())),
        ty => return Ok(value.convert(ty)),
    };
    if exists {
        Ok(value.clone())
    } else {
        Err(trap(node, format!("{} is not a value of {name}", value.integer())))
    }
}

fn slice<'a>(node: &'a Node, operands: &[Value]) -> Flow<'a> {
    let (parts, start, spelling) = (operands[0].parts(), operands[1].integer(), &node.children[2].kind);
    let end = if *spelling == Kind::Omitted { parts.len() as i128 } else { operands[2].integer() };
    if start < 0 || start > end || end > parts.len() as i128 {
        let end = if *spelling == Kind::Inclusive { format!("={}", end - 1) } else { end.to_string() };
        return Err(trap(node, format!("slice {start}..{end} is out of bounds for length {}", parts.len())));
    }
    Ok(parts[start as usize..end as usize].iter().cloned().collect())
}

/// The bytes that a line of `rodata` stands for.
fn emitted(value: &Value, ty: &Type) -> Vec<Value> {
    match ty {
        Type::Text => value.parts().to_vec(),
        _ => (0..ty.width()).step_by(8).map(|low| value.field(low, &Type::Unsigned(8))).collect(),
    }
}
