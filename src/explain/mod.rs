//! The teaching views. They watch the real compilation, and read the origin that each instruction carries.

mod model;
pub mod page;
mod sentence;
pub mod terminal;

use std::sync::Mutex;

use rustc_hash::FxHashMap;

pub use self::model::*;
use crate::codegen::{self, Trace, Yield};
use crate::id::IdVec;
use crate::ir::{self, FunctionId, Generator};
use crate::pipeline::Pipeline;
use crate::source::{Sources, Span};
use crate::{opt, typed, x64};

/// What the optimiser has told of one function.
#[derive(Default)]
struct History {
    passes: Vec<Pass>,
    remarks: Vec<opt::Remark>,
}

/// Compiles the program, and explains each of the user's functions that `is_wanted`.
pub fn explain(pipeline: Pipeline, is_wanted: impl Fn(&str) -> bool + Sync) -> Explanation {
    let (symbols, sources) = (&pipeline.program.symbols, pipeline.sources);
    let is_shown =
        |id: FunctionId| !symbols.functions[id].layer.is_built_in() && is_wanted(&symbols.functions[id].name);
    let histories = Mutex::new(FxHashMap::<FunctionId, History>::default());
    let lock = || histories.lock().expect("no thread has panicked");
    let listener = |remark: opt::Remark| lock().entry(remark.function).or_default().remarks.push(remark);
    let observer = |name, function: &ir::Function| {
        if is_shown(function.id) {
            let (ir, mut histories) = (ir::print(function, symbols, sources), lock());
            let passes = &mut histories.entry(function.id).or_default().passes;
            if passes.last().is_none_or(|last| last.ir != ir) {
                passes.push(Pass { name, purpose: opt::purpose_of(name), ir });
            }
        }
    };

    let pipeline = Pipeline { listener: Some(&listener), observer: Some(&observer), ..pipeline };
    let printer = x64::nasm::Printer::new(symbols, sources, pipeline.back_end_options());
    let reached = pipeline.compile(|function, machine| {
        is_shown(function.id).then(|| {
            let history = lock().remove(&function.id).unwrap_or_default();
            describe(&pipeline, &printer, function, machine, history)
        })
    });
    Explanation {
        optimised: pipeline.options.optimise,
        functions: reached.functions.into_iter().flatten().collect(),
    }
}

fn describe(
    pipeline: &Pipeline,
    printer: &x64::nasm::Printer,
    function: &ir::Function,
    machine: &x64::Function,
    history: History,
) -> Function {
    let Pipeline { program, sources, .. } = *pipeline;
    let code = x64::elf::encode(function.id, machine, &program.symbols);
    let lines = printer.lines(function, machine).into_iter().map(|line| Line {
        bytes: line.piece.map_or(Vec::new(), |piece| code.bytes[code.piece(piece)].to_vec()),
        step: line.origin.map(|origin| origin.index()),
        is_out_of_line: line.is_out_of_line,
        text: line.text,
    });
    let told = history.remarks.into_iter().map(|remark| (remark.origin, remark.text));
    let remarks = told.chain(machine.spills()).map(|(origin, text)| Remark { step: origin.index(), text });
    let trace = codegen::trace(program, sources, function.id, pipeline.lowering_mode());
    let (ir, blocks) = ir_lines(function, &ir::print(function, &program.symbols, sources));
    Function {
        name: program.symbols.functions[function.id].name.clone(),
        span: program.name_span(function.id),
        nodes: typed::outline(program, sources, function.id),
        steps: steps(pipeline, function, machine, &trace),
        ir,
        lines: lines.collect(),
        blocks,
        frame: machine.frame_rows(function, sources),
        arguments: arguments(sources, machine, &trace),
        passes: history.passes,
        remarks: remarks.collect(),
    }
}

fn steps(pipeline: &Pipeline, function: &ir::Function, machine: &x64::Function, trace: &Trace) -> Vec<Step> {
    let symbols = &pipeline.program.symbols;
    let step = |step: &ir::Step| {
        let (generator, inlined) = match step.generator {
            Generator::Function(id) => ("function", step.parent.map(|_| symbols.functions[id].name.clone())),
            Generator::Statement => ("statement", None),
            Generator::ScopeEnd => ("scope end", None),
            Generator::Eval(_) => ("g_eval", None),
            Generator::Addr(_) => ("g_addr", None),
            Generator::Loc(_) => ("g_loc", None),
        };
        Step {
            parent: step.parent.map(|parent| parent.index()),
            generator,
            span: step.span,
            inlined,
            returned: None,
        }
    };
    let mut steps: Vec<_> = function.steps.iter().map(step).collect();
    if !pipeline.options.optimise {
        let places = x64::Whereabouts::new(function, machine, symbols, &pipeline.back_end_options());
        for &(origin, returned) in &trace.yields {
            let place = match returned {
                Yield::Value(value) => places.value(value),
                Yield::Sequence { data, length } => {
                    format!("data {}, length {}", places.value(data), places.value(length))
                }
                Yield::InMemory(address) => format!("the value at {}", places.address(address)),
                Yield::Place(address) => places.address(address),
            };
            steps[origin.index()].returned =
                Some(place + &conversion(pipeline.program, function, origin).unwrap_or_default());
        }
    }
    steps
}

/// A conversion has the span of its operand, so without a word it would look like a second call for that.
fn conversion(program: &typed::Program, function: &ir::Function, origin: ir::Origin) -> Option<String> {
    let Generator::Eval(expr) = function.steps[origin].generator else { return None };
    let node = &program.functions[function.id].body()?[typed::ExprId::new(expr as usize)];
    matches!(node.kind, typed::ExprKind::Convert(_))
        .then(|| format!(", converted to {}", program.types.name(node.ty)))
}

/// Where each parameter arrives: `text in rdi and rsi`.
fn arguments(sources: &Sources, machine: &x64::Function, trace: &Trace) -> Vec<String> {
    let arrivals: Vec<_> = trace.parameters.iter().copied().zip(machine.arrivals()).collect();
    let describe = |pieces: &[(Option<Span>, String)]| {
        let places: Vec<_> = pieces.iter().map(|(_, place)| place.as_str()).collect();
        format!(
            "{} in {}",
            pieces[0].0.map_or("the result's address", |name| sources.text(name)),
            places.join(" and ")
        )
    };
    arrivals.chunk_by(|a, b| a.0 == b.0).map(describe).collect()
}

/// The printer gives a line to the signature, to each slot, and to each label, instruction and terminator.
fn ir_lines(function: &ir::Function, text: &str) -> (Vec<IrLine>, Vec<Block>) {
    let mut lines: Vec<_> = text.lines().map(|line| IrLine { text: line.into(), step: None }).collect();
    let mut positions = IdVec::filled(0, function.blocks.len());
    function.layout.iter().zip(0..).for_each(|(&block, position)| positions[block] = position);
    let mut start = 1 + function.slots.len();
    let mut blocks = Vec::new();
    for &id in &function.layout {
        let block = &function.blocks[id];
        let origins = block.insts.iter().map(|&inst| function.insts[inst].origin).chain([block.origin]);
        lines[start + 1..]
            .iter_mut()
            .zip(origins)
            .for_each(|(line, origin)| line.step = Some(origin.index()));
        let (label, end) = (format!("{}{}", block.label, positions[id]), start + block.insts.len() + 2);
        blocks.push(Block {
            label,
            ir: start..end,
            successors: function.successors(id).map(|next| positions[next]).collect(),
        });
        start = end;
    }
    (lines, blocks)
}
