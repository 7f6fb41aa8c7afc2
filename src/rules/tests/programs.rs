//! Random, well-typed Rhai over the integers `i` and `j` and the floats `u` and `v`.

use crate::rules::form::Type::{self, Bool, Float, Int};
use crate::rules::maths::{COMPARISONS, OF_ONE, OF_TWO};

pub(super) struct Programs {
    random: fastrand::Rng,
    has_floats: bool,
    /// What can be read, and whether it can be assigned too.
    places: Vec<(String, Type, bool)>,
    /// Each takes an integer and a value of the type that it gives.
    helpers: Vec<(String, Type)>,
    /// What `return` must give, inside a helper.
    result: Option<Type>,
    is_in_loop: bool,
    names: usize,
}

impl Programs {
    pub(super) fn new(seed: u64, has_floats: bool) -> Self {
        let places =
            [("i", Int), ("j", Int), ("u", Float), ("v", Float)].map(|(name, of)| (name.to_owned(), of, false));
        let random = fastrand::Rng::with_seed(seed);
        Self {
            random,
            has_floats,
            places: places.into(),
            helpers: Vec::new(),
            result: None,
            is_in_loop: false,
            names: 0,
        }
    }

    /// Also lets programs read these integers, floats or booleans, and assign those that are marked.
    pub(super) fn seeing(mut self, places: &[(&str, Type, bool)]) -> Self {
        self.places.extend(places.iter().map(|&(name, of, can_change)| (name.to_owned(), of, can_change)));
        self
    }

    /// A few statements.
    pub(super) fn statements(&mut self) -> String {
        self.block(2)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn any_type(&mut self) -> Type {
        self.pick(&[Int, Int, Bool, Float, Float][..if self.has_floats { 5 } else { 3 }])
    }

    fn number(&mut self, depth: u32) -> String {
        let of = if self.has_floats && self.random.bool() { Float } else { Int };
        self.value(of, depth)
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn leaf(&mut self, of: Type) -> String {
        let known: Vec<String> =
            self.places.iter().filter(|place| place.1 == of).map(|place| place.0.clone()).collect();
        match of {
            _ if !known.is_empty() && self.random.u8(..3) > 0 => self.pick(&known),
            Int => format!("({})", self.random.i64(-2..6)),
            Float => format!("({:?})", self.pick(&[0.1, 1.0, 2.0, -0.5, 7.25, 1e10])),
            Bool => self.random.bool().to_string(),
        }
    }

    pub(super) fn value(&mut self, of: Type, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(of) };
        let helper = self.helpers.iter().find(|helper| helper.1 == of).map(|helper| helper.0.clone());
        let [a, b] = [(); 2].map(|()| self.value(of, depth.saturating_sub(1)));
        match (self.random.u8(..14), of) {
            (0, _) => format!("(if {} {{ {a} }} else {{ {b} }})", self.value(Bool, depth)),
            (1, _) => {
                let (subject, guard, [c, d]) =
                    (self.value(Int, depth), self.value(Bool, 1), [(); 2].map(|()| self.leaf(of)));
                format!(
                    "(switch {subject} {{ 1 if {guard} => {a}, -1 | 2 => {b}, 0..3 => {c}, 3..=5 if {guard} => {d}, _ => {a} }})"
                )
            }
            (2, _) => format!("[{a}, {b}, {}][{} % 4]", self.leaf(of), self.value(Int, depth)),
            (3, _) => format!("[#{{ p: [{a}], q: 1 }}, #{{ p: [{b}], q: 2 }}][{} & 1].p[0]", self.leaf(Int)),
            (4, _) if let Some(helper) = helper => format!("{helper}({}, {a})", self.value(Int, depth)),
            (_, Int) => self.int(a, b, depth),
            (_, Float) => self.float(a, depth),
            (_, Bool) => self.bool(a, b, depth),
        }
    }

    fn int(&mut self, a: String, b: String, depth: u32) -> String {
        match self.random.u8(..10) {
            0 => format!("({}({a}))", self.pick(&["-", "abs", "sign"])),
            1 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            2 if self.has_floats => format!("{}({})", self.pick(&["to_int", "sign"]), self.value(Float, depth)),
            3 if self.has_floats => format!("clamp({a}, {b}, to_int({}))", self.value(Bool, depth)),
            _ => format!(
                "({a} {} {b})",
                self.pick(&["+", "+", "-", "-", "*", "*", "/", "%", "**", "&", "|", "^", "<<", ">>"])
            ),
        }
    }

    fn float(&mut self, a: String, depth: u32) -> String {
        let b = self.number(depth);
        let (one, other) = if self.random.bool() { (&a, &b) } else { (&b, &a) };
        match self.random.u8(..9) {
            0 | 1 => format!("{b}.{}()", self.pick(&OF_ONE).0),
            2 => format!("{}({one}, {other})", self.pick(&[OF_TWO[0].0, OF_TWO[1].0, OF_TWO[2].0, "min", "max"])),
            3 => format!("{}({a})", self.pick(&["-", "abs", "round", "to_float"])),
            _ => format!("({one} {} {other})", self.pick(&["+", "-", "*", "*", "/", "%", "**"])),
        }
    }

    fn bool(&mut self, a: String, b: String, depth: u32) -> String {
        match self.random.u8(..10) {
            0 => format!("(!{a})"),
            1..=3 => format!("({a} {} {b})", self.pick(&["&&", "&&", "||", "||", "&", "|", "^", "==", "<"])),
            4 => format!("({} in {})", self.value(Int, depth), self.pick(&["0..3", "-1..=2", "[1, 5, 64]"])),
            5 => format!("{}.{}", self.value(Int, depth), self.pick(&["is_even", "is_odd()", "is_zero"])),
            6 if self.has_floats => {
                format!("{}({})", self.pick(&["is_nan", "is_finite", "is_infinite"]), self.value(Float, depth))
            }
            _ => format!("({} {} {})", self.number(depth), self.pick(&COMPARISONS).0, self.number(depth)),
        }
    }

    pub(super) fn expression(&mut self) -> String {
        let of = self.any_type();
        self.value(of, 4)
    }

    fn declaration(&mut self) -> String {
        let (name, of) = (self.name(), self.any_type());
        let [a, b] = [(); 2].map(|()| self.value(of, 1));
        let index = format!("[{} % 3]", self.leaf(Int));
        let (value, parts) = match self.random.u8(..5) {
            0 => (format!("[{a}, {b}, {a}]"), vec!["[0]".to_owned(), "[-1]".to_owned(), index]),
            1 => (
                format!("#{{ p: {a}, q: [[{b}, {a}], [{a}, {b}], [{b}, {b}]] }}"),
                vec![".p".to_owned(), format!(".q{index}[1]")],
            ),
            _ => (a, vec![String::new()]),
        };
        self.places.extend(parts.into_iter().map(|part| (format!("{name}{part}"), of, true)));
        format!("let {name} = {value};")
    }

    fn assignment(&mut self) -> String {
        let assignable: Vec<_> = self.places.iter().filter(|place| place.2).cloned().collect();
        if assignable.is_empty() {
            return self.declaration();
        }
        let (place, of, _) = self.pick(&assignable);
        let operators: &[&str] =
            if of == Bool { &["=", "&=", "|="] } else { &["=", "=", "+=", "+=", "-=", "*=", "/="] };
        format!("{place} {} {};", self.pick(operators), self.value(of, 2))
    }

    fn repetition(&mut self, depth: u32) -> String {
        let (counter, end) = (self.name(), format!("{} % 12", self.leaf(Int)));
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        self.places.push((counter.clone(), Int, false));
        let body = self.block(depth);
        self.places.pop();
        self.is_in_loop = was_in_loop;
        match self.random.u8(..8) {
            0 => format!("for {counter} in 0..3 {{ {body} }}"),
            1 => format!("for {counter} in -1..={end} {{ {body} }}"),
            2 => format!("for {counter} in range({end}, 0, -2) {{ {body} }}"),
            3 => format!("for (unused, {counter}) in [4, 1, 4, 2, 1, 3, 5, 6, 2, 3] {{ {body} }}"),
            4 => format!("for {counter} in [{end}, 2] {{ {body} }}"),
            5 => format!("let {counter} = 0; while {counter} < {end} {{ {counter} += 1; {body} }}"),
            6 => format!(
                "let {counter} = 0; do {{ {counter} += 1; {} }} until {counter} > 2;",
                body.replace("continue", "break")
            ),
            _ => format!("let {counter} = 0; loop {{ {counter} += 1; if {counter} > 3 {{ break; }} {body} }}"),
        }
    }

    fn statement(&mut self, depth: u32) -> String {
        match (self.random.u8(..10), depth.checked_sub(1)) {
            (0, _) => self.declaration(),
            (1 | 2, Some(depth)) => {
                format!("if {} {{ {} }} else {{ {} }}", self.value(Bool, 2), self.block(depth), self.block(depth))
            }
            (3, _) => format!("if {} {{ {} }}", self.value(Bool, 1), self.block(0)),
            (4 | 5, Some(depth)) => self.repetition(depth),
            (6, _) if self.is_in_loop => {
                format!("if {} {{ {}; }}", self.value(Bool, 2), self.pick(&["break", "continue"]))
            }
            (7, _) if let Some(of) = self.result => {
                format!("if {} {{ return {}; }}", self.value(Bool, 2), self.value(of, 1))
            }
            _ => self.assignment(),
        }
    }

    fn block(&mut self, depth: u32) -> String {
        let known = self.places.len();
        let statements: Vec<String> = (0..self.random.u8(1..3)).map(|_| self.statement(depth)).collect();
        self.places.truncate(known);
        statements.join(" ")
    }

    /// Statements, and then a value that depends on all variables of its type.
    fn body(&mut self, of: Type, depth: u32) -> String {
        let statements =
            [self.declaration(), self.declaration(), self.statement(depth), self.statement(depth)].join("\n");
        let variables = self.places.iter().filter(|place| place.1 == of && place.2);
        let mut terms: Vec<String> = variables.map(|place| place.0.clone()).collect();
        terms.push(self.value(of, 2));
        format!("{statements};\n{}", terms.join(if of == Float { " + " } else { " ^ " }))
    }

    pub(super) fn program(&mut self) -> String {
        self.helper_and_body().join("\n")
    }

    pub(super) fn helper_and_body(&mut self) -> [String; 2] {
        let (name, of) = (self.name(), self.any_type());
        let outer = std::mem::replace(&mut self.places, vec![("a".into(), Int, false), ("b".into(), of, true)]);
        self.result = Some(of);
        let helper = format!("fn {name}(a, b) {{ {} }}", self.body(of, 1));
        (self.places, self.result) = (outer, None);
        self.helpers.push((name, of));
        [helper, self.body(of, 2)]
    }
}
