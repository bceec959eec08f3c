//! `main`.

use super::function::FunctionSource;
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{FunctionId, FunctionSymbol, Layer, Linkage, Symbol};
use crate::sema::Checker;
use crate::typed::{Callee, ExprKind, Function, Signature, StmtKind, TypeId};

impl Checker<'_> {
    pub(super) fn check_main(&mut self, main: FunctionId) {
        self.program.main = Some(main);
        let Signature { parameters, result } = self.program.signature(main).clone();
        match self.arguments_of(result)[..] {
            [] if parameters.is_empty() && [TypeId::VOID, TypeId::I32, TypeId::ERROR].contains(&result) => {}
            [value, error]
                if parameters.is_empty() && self.is_result(result) && value == self.tuple_of(&[]) =>
            {
                self.program.main = Some(self.main_for_c(main, error));
            }
            _ => {
                let message = "`main` takes nothing, and returns nothing, an `i32` or a `Result<(), E>`";
                let error = Diagnostic::error(Code::BadSignature, self.program.name_span(main), message);
                self.report(
                    error.help("write `fn main()`, perhaps with `-> i32` or `-> Result<(), string>`; `io::args()` gives the arguments"),
                );
            }
        }
    }

    /// The `main` that C calls, which turns the `Result` of the program's into an exit status.
    fn main_for_c(&mut self, main: FunctionId, error: TypeId) -> FunctionId {
        let (span, result) = (self.program.name_span(main), self.program.signature(main).result);
        let exit_status = self.runtime_function("exit_status", &[error]);
        let ((), frame) = self.in_new_frame(|this| {
            let call = |function, arguments: &[_]| ExprKind::Call {
                callee: Callee::Direct(function),
                arguments: arguments.into(),
            };
            let result = this.push_hidden(call(main, &[]), result, span);
            let status = this.push_hidden(call(exit_status, &[result]), TypeId::I32, span);
            this.push_statement(StmtKind::Return(Some(status)), span);
        });
        let signature = self
            .program
            .types
            .intern_signature(Signature { parameters: Box::default(), result: TypeId::I32 });
        let symbol = FunctionSymbol::new("main".into(), Linkage::Exported, Layer::Program);
        let function = self.add_function(
            symbol,
            Function::new(span, signature),
            FunctionSource::Checked { has_errors: false },
        );
        self.program.define(function, frame.body);
        self.program.roots.push(Symbol::Function(function));
        // It is in the output anyway, so inlining would only double its code.
        self.program.symbols.functions[main].is_opaque = true;
        function
    }
}
