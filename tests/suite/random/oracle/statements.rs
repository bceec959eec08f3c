//! Statements and patterns.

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

    fn visit(&mut self, name: &'a Node, values: impl Iterator<Item = Value>, body: &'a Node) -> Flow<'a, ()> {
        for value in values {
            if !self.scoped(|oracle| oracle.fits(name, &value).and_then(|_| oracle.iterate(body)))? {
                break;
            }
        }
        Ok(())
    }

    /// Binds the pattern's names on the way.
    pub(super) fn fits(&mut self, pattern: &'a Node, value: &Value) -> Flow<'a, bool> {
        let patterns = &pattern.children;
        match (&pattern.kind, value) {
            (Kind::Wildcard, _) => Ok(true),
            (Kind::Bind(name), _) => {
                self.slots.push((*name, value.clone()));
                Ok(true)
            }
            (Kind::Either, _) => {
                patterns.iter().try_fold(false, |fits, one| Ok(fits || self.fits(one, value)?))
            }
            (Kind::Record(first), Value::Parts(_, fields)) => {
                self.all_fit(patterns, fields.iter().cycle().skip(*first))
            }
            (Kind::Build(wanted), Value::Parts(tag, parts)) => {
                Ok(wanted == tag && parts.len() == patterns.len() && self.all_fit(patterns, parts.iter())?)
            }
            (Kind::Numeral(wanted), Value::Bits(bits)) => Ok(wanted == bits),
            _ => Ok(self.evaluate(pattern)? == *value),
        }
    }

    fn all_fit<'v>(
        &mut self,
        patterns: &'a [Node],
        parts: impl Iterator<Item = &'v Value>,
    ) -> Flow<'a, bool> {
        patterns
            .iter()
            .zip(parts)
            .try_fold(true, |fits, (pattern, part)| Ok(fits && self.fits(pattern, part)?))
    }
}

fn trap_saying<'a>(node: &'a Node, what: &str, text: &Value) -> Stop<'a> {
    trap(node, format!("{what}: {}", String::from_utf8_lossy(&text.bytes())))
}
