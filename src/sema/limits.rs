//! The limits on a whole program. A few lines can ask for any number of instances or bytes, so these are counted.

use super::Checker;
use super::items::ItemId;
use super::report::{Instance, InstanceId};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::typed::TypeId;

/// How deeply instances of generic items may ask for further instances.
const MAX_GENERIC_DEPTH: u32 = 100;
const MAX_INSTANCES: usize = 200_000;
const MAX_INSTANCE_EXPRESSIONS: usize = 5_000_000;
/// How many items may wait, each for the value or the layout of the next.
const MAX_WAITING_ITEMS: u32 = 100_000;
/// Code reaches data by a signed 32-bit distance.
const MAX_STATIC_BYTES: u64 = 0x7800_0000;
/// The compiler holds these in memory, which it need not do for the zeros at the end of a value.
pub const MAX_STORED_BYTES: usize = 256 << 20;

#[derive(Default)]
pub struct Usage {
    instance_expressions: usize,
    /// Generics nested without end once. Going on could take exponential time.
    has_too_many_instances: bool,
    pub waiting_items: u32,
    static_bytes: u64,
    stored_bytes: usize,
    pub has_too_much_data: bool,
}

impl Checker<'_> {
    /// Records that the code at `span` asks for an instance. Nothing, with an error, if they nest without end.
    pub fn new_instance(&mut self, item: ItemId, arguments: &[TypeId], span: Span) -> Option<InstanceId> {
        let (ast, parent) = (self.items[item].ast, self.context.instance);
        let depth = parent.map_or(0, |parent| self.tables.instances[parent].depth) + 1;
        self.usage.instance_expressions += ast.nodes.exprs.len();
        let is_excess = depth > MAX_GENERIC_DEPTH
            || self.tables.instances.len() > MAX_INSTANCES
            || self.usage.instance_expressions > MAX_INSTANCE_EXPRESSIONS;
        let is_in_user_code = !self.layer().is_built_in();
        // What the compiler asks for itself has no place in the user's files, and cannot be refused.
        let can_refuse = is_in_user_code || parent.is_some();
        if is_excess && can_refuse && !std::mem::replace(&mut self.usage.has_too_many_instances, true) {
            let error = Diagnostic::error(Code::TooDeep, span, "generic items keep asking for new instances")
                .label(format!(
                    "the limits are {MAX_GENERIC_DEPTH} deep, and {MAX_INSTANCES} instances \
                     with {MAX_INSTANCE_EXPRESSIONS} expressions in all"
                ))
                .help("a generic item that uses itself has to do so with the same type arguments");
            self.report(error);
        }
        if self.usage.has_too_many_instances && can_refuse {
            self.give_up(span);
            return None;
        }
        let name = self.program.types.instance_name(self.text(ast.name), arguments);
        let is_library_call = is_in_user_code && self.modules[self.items[item].module].layer.is_built_in();
        let help = is_library_call.then(|| self.help_for_function_argument(item, arguments)).flatten();
        Some(self.tables.instances.push(Instance { name, span, is_in_user_code, help, parent, depth }))
    }

    /// Whether the code at `span` may wait for one more item. Each that waits holds some of the stack.
    pub fn may_wait_at(&mut self, span: Span) -> bool {
        let may_wait = self.usage.waiting_items < MAX_WAITING_ITEMS || self.layer().is_built_in();
        if !may_wait {
            let error = Diagnostic::error(Code::TooDeep, span, "too many items each depend on the next")
                .label(format!("the limit is a chain of {MAX_WAITING_ITEMS}"))
                .help("put each item after the ones that it uses");
            self.report(error);
        }
        may_wait
    }

    /// Counts the room that a global or a table takes in the running program.
    pub fn count_static_bytes(&mut self, size: u32, span: Span) {
        let before = self.usage.static_bytes;
        self.usage.static_bytes += u64::from(size);
        if before <= MAX_STATIC_BYTES && self.usage.static_bytes > MAX_STATIC_BYTES {
            let error =
                Diagnostic::error(Code::TooLarge, span, "the program's globals and constants are too large")
                    .label(format!("with this one they pass the limit of {MAX_STATIC_BYTES} bytes"))
                    .help("keep large data in a growable array, such as `repeat(0, count)`");
            self.report(error);
        }
    }

    /// Counts bytes that the current item adds to the output, and says whether they are within the limit.
    pub fn count_stored_bytes(&mut self, count: usize) -> bool {
        self.usage.stored_bytes += count;
        if self.usage.stored_bytes > MAX_STORED_BYTES {
            self.report_too_much_data();
        }
        !self.usage.has_too_much_data
    }

    /// Only the first item to pass the limit is named.
    pub fn report_too_much_data(&mut self) {
        let span = self.context.item.map_or(Span::default(), |item| self.items[item].ast.name.span);
        if !std::mem::replace(&mut self.usage.has_too_much_data, true) {
            let error = Diagnostic::error(Code::TooLarge, span, "the program's constant data is too large")
                .label(format!("with what this needs, it passes the limit of {} MiB", MAX_STORED_BYTES >> 20))
                .help("let a large value start as all zeros, and fill it in at run time");
            self.report(error);
        }
        self.give_up(span);
    }
}
