//! Statements.

use super::places::{Target, Way};
use super::value::{NOTHING, Value};
use super::{End, Flow, Oracle, Stop, library, trap};
use crate::random::tree::{Kind, Node};

impl<'a> Oracle<'a> {
    pub(super) fn execute(&mut self, node: &'a Node) -> Flow<'a, ()> {
        match (&node.kind, &node.children[..]) {
            (Kind::Block, statements) => self.run_block(statements)?,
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
            (Kind::Each, [item, map, body]) if map.ty.is_map() => self.visit_entries(item, map, body)?,
            (Kind::Each, [item, array, body]) => {
                let (array, place) = self.subject(array, [item])?;
                self.visit(item, array.parts().iter().cloned(), place, body)?;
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

    /// What follows a `defer` is a scope of its own, which ends before the deferred expression runs.
    fn run_block(&mut self, statements: &'a [Node]) -> Flow<'a, ()> {
        let Some(at) = statements.iter().position(|statement| statement.kind == Kind::Defer) else {
            return self.evaluate_all(statements).map(drop);
        };
        self.evaluate_all(&statements[..at])?;
        let outcome = self.scoped(|oracle| oracle.run_block(&statements[at + 1..]));
        if !matches!(outcome, Err(Stop::End(_) | Stop::Invalid)) {
            self.evaluate(&statements[at].children[0])?;
        }
        outcome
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

    /// The entries are those that the map had at the start, and a `&value` stands for `map[key]`.
    fn visit_entries(&mut self, item: &'a Node, map: &'a Node, body: &'a Node) -> Flow<'a, ()> {
        let (Value::Map(entries), map) = self.subject(map, [item])? else { return Err(Stop::Invalid) };
        for (key, value) in entries.entries() {
            let goes_on = self.scoped(|oracle| {
                if let [key_name, value_name] = &item.children[..] {
                    let place = map.clone().map(|map| map.step(value_name, Way::Key(key.clone())));
                    oracle.fits(key_name, key, None)?;
                    oracle.bind_item(value_name, value, place)?;
                } else {
                    oracle.fits(item, &[key, value].into_iter().cloned().collect(), None)?;
                }
                oracle.iterate(body)
            })?;
            if !goes_on {
                break;
            }
        }
        Ok(())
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
            if !self
                .scoped(|oracle| oracle.bind_item(name, &value, place).and_then(|()| oracle.iterate(body)))?
            {
                break;
            }
        }
        Ok(())
    }
}

fn trap_saying<'a>(node: &'a Node, what: &str, text: &Value) -> Stop<'a> {
    trap(node, format!("{what}: {}", String::from_utf8_lossy(&text.bytes())))
}
