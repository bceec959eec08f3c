//! Writes one large program twice, in Tercet and in C, line for line.

use std::fmt::Write;

use fastrand::Rng;

#[derive(Default)]
pub struct Twins {
    pub tercet: String,
    pub c: String,
}

impl Twins {
    /// Exported functions of about `function_lines` lines each, `lines` in all.
    pub fn new(lines: usize, function_lines: usize) -> Self {
        let (mut twins, mut rng) = (Self::default(), Rng::with_seed(1));
        twins.line(
            "struct Point { x: f64, y: f64, count: i64 }",
            "typedef struct { double x, y; long count; } Point;",
        );
        twins.line("var table: [i64; 64];", "long table[64];");
        let mut written = 2;
        for number in 0.. {
            if written >= lines {
                break;
            }
            written += twins.function(number, function_lines, &mut rng);
        }
        twins
    }

    fn function(&mut self, number: usize, least_lines: usize, rng: &mut Rng) -> usize {
        self.line(
            &format!("export fn f{number}(a: i64, b: i64, p: *Point) -> i64 {{"),
            &format!("long f{number}(long a, long b, Point *p) {{"),
        );
        let mut lines = 1 + self.both(&format!("    var s = a * {} + b;\n    var t = a ^ b;", rng.u8(2..)));
        self.line("    var x = p.x * 0.5 + p.y;", "    double x = p->x * 0.5 + p->y;");
        while lines + 4 < least_lines {
            lines += self.both(&statement(number, rng));
        }
        lines + 1 + self.both("    p.y = x;\n    return s + t;\n}")
    }

    /// Adds lines that differ only in spelling, and counts them.
    fn both(&mut self, tercet: &str) -> usize {
        self.line(tercet, &tercet.replace("var ", "long ").replace("p.", "p->"));
        tercet.lines().count()
    }

    fn line(&mut self, tercet: &str, c: &str) {
        let _ = (writeln!(self.tercet, "{tercet}"), writeln!(self.c, "{c}"));
    }
}

fn statement(function: usize, rng: &mut Rng) -> String {
    let [j, k, m] = [(); 3].map(|()| rng.u8(2..100));
    match rng.u8(..6) {
        0 => format!(
            "    for (var i = 0; i < b; i += 1) {{\n        s += (i * t + {j}) % {k};\n        table[i & 63] = s - t * {m};\n    }}"
        ),
        1 => format!(
            "    if (s > t && a != {j}) {{\n        t = t + table[(s + {k}) & 63];\n    }} else {{\n        s -= t >> 3;\n    }}"
        ),
        2 => format!("    while (t > {j}) {{\n        t = t / {k} - 1;\n        x = x * 1.25 + t;\n    }}"),
        3 => "    p.count += s;\n    p.x = x;".into(),
        4 if function > 0 => {
            format!("    if (a > {j}) {{\n        s += f{}(a - 1, t, p);\n    }}", rng.usize(..function))
        }
        _ => format!("    t = (s ^ {j}) * {k} - (t & {m});"),
    }
}
