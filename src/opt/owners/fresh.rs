//! Allocates an empty array's first storage with a plain call.
//!
//! A `Reserve` of null would always take its slow path, which saves and restores every register.
//!
//! Needs: `split` and `simplify`, to show that the storage is null. It follows the other passes in this folder,
//! which understand a `Reserve` better than a call.

use smallvec::smallvec;

use crate::ir::{Call, Callee, Function, Op, Parameter, Ty};
use crate::opt::Context;
use crate::opt::tools::edit::{self, Emit};

pub fn run(function: &mut Function, _: &Context) -> bool {
    let of_null = |function: &Function, inst| match function.op(inst) {
        Op::Reserve { data, length, needed, grow } if function.as_constant(data) == Some(0) => {
            Some((grow, [data, length, needed]))
        }
        _ => None,
    };
    if function.placed_insts().all(|inst| of_null(function, inst).is_none()) {
        return false;
    }
    edit::rewrite(function, |cursor, inst| {
        if let Some((grow, arguments)) = of_null(cursor.function, inst) {
            let arguments = arguments.into_iter().map(|argument| (argument, Parameter::Scalar)).collect();
            let call = Call {
                callee: Callee::Direct(grow),
                arguments,
                results: smallvec![Ty::I64],
                is_variadic: false,
            };
            let call = Op::Call(cursor.function.calls.push(call));
            let call = cursor.emit(call, Ty::Void);
            cursor.function.insts[inst].op = Op::Result { call, index: 0 };
        }
        true
    });
    true
}
