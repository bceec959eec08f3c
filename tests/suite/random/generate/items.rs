//! A program's items: constants, `rodata`, globals, functions and `main`.

use std::mem;
use std::rc::Rc;

use super::places::Purpose;
use super::{Access, Frame, Generator, Signature};
use crate::random::tree::{
    Kind, Name, Node, Program, Storage, Style, address, binary, block, c_variables, integer,
};
use crate::random::types::{I64, Type, U8};

impl Generator {
    pub(super) fn program(mut self, has_kernels: bool) -> Program {
        let has_module = self.chance(30);
        self.is_in_module = has_module;
        self.choose_palette(has_kernels);
        let mut items = if has_kernels { self.kernel_items() } else { self.general_items() };
        self.frame = Frame::default();
        let mut body = if has_kernels { self.kernel_calls() } else { self.general_main() };
        body.push(self.print_variables(0));
        items.push(Kind::Define(Name::Main, Type::Unit, Style::Plain).statement([block(body)]));
        items.append(&mut self.helpers);
        Program { seed: self.seed, has_module, shapes: self.shapes, items: block(items) }
    }

    /// Shows the variables that may have changed, from this one on.
    pub(super) fn print_variables(&self, first: usize) -> Node {
        let shown = self.variables[first..]
            .iter()
            .filter(|it| it.access != Access::Read && it.node.ty.is_printable());
        Kind::Print.statement(shown.map(|variable| variable.node.clone()).collect::<Vec<_>>())
    }

    /// Pure functions come before any global variable is in scope.
    fn general_items(&mut self) -> Vec<Node> {
        let mut items = Vec::from_iter(self.chance(15).then(|| self.rodata()));
        if self.chance(30) {
            items.push(self.function(true));
            let signature = self.functions[0].clone();
            let value =
                self.at_compile_time(|this| this.call_of(&signature, 1)).expect("no pointer is needed");
            items.push(self.declare(self.item_role(), Storage::Constant, value));
        }
        if self.chance(20) {
            items.push(self.constant_scene());
        }
        items.extend(self.several(0, 2, Self::global));
        if !self.is_safe && self.chance(20) {
            items.extend(self.global_with_pointers());
        }
        if !self.is_safe && self.chance(if self.is_in_module { 50 } else { 15 }) {
            self.introduce_c_variable();
        }
        if !self.is_safe && self.chance(25) {
            let (name, ty) = (self.fresh(self.item_role()), Type::pointer(&self.palette[0]));
            self.global_pointer = Some(Kind::Variable(name).of(&ty, []));
            items.push(Kind::Declare(name, Storage::Variable, ty).statement([]));
        }
        let least = usize::from(self.functions.is_empty());
        items.extend(self.several(least, least + 1, |this| {
            this.is_in_module &= this.chance(70);
            this.function(false)
        }));
        items
    }

    /// A constant that holds what a scene showed.
    fn constant_scene(&mut self) -> Node {
        let callee = self.at_compile_time(|this| {
            this.helper(vec![], Type::Text, |this, _| {
                let mut body = vec![];
                let log = this.local_in(&mut body, Kind::Text(vec![]).of(&Type::Text, []));
                this.variables.pop();
                (this.frame.log, this.frame.result) = (Some(log.clone()), None);
                body.extend([this.scene(2), Kind::Return.statement([log])]);
                body
            })
        });
        self.declare(self.item_role(), Storage::Constant, Kind::Call.of(&Type::Text, [callee.callee]))
    }

    fn at_compile_time<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let variables = mem::replace(&mut self.variables, self.constants.clone());
        let frame = mem::replace(&mut self.frame, Frame { is_pure: true, ..Frame::default() });
        let made = make(self);
        (self.variables, self.frame) = (variables, frame);
        made
    }

    fn rodata(&mut self) -> Node {
        let mut size = 0;
        let lines = self.several(1, 5, |this| {
            let ty = if this.chance(25) { Type::Text } else { this.integer_type() };
            let line = this.literal(&ty);
            size += if let Kind::Text(bytes) = &line.kind { bytes.len() } else { ty.width() as usize / 8 };
            line
        });
        self.declare(
            self.item_role(),
            Storage::Rodata,
            Kind::Bytes.of(&Type::Fixed(Rc::new(U8), size), lines),
        )
    }

    fn global(&mut self) -> Node {
        let holder = self.chance(40).then(|| self.function_holder()).flatten();
        let ty =
            holder.unwrap_or_else(|| if self.chance(30) { self.container_type() } else { self.any_type() });
        let depth = self.pick(&[0, 0, 2]);
        let value = self.at_compile_time(|this| this.expression(&ty, depth));
        self.declare(self.item_role(), Storage::Variable, value)
    }

    /// Its initialiser has the addresses of other globals.
    fn global_with_pointers(&mut self) -> Option<Node> {
        let target = self.place(Purpose::Address, 0, &Type::is_printable)?.ty;
        let ty = self.pointer_holder(&target);
        let pointer = address(self.place_of(&target, Purpose::Address, 0)?);
        let value = self.at_compile_time(|this| this.holding(&ty, &pointer));
        Some(self.declare(self.item_role(), Storage::Variable, value))
    }

    /// It has two names, since the module declares it too.
    fn introduce_c_variable(&mut self) {
        let (name, initialiser) = self.pick(&c_variables());
        self.introduce(Name::Extern(name), &initialiser.ty, Access::Memory);
        self.introduce(Name::ImportedExtern(name), &initialiser.ty, Access::Memory);
    }

    fn general_main(&mut self) -> Vec<Node> {
        let texts = self.constants.iter().map(|constant| &constant.node).filter(|it| it.ty == Type::Text);
        let mut body: Vec<_> = texts.map(|text| Kind::Print.statement([text.clone()])).collect();
        // Only here is the oracle sure to evaluate a constant, and so to see that it does not trap.
        if self.chance(30) {
            let ty = self.any_type();
            let value = self.at_compile_time(|this| this.expression(&ty, 3));
            body.push(self.declare(Name::Local, Storage::Constant, value));
        }
        for ty in self.palette.clone() {
            let value = self.input(&ty);
            body.push(self.local(value));
        }
        if let Some(ty) = self.chance(40).then(|| self.address_holder()).flatten() {
            let value = self.input(&ty);
            body.push(self.local(value));
        }
        body.extend(self.several(0, 2, Self::interference));
        body.extend(self.several(usize::from(self.is_safe), 2, |this| this.scene(2)));
        body.extend(self.statements(3, 2));
        for signature in self.functions.clone() {
            let shown = |call: Node| if call.ty == Type::Unit { call } else { Kind::Print.statement([call]) };
            body.extend(self.call_of(&signature, 1).map(shown));
        }
        body
    }

    fn function(&mut self, is_pure: bool) -> Node {
        // Two functions of one type give a pointer a choice.
        let (parameters, result, is_recursive) = match self.functions.last().cloned() {
            Some(twin) if self.chance(30) => {
                (twin.parameters.clone(), twin.result().clone(), twin.is_recursive)
            }
            _ => {
                let (is_recursive, most) = (self.chance(25), if self.chance(10) { 9 } else { 3 });
                let parameters = self.several(1, most, |this| this.parameter_type(is_pure));
                let result = if !is_pure && self.chance(15) { Type::Unit } else { self.any_type() };
                let result =
                    if result != Type::Unit && self.chance(25) { self.fallible(result) } else { result };
                ([Vec::from_iter(is_recursive.then_some(I64)), parameters].concat(), result, is_recursive)
            }
        };
        self.define(parameters, result.clone(), is_pure, is_recursive, |this| {
            let first = this.variables.len();
            let mut body = this.statements(3, 2);
            if result == Type::Unit || !is_pure && this.chance(30) {
                body.push(this.print_variables(first.saturating_sub(2)));
            }
            let recursion = this.frame.recursion.is_some().then(|| this.recursive_call(1)).flatten();
            let value = match recursion {
                _ if result == Type::Unit => return [body, Vec::from_iter(recursion)].concat(),
                Some(call) if result.is_number() && this.chance(50) => {
                    binary(this.expression(&result, 1), this.pick(&["+", "*", "-"]), call)
                }
                Some(call) => call,
                None => this.expression(&result, 2),
            };
            body.push(Kind::Return.statement([value]));
            body
        })
    }

    fn parameter_type(&mut self, is_pure: bool) -> Type {
        let holder = self.chance(15).then(|| self.function_holder()).flatten();
        match holder.unwrap_or_else(|| self.any_type()) {
            ty if is_pure => ty,
            ty if !self.is_safe && self.chance(8) => self.pointer_holder(&ty),
            ty if !self.is_safe && self.chance(25) => Type::pointer(&ty),
            ty if self.chance(30) => Type::in_out(&ty),
            ty => ty,
        }
    }

    pub(super) fn define(
        &mut self,
        parameters: Vec<Type>,
        result: Type,
        is_pure: bool,
        is_recursive: bool,
        body: impl FnOnce(&mut Self) -> Vec<Node>,
    ) -> Node {
        let (name, style) = (self.fresh(self.item_role()), self.style(&parameters, &result));
        let argument = if let Style::Generic(ty) = &style { Some(ty.clone()) } else { None };
        let ty = Type::Function(parameters.clone(), Rc::new(result.clone()));
        let callee = Kind::Function(name, argument).of(&ty, []);
        let signature = Signature { callee, parameters, is_pure, is_recursive };
        self.frame = Frame { result: Some(result.clone()), is_pure, ..Frame::default() };
        let children = self.scoped(|this| {
            let first = this.variables.len();
            let mut children: Vec<_> =
                signature.parameters.iter().map(|ty| this.bind(ty, Access::Memory)).collect();
            let mut statements = vec![];
            if is_recursive {
                this.variables[first].access = Access::Read;
                let depth = this.variables[first].node.clone();
                let stop = block([this.return_statement(&result)]);
                statements.push(Kind::If.statement([binary(depth.clone(), "<=", integer(&I64, 0)), stop]));
                this.frame.recursion = Some((signature.clone(), binary(depth, "-", integer(&I64, 1))));
            }
            statements.extend(body(this));
            children.push(block(statements));
            children
        });
        self.frame.recursion = None;
        self.functions.push(signature);
        Kind::Define(name, result, style).statement(children)
    }

    /// A new function that only the caller knows of. `body` is given its parameters, and sees the items.
    pub(super) fn helper(
        &mut self,
        parameters: Vec<Type>,
        result: Type,
        body: impl FnOnce(&mut Self, Vec<Node>) -> Vec<Node>,
    ) -> Signature {
        self.helper_that(false, parameters, result, body)
    }

    /// If it recurses, its first parameter counts down.
    pub(super) fn helper_that(
        &mut self,
        recurses: bool,
        parameters: Vec<Type>,
        result: Type,
        body: impl FnOnce(&mut Self, Vec<Node>) -> Vec<Node>,
    ) -> Signature {
        let outer = (self.variables.clone(), self.constants.clone(), mem::take(&mut self.frame));
        self.variables.retain(|variable| !is_local(&variable.node));
        self.constants.retain(|constant| !is_local(&constant.node));
        let first = self.variables.len();
        let definition = self.define(parameters, result, outer.2.is_pure, recurses, |this| {
            let own = this.variables[first..].iter().map(|parameter| parameter.node.clone()).collect();
            body(this, own)
        });
        self.helpers.push(definition);
        (self.variables, self.constants, self.frame) = outer;
        self.functions.pop().expect("the new function")
    }

    fn style(&mut self, parameters: &[Type], result: &Type) -> Style {
        let is_private =
            |ty: &Type| ty.is_growable() || ty.is_tuple() || matches!(ty, Type::Function(..) | Type::Itself);
        let first = match parameters.first() {
            Some(Type::InOut(target)) => target,
            Some(first) => first,
            None => return Style::Plain,
        };
        match (self.random.u8(..10), first) {
            (0 | 1, Type::Fixed(inner, _) | Type::List(inner) | Type::Cursor(inner)) => {
                Style::Generic(Type::clone(inner))
            }
            (0 | 1, first) => Style::Generic(first.clone()),
            (2 | 3, _) if !parameters.iter().chain([result]).any(|ty| ty.mentions(is_private)) => {
                Style::Exported
            }
            _ => Style::Plain,
        }
    }
}

pub(super) fn is_local(node: &Node) -> bool {
    matches!(node.kind, Kind::Variable(Name::Local(_)))
}
