//! Random signatures with the values that cross them, and what the two languages write alike.

use fastrand::Rng;

/// The variants of `Mode`, the one enum.
pub const MODES: [(&str, i32); 3] = [("Low", -7), ("Middle", 0), ("High", i32::MAX)];

#[derive(Clone, Copy)]
pub enum Scalar {
    Signed(u32),
    Unsigned(u32),
    F32,
    F64,
    Bool,
    Char,
    Enum,
    Pointer,
}

pub enum Type {
    Scalar(Scalar),
    /// Only within a struct, since C passes no array by value.
    Array(Box<Type>, usize),
    /// Its name and the types of its fields, which are called `f0`, `f1` and so on.
    Struct(String, Vec<Type>),
}

pub enum Value {
    Integer(i128),
    Float(f64),
    Bool(bool),
    Char(char),
    Enum(&'static str),
    Pointer(u64),
    Array(Vec<Value>),
    Struct(String, Vec<Value>),
}

/// An argument or a result.
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub value: Value,
}

pub struct Signature {
    pub id: u64,
    pub parameters: Vec<Variable>,
    pub result: Option<Variable>,
    /// How many parameters the variadic twin names. There is none when there are no parameters.
    pub named: Option<usize>,
}

/// Each signature draws on one palette. An even mix would seldom run out of SSE registers, or make a
/// struct of 3 or 7 bytes.
const PALETTES: [&[Scalar]; 6] = {
    use Scalar::*;
    [
        &[F32, F32, F64],
        &[F32, F64, Signed(32), Unsigned(8), Pointer],
        &[Signed(8), Unsigned(8), Bool],
        &[Signed(8), Unsigned(16), Signed(16), F32],
        &[Signed(64), Unsigned(64), Unsigned(32), Pointer, Enum],
        &[Signed(8), Unsigned(16), Unsigned(32), Signed(64), F32, F64, Bool, Char, Enum, Pointer],
    ]
};

impl Signature {
    pub fn random(id: u64, random: &mut Rng) -> Self {
        let count = if random.bool() { random.usize(0..=6) } else { random.usize(5..=16) };
        let named = (count > 0).then(|| random.usize(1..=count));
        let has_result = random.u8(0..8) > 0;
        let palette = PALETTES[random.usize(..PALETTES.len())];
        let mut maker = Maker { random, palette, signature: id, structs: 0 };
        let parameters = (0..count).map(|index| maker.variable(format!("a{index}"))).collect();
        let result = has_result.then(|| maker.variable("result".to_owned()));
        Self { id, parameters, result, named }
    }

    /// Every struct with its fields, each after those that it holds.
    pub fn structs(&self) -> Vec<(&str, &[Type])> {
        let mut found = Vec::new();
        self.parameters.iter().chain(&self.result).for_each(|variable| variable.ty.find_structs(&mut found));
        found
    }

    pub fn arguments(&self) -> String {
        list(&self.parameters, |parameter| parameter.name.clone())
    }

    /// The statements that compare these variables with their values, which `literal` spells.
    pub fn expectations<'a>(
        &self,
        variables: impl IntoIterator<Item = &'a Variable>,
        literal: fn(&Value) -> String,
    ) -> String {
        let expectation = |Variable { name, value, .. }: &Variable| {
            format!("    expect({}, \"{name} of signature {}\");\n", value.equals(name, literal), self.id)
        };
        variables.into_iter().map(expectation).collect()
    }
}

impl Type {
    fn find_structs<'a>(&'a self, found: &mut Vec<(&'a str, &'a [Type])>) {
        match self {
            Self::Scalar(_) => {}
            Self::Array(element, _) => element.find_structs(found),
            Self::Struct(name, fields) => {
                fields.iter().for_each(|field| field.find_structs(found));
                found.push((name, fields));
            }
        }
    }
}

impl Value {
    /// Compares scalar by scalar, since C has no `==` on structs.
    fn equals(&self, place: &str, literal: fn(&Self) -> String) -> String {
        let all = |parts: &[Self], step: fn(usize) -> String| {
            let test =
                |(index, part): (usize, &Self)| part.equals(&format!("{place}{}", step(index)), literal);
            parts.iter().enumerate().map(test).collect::<Vec<_>>().join(" && ")
        };
        match self {
            Self::Array(elements) => all(elements, |index| format!("[{index}]")),
            Self::Struct(_, fields) => all(fields, |index| format!(".f{index}")),
            scalar => format!("{place} == {}", literal(scalar)),
        }
    }
}

pub fn list<T>(items: impl IntoIterator<Item = T>, spell: impl FnMut(T) -> String) -> String {
    items.into_iter().map(spell).collect::<Vec<_>>().join(", ")
}

struct Maker<'a> {
    random: &'a mut Rng,
    palette: &'static [Scalar],
    signature: u64,
    structs: usize,
}

impl Maker<'_> {
    fn variable(&mut self, name: String) -> Variable {
        let ty = if self.random.bool() { self.scalar() } else { self.structure(2) };
        Variable { name, value: self.value(&ty), ty }
    }

    fn scalar(&mut self) -> Type {
        Type::Scalar(self.palette[self.random.usize(..self.palette.len())])
    }

    /// Most are small, because the rules are at their hardest up to 16 bytes.
    fn structure(&mut self, depth: u32) -> Type {
        let most = if self.random.u8(0..4) == 0 { 5 } else { 2 };
        let fields = (0..self.random.usize(1..=most)).map(|_| self.field(depth)).collect();
        self.structs += 1;
        Type::Struct(format!("S{}_{}", self.signature, self.structs), fields)
    }

    fn field(&mut self, depth: u32) -> Type {
        match self.random.u8(0..12) {
            0 | 1 if depth > 0 => self.structure(depth - 1),
            2 if depth > 0 => Type::Array(Box::new(self.field(depth - 1)), self.random.usize(1..=3)),
            3 | 4 => Type::Array(Box::new(self.scalar()), self.random.usize(1..=7)),
            _ => self.scalar(),
        }
    }

    fn value(&mut self, ty: &Type) -> Value {
        match ty {
            Type::Scalar(scalar) => self.scalar_value(*scalar),
            Type::Array(element, length) => Value::Array((0..*length).map(|_| self.value(element)).collect()),
            Type::Struct(name, fields) => {
                Value::Struct(name.clone(), fields.iter().map(|field| self.value(field)).collect())
            }
        }
    }

    /// Values fill their types, so that a byte lost at either end shows.
    fn scalar_value(&mut self, scalar: Scalar) -> Value {
        let random = &mut *self.random;
        match scalar {
            Scalar::Signed(bits) => Value::Integer((random.i64(..) >> (64 - bits)).into()),
            Scalar::Unsigned(bits) => Value::Integer((random.u64(..) >> (64 - bits)).into()),
            Scalar::F32 => Value::Float(((random.f32() - 0.5) * 1000.0).into()),
            Scalar::F64 => Value::Float((random.f64() - 0.5) * 1000.0),
            Scalar::Bool => Value::Bool(random.bool()),
            Scalar::Char => Value::Char(random.char(..)),
            Scalar::Enum => Value::Enum(MODES[random.usize(..MODES.len())].0),
            Scalar::Pointer => Value::Pointer(random.u64(..)),
        }
    }
}
