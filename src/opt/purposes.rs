//! What each pass is for, in the words that `explain` shows.

/// The name under which an observer first sees a function.
pub const LOWERING: &str = "lowering";

pub fn purpose_of(pass: &str) -> &'static str {
    match pass {
        LOWERING => "the three generators put every variable in a stack slot",
        "scalars" => "turns variables and their fields into SSA values, which can live in registers",
        "tidy" => "cleans up after the pass before it",
        "simplify" => "folds constants, and computes each value only once",
        "dead code" => "removes work whose result nothing uses",
        "control flow" => "joins straight runs of blocks, which saves jumps",
        "inline" => "puts a small function's body in place of its call, where more is known",
        "inline recursion" => "unfolds a small recursive function, which saves calls",
        "indirect calls" => {
            "tests where a function pointer leads, so that its call can be direct and inlined"
        }
        "base cases" => {
            "tests for the end of a recursion before each call, which saves the calls that do nothing"
        }
        "copies" => "reads the original of a large copy that nobody changes",
        "thread jumps" => "takes an edge past a branch whose outcome is known on it",
        "forward loads" => "uses a value that is already known instead of loading it again",
        "owner pairs" => "drops a count of owners that a later one undoes",
        "sole owners" => "skips the test for shared storage where there is one owner",
        "unshare before loops" => "gives an array its own storage once, not in every iteration",
        "fresh storage" => "allocates at once where there is no storage to reuse",
        "tail calls" => "turns tail recursion into a loop",
        "repeated calls" => "shares calls that depend on their arguments alone",
        "ranges" => "removes checks that the ranges of values prove",
        "switches" => "turns a chain of tests on one value into one jump",
        "selects" => "replaces a short branch, which may be mispredicted, with a conditional move",
        "divisions" => "divides by a constant with a multiplication, which is quicker",
        "rotate loops" => "moves a loop's test to its bottom, which saves a jump in each iteration",
        "unroll" => "writes out a short loop, so that its induction variable becomes constants",
        "hoist" => "moves work that is the same in every iteration out of its loop",
        "hoist symbols" => "loads a global's address before a loop",
        "split loops" => "gives the interior of a row a loop that does not test for the borders",
        "reduce strength" => "steps an index along with its loop, instead of multiplying in each iteration",
        "pack floats" => "does the same to two neighbouring floats with one instruction",
        "stepped addresses" => "indexes by a counter's new value, so that the old one needs no register",
        "version loops" => "tests a loop's bounds once, and then runs a copy with no checks",
        "vectorise" => "does several iterations of a loop with each instruction",
        "dead stores" => "removes stores that nothing reads",
        "sink" => "moves work into the branch that uses it",
        "layout" => "keeps loops together, and puts rare paths last",
        "pressure" => "sends long-lived values of a huge function to memory",
        "compact" => "renumbers what is left",
        _ => "",
    }
}
