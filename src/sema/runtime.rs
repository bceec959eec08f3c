//! What the compiler needs from `runtime/`.

use super::items::ItemId;
use super::items::function::FunctionSource;
use super::{Checker, Context};
use crate::ir::{FunctionId, Symbol};
use crate::load::ModuleId;
use crate::source::Span;
use crate::typed::{
    Callee, Constant, ExprId, ExprKind, Glue, Hook, Intrinsic, MapGlue, NestedGlue, Signature, StmtKind,
    TypeId,
};

impl Checker<'_> {
    pub fn link_runtime(&mut self) {
        let names: Vec<_> =
            self.sources.files.iter().map(|file| self.c_string("file", file.name.as_bytes())).collect();
        self.program.file_names = names.into();
        self.program.empty_text = Some(self.c_string(crate::ir::Data::STRING, b""));
        self.program.hooks = Hook::NAMES.iter().map(|name| self.runtime_function(name, &[])).collect();
    }

    pub fn find_in_module(&self, module: ModuleId, name: &str) -> Option<ItemId> {
        self.module_scopes[module].values.get(&self.names.find(name)?).copied()
    }

    pub fn runtime_item(&self, name: &str) -> ItemId {
        self.find_in_module(ModuleId::RUNTIME, name).unwrap_or_else(|| panic!("the runtime has no `{name}`"))
    }

    pub fn runtime_function(&mut self, name: &str, arguments: &[TypeId]) -> FunctionId {
        self.builtin_function(self.runtime_item(name), arguments)
    }

    /// An instance that the compiler asks for, and that cannot fail whatever the user's types are.
    pub fn builtin_function(&mut self, item: ItemId, arguments: &[TypeId]) -> FunctionId {
        let top_level = Context::new(None, ModuleId::RUNTIME, self.context.nodes);
        let context = std::mem::replace(&mut self.context, top_level);
        let function = self.instantiate(item, arguments, self.items[item].ast.name.span);
        self.context = context;
        function.expect("the runtime has no errors")
    }

    pub fn make_glue(&mut self, item: TypeId) {
        if !self.program.glue.contains_key(&item) {
            // A part that cannot hold itself cannot hold its owner either.
            let may_nest = |part| self.program.glue.get(&part).is_none_or(|glue| glue.nested.is_some());
            let is_nested = self.program.types.owns_through(item, |part| part == item, may_nest);
            let nested = is_nested.then(|| NestedGlue {
                release_items: self.runtime_function("release_nested_items", &[item]),
                release_storage: self.runtime_function("release_nested_storage", &[item]),
            });
            let destroy = if is_nested { "demolish" } else { "destroy" };
            let [unshare, grow] = if self.program.types.is_payload(item) {
                ["copy_payload", "new_payload"]
            } else {
                ["unshare", "grow"]
            };
            let [retain_items, release_items, isolate_items, copy_items, destroy, unshare, grow] =
                ["retain_items", "release_items", "isolate_items", "copy_items", destroy, unshare, grow]
                    .map(|name| self.runtime_function(name, &[item]));
            self.program.glue.insert(
                item,
                Glue {
                    retain_items,
                    release_items,
                    isolate_items,
                    copy_items,
                    destroy,
                    unshare,
                    grow,
                    nested,
                },
            );
        }
    }

    pub fn make_map_glue(&mut self, map: TypeId) {
        if !self.program.maps.contains_key(&map) {
            let [find, find_or_insert, same_keys] = [("find", 2), ("find_or_insert", 2), ("same_keys", 1)]
                .map(|(name, count)| self.map_function(map, name, count));
            let trap_missing_key = self.runtime_function("trap_missing_key", &self.arguments_of(map)[..1]);
            self.program.maps.insert(map, MapGlue { find, find_or_insert, same_keys, trap_missing_key });
        }
    }

    /// A function of `std::map`, for the first `count` type arguments of `map`.
    pub fn map_function(&mut self, map: TypeId, name: &str, count: usize) -> FunctionId {
        let item = self.item_of(map).and_then(|item| self.find_in_module(self.items[item].module, name));
        self.builtin_function(
            item.unwrap_or_else(|| panic!("`std::map` has no `{name}`")),
            &self.arguments_of(map)[..count],
        )
    }

    pub fn make_slicer(&mut self, sequence: TypeId) {
        if let Some(element) = self.program.types.element(sequence) {
            let slicer = self.runtime_function("keep_slice", &[element]);
            self.program.symbols.functions[slicer].is_opaque = true;
            self.program.slicers.insert(sequence, slicer);
        }
    }

    /// A call whose arguments already have the right types.
    pub fn direct_call(
        &mut self,
        function: FunctionId,
        arguments: impl Into<Box<[ExprId]>>,
        span: Span,
    ) -> ExprId {
        let call = ExprKind::Call { callee: Callee::Direct(function), arguments: arguments.into() };
        self.push(call, self.program.signature(function).result, span)
    }

    /// The last two arguments of a runtime function that may trap at `span`.
    pub fn position_arguments(&mut self, span: Span) -> [ExprId; 2] {
        let text = self.pointer_to(TypeId::U8);
        [(Intrinsic::Position, TypeId::U64), (Intrinsic::FileName, text)]
            .map(|(intrinsic, ty)| self.push(ExprKind::Intrinsic(intrinsic, Box::default()), ty, span))
    }

    /// Gives a program what runs before and after `main`. A library leaves that to its host.
    pub fn finish_program(&mut self) {
        if let Some(main) = self.program.main {
            self.program.symbols.constructor = Some(self.runtime_function("start", &[]));
            self.program.symbols.destructor = self.release_of_globals(self.program.name_span(main));
        }
        let symbols = &self.program.symbols;
        self.program
            .roots
            .extend(symbols.constructor.into_iter().chain(symbols.destructor).map(Symbol::Function));
        self.check_queued_bodies();
    }

    fn release_of_globals(&mut self, span: Span) -> Option<FunctionId> {
        let mut globals = self.program.globals.clone();
        globals.retain(|&(_, ty)| self.program.types.is_managed(ty));
        if globals.is_empty() {
            return None;
        }
        let ((), frame) = self.in_new_frame(|this| {
            let release = |(global, ty)| {
                let place = this.push(ExprKind::Global(global), ty, span);
                let pointer = this.pointer_to(ty);
                let pointer = this.push(ExprKind::AddressOf { place, offset: None }, pointer, span);
                let release =
                    this.push(ExprKind::Intrinsic(Intrinsic::Release, [pointer].into()), TypeId::VOID, span);
                this.push_statement(StmtKind::Expr(release), span)
            };
            let releases = globals.into_iter().map(release).collect();
            this.push_statement(StmtKind::Block(releases), span);
        });
        let signature = Signature { parameters: Box::default(), result: TypeId::VOID };
        let source = FunctionSource::Checked { has_errors: false };
        let function = self.add_made_up_function("runtime::release_globals".into(), signature, span, source);
        self.program.define(function, frame.body);
        Some(function)
    }

    pub fn scalar(&mut self, bits: u64, ty: TypeId, span: Span) -> ExprId {
        self.push(ExprKind::Constant(Constant::Scalar(bits)), ty, span)
    }
}
