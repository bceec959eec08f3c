//! Statements.

use super::places::{Target, Way};
use super::value::{NOTHING, Value};
use super::{End, Flow, Oracle, Stop, library, trap};
use crate::random::tree::{Kind, Node};

impl<'a> Oracle<'a> {
    pub(super) fn execute(&mut self, node: &'a Node) -> Flow<'a, ()> {
        match (&node.kind, &node.children[..]) {
            (Kind::Block, statements) => drop(self.evaluate_all(statements)?),
            (Kind::If, [test, then, otherwise @ ..]) => {
                // The names that a test binds last only for the body that it guards.
                let holds =
                    self.scoped(|oracle| Ok(oracle.test(test)? && oracle.evaluate(then).map(|_| true)?))?;
                if !holds {
                    self.evaluate_all(otherwise)?;
                }
            }
            (Kind::While, [test, body]) => {
                while self.scoped(|oracle| Ok(oracle.test(test)? && oracle.iterate(body)?))? {}
            }
            (Kind::For, [start, test, step, body]) => {
                self.evaluate(start)?;
                while self.test(test)? && self.iterate(body)? {
                    self.evaluate(step)?;
                }
            }
            (Kind::Range, [counter, start, end, body]) => {
                let range = self.evaluate(start)?.integer()..self.evaluate(end)?.integer();
                self.visit(counter, range.map(Value::Integer), None, body)?;
            }
            (Kind::Each, [item, array, body]) => {
                let (array, place) = self.subject(array, [item])?;
                self.visit(item, array.parts().iter().cloned(), place, body)?;
            }
            (Kind::Match, [subject, arms @ ..]) => {
                let (subject, place) = self.subject(subject, arms.iter().step_by(2))?;
                for arm in arms.chunks(2) {
                    if self.fits(&arm[0], &subject, place.clone())? {
                        return self.evaluate(&arm[1]).map(drop);
                    }
                }
                return Err(Stop::Invalid);
            }
            (Kind::Break, _) => return Err(Stop::Break),
            (Kind::Continue, _) => return Err(Stop::Continue),
            (Kind::Return, value) => {
                return Err(Stop::Return(self.evaluate_all(value)?.pop().unwrap_or(NOTHING)));
            }
            (Kind::Print, arguments) => self.print(arguments, |value, of| value.show(&of.ty))?,
            (Kind::Printf, arguments) => self.print(arguments, |value, _| library::printf(value))?,
            (Kind::Assert, [test, text @ ..]) => match (self.test(test)?, self.evaluate_all(text)?.pop()) {
                (true, _) => {}
                (false, None) => return Err(trap(node, "assertion failed")),
                (false, Some(text)) => return Err(trap_saying(node, "assertion failed", &text)),
            },
            (Kind::Panic, [text]) => return Err(trap_saying(node, "panic", &self.evaluate(text)?)),
            (Kind::Exit(status), _) => return Err(Stop::End(End::Exit(*status))),
            (Kind::Define(..), _) => {}
            _ => return Err(Stop::Invalid),
        }
        Ok(())
    }

    fn print(&mut self, arguments: &'a [Node], show: fn(&Value, &Node) -> Vec<u8>) -> Flow<'a, ()> {
        let values = self.evaluate_all(arguments)?;
        let shown: Vec<_> = values.iter().zip(arguments).map(|(value, of)| show(value, of)).collect();
        let line = shown.join(&b' ');
        self.spend(line.len())?;
        self.output.extend(line);
        self.output.push(b'\n');
        Ok(())
    }

    /// Whether the loop goes on.
    fn iterate(&mut self, body: &'a Node) -> Flow<'a, bool> {
        match self.evaluate(body) {
            Ok(_) | Err(Stop::Continue) => Ok(true),
            Err(Stop::Break) => Ok(false),
            Err(stop) => Err(stop),
        }
    }

    /// `array` is the place that the values come from, if the name is a `&name`.
    fn visit(
        &mut self,
        name: &'a Node,
        values: impl Iterator<Item = Value>,
        array: Option<Target<'a>>,
        body: &'a Node,
    ) -> Flow<'a, ()> {
        for (at, value) in values.enumerate() {
            let place = array.clone().map(|array| array.step(name, Way::Position(at as i128)));
            if !self.scoped(|oracle| oracle.fits(name, &value, place).and_then(|_| oracle.iterate(body)))? {
                break;
            }
        }
        Ok(())
    }
}

fn trap_saying<'a>(node: &'a Node, what: &str, text: &Value) -> Stop<'a> {
    trap(node, format!("{what}: {}", String::from_utf8_lossy(&text.bytes())))
}
