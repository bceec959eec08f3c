//! Runs a tree as the language defines it. It shares no code with the compiler.

use std::rc::Rc;

use super::tree::{COLORS, COMPARISONS, Kind, Name, Node, Program, Type};
use super::value::{NOTHING, Value};

const MOST_STEPS: usize = 40_000;
const MOST_CALLS: usize = 12;

pub struct Behaviour<'a> {
    pub output: String,
    pub end: End<'a>,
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
    let mut oracle = Oracle { items, slots: vec![], output: String::new(), steps: 0, calls: 0 };
    items.iter().try_for_each(|item| oracle.evaluate(item).map(drop)).ok()?;
    let end = match oracle.function(Name::Main).and_then(|main| oracle.call(main, vec![])) {
        Ok(_) => End::Return,
        Err(Stop::End(end)) => end,
        Err(_) => return None,
    };
    Some(Behaviour { output: oracle.output, end })
}

enum Stop<'a> {
    Break,
    Continue,
    Return(Value),
    End(End<'a>),
    Invalid,
}

type Flow<'a, T = Value> = Result<T, Stop<'a>>;

fn trap<T>(node: &Node, message: String) -> Flow<'_, T> {
    Err(Stop::End(End::Trap(node, message)))
}

fn check_index(node: &Node, index: i128, length: usize) -> Flow<'_, usize> {
    match usize::try_from(index) {
        Ok(index) if index < length => Ok(index),
        _ if node.children[0].ty.is_pointer() => Err(Stop::Invalid),
        _ => trap(node, format!("index {index} is out of bounds for length {length}")),
    }
}

/// A target whose subexpressions are evaluated, but whose indices are not yet checked.
struct Target<'a> {
    root: Vec<usize>,
    steps: Vec<(&'a Node, i128)>,
}

struct Oracle<'a> {
    items: &'a [Node],
    slots: Vec<(Name, Value)>,
    output: String,
    steps: usize,
    calls: usize,
}

impl<'a> Oracle<'a> {
    fn evaluate(&mut self, node: &'a Node) -> Flow<'a> {
        self.spend(1)?;
        let (ty, children) = (&node.ty, &node.children[..]);
        Ok(match (&node.kind, children) {
            (Kind::Integer(value), _) => Value::Integer(*value),
            (Kind::Float(value), _) => Value::Float(*value),
            (Kind::Text(text), _) => Value::text(text),
            (Kind::Build(tag), _) => Value::Parts(*tag, Rc::new(self.evaluate_all(children)?)),
            (Kind::Variable(name), _) => self.slots[self.slot(*name)?].1.clone(),
            (Kind::Function(name, _), _) => self.function(*name)?,
            (Kind::Unary(operator), [operand]) => match (*operator, self.evaluate(operand)?) {
                (_, Value::Float(value)) => Value::Float(-value),
                ("!", value) => (value.integer() == 0).into(),
                ("-", value) => Value::Integer(ty.wrap(-value.integer())),
                (_, value) => Value::Integer(ty.wrap(!value.integer())),
            },
            (Kind::Binary("&&"), [left, right]) => (self.test(left)? && self.test(right)?).into(),
            (Kind::Binary("||"), [left, right]) => (self.test(left)? || self.test(right)?).into(),
            (Kind::Binary(operator), [left, right]) => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.operate(node, &left, operator, &right)?
            }
            (Kind::Choose, [test, then, otherwise]) => {
                let arm = if self.test(test)? { then } else { otherwise };
                self.evaluate(arm)?
            }
            (Kind::Cast, [operand]) if *ty == Type::Enum => match self.evaluate(operand)?.integer() {
                value if COLORS.iter().any(|color| color.1 == value) => Value::Integer(value),
                value => return trap(node, format!("{value} is not a value of Color")),
            },
            (Kind::Cast | Kind::Widen, [operand]) => self.evaluate(operand)?.convert(ty),
            (Kind::Opaque, [operand]) => self.evaluate(operand)?,
            (Kind::Index, [array, at]) if !array.ty.is_pointer() => {
                let (array, at) = (self.evaluate(array)?, self.evaluate(at)?.integer());
                array.parts()[check_index(node, at, array.parts().len())?].clone()
            }
            (Kind::Index | Kind::Follow, _) => {
                let path = self.locate(node)?;
                self.at(&path).clone()
            }
            (Kind::Address, [place]) => Value::Pointer(self.locate(place)?),
            (Kind::Slice, _) => slice(node, &self.evaluate_all(children)?)?,
            (Kind::BitRange(low), [vector]) => {
                Value::Integer(ty.wrap(self.evaluate(vector)?.integer() >> low))
            }
            (Kind::Field(at), [record]) => self.evaluate(record)?.parts()[*at].clone(),
            (Kind::Length, [array]) => Value::Integer(self.evaluate(array)?.parts().len() as i128),
            (Kind::Repeat, [value, count]) => {
                let (value, count) = (self.evaluate(value)?, self.evaluate(count)?.integer());
                let Ok(count) = usize::try_from(count) else {
                    return trap(node, format!("repeat count {count} is negative"));
                };
                self.spend(count)?;
                std::iter::repeat_n(value, count).collect()
            }
            (Kind::Pop, [place]) => {
                let path = self.locate(place)?;
                let last = self.at(&path).parts_mut().pop();
                last.map_or_else(|| trap(node, "pop of an empty array".into()), Ok)?
            }
            (Kind::Assign(operator) | Kind::Asm(operator), [target, value]) => {
                self.assign(node, target, operator, value)?
            }
            (Kind::Call, [callee, arguments @ ..]) => {
                let (callee, arguments) = (self.evaluate(callee)?, self.arguments(arguments)?);
                self.call(callee, arguments)?
            }
            (Kind::Let, [pattern, value]) => {
                let value = self.evaluate(value)?;
                self.fits(pattern, &value)?.into()
            }
            (Kind::Declare(name, _, ty), _) => {
                let value = self.evaluate_all(children)?.pop().unwrap_or_else(|| Value::default_of(ty));
                self.slots.push((*name, value));
                NOTHING
            }
            _ => self.scoped(|oracle| oracle.execute(node)).map(|()| NOTHING)?,
        })
    }

    fn execute(&mut self, node: &'a Node) -> Flow<'a, ()> {
        match (&node.kind, &node.children[..]) {
            (Kind::Block, statements) => drop(self.evaluate_all(statements)?),
            (Kind::If, [test, then, otherwise @ ..]) => {
                let branch = if self.test(test)? { std::slice::from_ref(then) } else { otherwise };
                self.evaluate_all(branch)?;
            }
            (Kind::While, [test, body]) => while self.test(test)? && self.iterate(body)? {},
            (Kind::For, [start, test, step, body]) => {
                self.evaluate(start)?;
                while self.test(test)? && self.iterate(body)? {
                    self.evaluate(step)?;
                }
            }
            (Kind::Range, [counter, start, end, body]) => {
                let range = self.evaluate(start)?.integer()..self.evaluate(end)?.integer();
                self.visit(counter, range.map(Value::Integer), body)?;
            }
            (Kind::Each, [item, array, body]) => {
                let array = self.evaluate(array)?;
                self.visit(item, array.parts().iter().cloned(), body)?;
            }
            (Kind::Match, [subject, arms @ ..]) => {
                let subject = self.evaluate(subject)?;
                for arm in arms.chunks(2) {
                    if self.fits(&arm[0], &subject)? {
                        return self.evaluate(&arm[1]).map(drop);
                    }
                }
            }
            (Kind::Break, _) => return Err(Stop::Break),
            (Kind::Continue, _) => return Err(Stop::Continue),
            (Kind::Return, value) => {
                return Err(Stop::Return(self.evaluate_all(value)?.pop().unwrap_or(NOTHING)));
            }
            (Kind::Print, arguments) => {
                let values = self.evaluate_all(arguments)?;
                let shown: Vec<_> =
                    values.iter().zip(arguments).map(|(value, of)| value.show(&of.ty)).collect();
                let line = shown.join(" ") + "\n";
                self.spend(line.len())?;
                self.output += &line;
            }
            (Kind::Assert, [test]) if !self.test(test)? => return trap(node, "assertion failed".into()),
            (Kind::Exit(status), _) => return Err(Stop::End(End::Exit(*status))),
            (Kind::Assert | Kind::Define(..), _) => {}
            _ => return Err(Stop::Invalid),
        }
        Ok(())
    }

    fn spend(&mut self, steps: usize) -> Flow<'a, ()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MOST_STEPS { Err(Stop::Invalid) } else { Ok(()) }
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.slots.len();
        let result = work(self);
        self.slots.truncate(outer);
        result
    }

    fn evaluate_all(&mut self, nodes: &'a [Node]) -> Flow<'a, Vec<Value>> {
        nodes.iter().map(|node| self.evaluate(node)).collect()
    }

    fn test(&mut self, node: &'a Node) -> Flow<'a, bool> {
        Ok(self.evaluate(node)?.integer() != 0)
    }

    /// Whether the loop goes on.
    fn iterate(&mut self, body: &'a Node) -> Flow<'a, bool> {
        match self.evaluate(body) {
            Ok(_) | Err(Stop::Continue) => Ok(true),
            Err(Stop::Break) => Ok(false),
            Err(stop) => Err(stop),
        }
    }

    fn visit(&mut self, name: &'a Node, values: impl Iterator<Item = Value>, body: &'a Node) -> Flow<'a, ()> {
        for value in values {
            if !self.scoped(|oracle| oracle.fits(name, &value).and_then(|_| oracle.iterate(body)))? {
                break;
            }
        }
        Ok(())
    }

    /// Binds the pattern's names on the way.
    fn fits(&mut self, pattern: &'a Node, value: &Value) -> Flow<'a, bool> {
        match (&pattern.kind, value) {
            (Kind::Wildcard, _) => {}
            (Kind::Bind(name), _) => self.slots.push((*name, value.clone())),
            (Kind::Build(wanted), Value::Parts(tag, parts)) => {
                let mut fits = wanted == tag && parts.len() == pattern.children.len();
                for (pattern, part) in pattern.children.iter().zip(parts.iter()) {
                    fits = fits && self.fits(pattern, part)?;
                }
                return Ok(fits);
            }
            _ => return Ok(self.evaluate(pattern)? == *value),
        }
        Ok(true)
    }

    fn operate(&mut self, node: &'a Node, left: &Value, operator: &str, right: &Value) -> Flow<'a> {
        let right_type = &node.children[1].ty;
        match (operator, &node.ty) {
            ("", _) => Ok(right.clone()),
            ("@", Type::Bits(_)) => {
                Ok(Value::Integer(left.integer() << right_type.width() | right.integer()))
            }
            ("@", _) => {
                self.spend(left.parts().len() + right.parts().len())?;
                Ok(left.parts().iter().chain(right.parts()).cloned().collect())
            }
            ("+", Type::Text) => self.operate(node, left, "@", &Value::text(&right.show(right_type))),
            (_, Type::Bool) if COMPARISONS.contains(&operator) => Ok(left.compare(operator, right).into()),
            (_, ty) => match left.arithmetic(operator, right, ty) {
                Some(result) => Ok(result),
                None if matches!(ty, Type::Bits(_)) => Err(Stop::Invalid),
                None => trap(node, format!("division by zero: {} {operator} 0", left.integer())),
            },
        }
    }

    fn assign(&mut self, node: &'a Node, target: &'a Node, operator: &str, value: &'a Node) -> Flow<'a> {
        let (place, low) = match target.kind {
            Kind::BitRange(low) => (&target.children[0], Some(low)),
            _ => (target, None),
        };
        let (pending, value) = (self.target(place)?, self.evaluate(value)?);
        let path = self.find(pending)?;
        let whole = self.at(&path).clone();
        let old =
            low.map_or_else(|| whole.clone(), |low| Value::Integer(target.ty.wrap(whole.integer() >> low)));
        let new = self.operate(node, &old, operator, &value)?;
        *self.at(&path) = match low {
            Some(low) => Value::Integer(whole.integer() ^ (old.integer() ^ new.integer()) << low),
            None => new.clone(),
        };
        Ok(new)
    }

    fn slot(&self, name: Name) -> Flow<'a, usize> {
        self.slots.iter().rposition(|slot| slot.0 == name).ok_or(Stop::Invalid)
    }

    fn target(&mut self, node: &'a Node) -> Flow<'a, Target<'a>> {
        let (mut target, step) = match (&node.kind, &node.children[..]) {
            (Kind::Variable(name), _) => (Target { root: vec![self.slot(*name)?], steps: vec![] }, None),
            (Kind::Field(at), [record]) => (self.target(record)?, Some(*at as i128)),
            (Kind::Index, [array, at]) if !array.ty.is_pointer() => {
                (self.target(array)?, Some(self.evaluate(at)?.integer()))
            }
            (Kind::Index | Kind::Follow, [pointer, offset @ ..]) => {
                let Value::Pointer(mut root) = self.evaluate(pointer)? else { return Err(Stop::Invalid) };
                let offset = self.evaluate_all(offset)?.pop();
                let step = offset.map(|offset| offset.integer() + root.pop().expect("an element") as i128);
                (Target { root, steps: vec![] }, step)
            }
            _ => return Err(Stop::Invalid),
        };
        target.steps.extend(step.map(|step| (node, step)));
        Ok(target)
    }

    fn find(&mut self, Target { root: mut path, steps }: Target<'a>) -> Flow<'a, Vec<usize>> {
        for (node, step) in steps {
            let length = self.at(&path).parts().len();
            path.push(check_index(node, step, length)?);
        }
        Ok(path)
    }

    fn locate(&mut self, node: &'a Node) -> Flow<'a, Vec<usize>> {
        self.target(node).and_then(|target| self.find(target))
    }

    fn at(&mut self, path: &[usize]) -> &mut Value {
        path[1..].iter().fold(&mut self.slots[path[0]].1, |value, &step| &mut value.parts_mut()[step])
    }

    fn function(&self, name: Name) -> Flow<'a> {
        let defines = |item: &Node| matches!(item.kind, Kind::Define(defined, ..) if defined == name);
        self.items.iter().position(defines).map(Value::Function).ok_or(Stop::Invalid)
    }

    /// `&x` finds its place after the other arguments. The generator puts no effect inside one.
    fn arguments(&mut self, arguments: &'a [Node]) -> Flow<'a, Vec<Value>> {
        let mut values = vec![NOTHING; arguments.len()];
        for is_late in [false, true] {
            for (value, argument) in values.iter_mut().zip(arguments) {
                if (argument.kind == Kind::Address) == is_late {
                    *value = self.evaluate(argument)?;
                }
            }
        }
        Ok(values)
    }

    fn call(&mut self, callee: Value, arguments: Vec<Value>) -> Flow<'a> {
        let (Value::Function(item), ..MOST_CALLS) = (callee, self.calls) else { return Err(Stop::Invalid) };
        let function = &self.items[item];
        let (body, parameters) = function.children.split_last().expect("a body");
        self.calls += 1;
        let end = self.scoped(|oracle| {
            for (parameter, argument) in parameters.iter().zip(&arguments) {
                oracle.fits(parameter, argument)?;
            }
            oracle.evaluate(body)
        });
        self.calls -= 1;
        match end {
            Ok(_) if matches!(function.kind, Kind::Define(_, Type::Unit, _)) => Ok(NOTHING),
            Err(Stop::Return(value)) => Ok(value),
            Err(Stop::End(end)) => Err(Stop::End(end)),
            _ => Err(Stop::Invalid),
        }
    }
}

fn slice<'a>(node: &'a Node, operands: &[Value]) -> Flow<'a> {
    let (parts, start, end) = (operands[0].parts(), operands[1].integer(), operands[2].integer());
    if start < 0 || start > end || end > parts.len() as i128 {
        return trap(node, format!("slice {start}..{end} is out of bounds for length {}", parts.len()));
    }
    Ok(parts[start as usize..end as usize].iter().cloned().collect())
}
