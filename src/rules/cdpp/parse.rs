//! From the text of rules to their trees.

use super::functions::{CHANCE, FUNCTIONS};
use super::{Clause, Expression, Infix, RuleSet, Vocabulary};
use crate::base::error::{Error, Result};
use crate::io::cdpp::{ModelText, Section, value};
use crate::rules::form::Span;
use crate::rules::maths::Comparison;

/// The deepest nesting of brackets and calls.
const MOST_DEPTH: usize = 200;

/// From the loosest to the tightest. `not` lies between the first two.
const LEVELS: [&[(&str, Infix)]; 4] = {
    use Comparison::*;
    use Infix::*;
    [
        &[("and", And), ("or", Or)],
        &[
            ("=", Compare(Equal)),
            ("!=", Compare(Unequal)),
            ("<", Compare(Less)),
            ("<=", Compare(AtMost)),
            (">", Compare(Greater)),
            (">=", Compare(AtLeast)),
        ],
        &[("+", Plus), ("-", Minus)],
        &[("*", Times), ("/", Over)],
    ]
};

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let first = text.chars().next()?;
        let length = match first {
            '0'..='9' | '.' => text.find(|letter: char| !letter.is_ascii_digit() && letter != '.'),
            _ if is_in_name(first) => text.find(|letter| !is_in_name(letter)),
            '<' | '>' | '!' | ':' if text[1..].starts_with('=') => Some(2),
            _ => Some(first.len_utf8()),
        };
        let token;
        (token, text) = text.split_at(length.unwrap_or(text.len()));
        Some(token)
    })
}

struct RuleParser<'a> {
    model: &'a ModelText,
    vocabulary: &'a mut Vocabulary,
    /// Those of one key, and then an empty one at its end.
    tokens: Vec<&'a str>,
    at: usize,
    depth: usize,
    draws: usize,
    /// The first `and` that binds otherwise than most languages have it.
    late_and: Option<&'a str>,
}

/// Call this within [`crate::rules::with_deep_stack`].
pub(crate) fn parse_rules<'a>(
    model: &'a ModelText,
    section: &Section<'a>,
    vocabulary: &'a mut Vocabulary,
) -> Result<RuleSet> {
    let mut parser = RuleParser { model, vocabulary, tokens: Vec::new(), at: 0, depth: 0, draws: 0, late_and: None };
    let (name, span) = (section.name.to_owned(), parser.span(section.name));
    let mut set = RuleSet { name, span, clauses: Vec::new(), is_random: false };
    let mut texts = section.all("rule");
    while let Some(text) = texts.next() {
        (parser.tokens, parser.at) = (tokens(text).chain([&text[text.trim_end().len()..][..0]]).collect(), 0);
        while parser.at == 0 || parser.peek().starts_with(|first: char| "{?-.0123456789".contains(first)) {
            set.clauses.push(parser.clause(&mut set.is_random)?);
        }
        if !parser.peek().is_empty() {
            let lost = if texts.next().is_some() { " and the rules after it are" } else { " is" };
            model.warn(
                parser.peek(),
                format_args!("`{}` does not start a rule, so that text{lost} left out", parser.peek()),
            );
            break;
        }
    }
    if let Some(and) = parser.late_and {
        model.warn(and, "as in CD++, `a or b and c` means `(a or b) and c`; brackets would make that plain");
    }
    Ok(set)
}

impl<'a> RuleParser<'a> {
    fn ahead(&self, count: usize) -> &'a str {
        self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    fn take(&mut self) -> &'a str {
        self.at += 1;
        self.tokens[(self.at - 1).min(self.tokens.len() - 1)]
    }

    fn skip(&mut self, token: &str) -> bool {
        (self.peek() == token).then(|| self.take()).is_some()
    }

    fn expected(&self, wanted: &str) -> Error {
        let found =
            if self.peek().is_empty() { "the end of the rule".to_owned() } else { format!("`{}`", self.peek()) };
        self.model.error(self.peek(), format!("expected {wanted}, not {found}"))
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.skip(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn span(&self, part: &str) -> Span {
        let bytes = self.model.in_main(part);
        Span { start: bytes.start as u32, end: bytes.end as u32 }
    }

    fn clause(&mut self, is_random: &mut bool) -> Result<Clause> {
        let is_block = |parser: &Self, mark: &str| {
            parser.peek() == "{" && (parser.ahead(1) == "}" || [parser.ahead(1), parser.ahead(3)] == [mark, ":="])
        };
        let results = match is_block(self, "~") {
            true => self.block(Self::port)?,
            false => vec![(0, self.braced()?)],
        };
        let assignments = if is_block(self, "$") { self.block(Self::variable)? } else { Vec::new() };
        let (delay, draws) = (self.braced()?, self.draws);
        if self.peek() != "{" {
            return Err(self.expected("a condition in braces").help("a rule is `rule : RESULT DELAY { CONDITION }`"));
        }
        let condition = self.braced()?;
        *is_random |= self.draws > draws;
        Ok(Clause { results, assignments, delay, condition })
    }

    fn block(&mut self, target: fn(&mut Self) -> Result<usize>) -> Result<Vec<(usize, Expression)>> {
        self.expect("{")?;
        let mut assignments = Vec::new();
        while !self.skip("}") {
            let target = target(self)?;
            self.expect(":=")?;
            assignments.push((target, self.expression(0)?));
            while self.skip(";") {}
        }
        Ok(assignments)
    }

    fn braced(&mut self) -> Result<Expression> {
        if !self.skip("{") {
            return self.operand();
        }
        let inside = self.expression(0)?;
        self.expect("}").map(|()| inside)
    }

    fn index_of(&mut self, mark: &str, what: &str, names: fn(&Vocabulary) -> &[String]) -> Result<usize> {
        self.expect(mark)?;
        let (name, names) = (self.take(), names(self.vocabulary));
        let unknown = || self.model.error(name, format!("the space has no {what} `{name}`")).suggest(name, names);
        names.iter().position(|known| known == name).ok_or_else(unknown)
    }

    fn port(&mut self) -> Result<usize> {
        self.index_of("~", "neighbour port", |vocabulary| &vocabulary.ports[1..]).map(|port| port + 1)
    }

    fn variable(&mut self) -> Result<usize> {
        let variable = self.index_of("$", "state variable", |vocabulary| &vocabulary.variables)?;
        Ok(self.vocabulary.variable_word(variable))
    }

    fn deeper(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expression>) -> Result<Expression> {
        if self.depth == MOST_DEPTH {
            return Err(self
                .model
                .error(self.peek(), format!("this nests deeper than the limit of {MOST_DEPTH} levels")));
        }
        self.depth += 1;
        parse(self).inspect(|_| self.depth -= 1)
    }

    fn expression(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        if level == 1 && self.skip("not") {
            return Ok(Expression::Call("not", vec![self.deeper(|parser| parser.expression(1))?]));
        }
        let (first, mut rest) = (self.expression(level + 1)?, Vec::<(Infix, Expression)>::new());
        while let Some(&(_, infix)) = operators.iter().find(|(symbol, _)| *symbol == self.peek()) {
            let symbol = self.take();
            if infix == Infix::And && rest.last().is_some_and(|last| last.0 == Infix::Or) {
                self.late_and.get_or_insert(symbol);
            }
            rest.push((infix, self.expression(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Chain(first.into(), rest) })
    }

    /// The whole numbers in brackets that come next, if there is one for each dimension.
    fn offset(&mut self) -> Option<Vec<i32>> {
        let (mut offset, mut count) = (Vec::new(), 0);
        while self.ahead(count) == if count == 0 { "(" } else { "," } {
            let sign = Some(self.ahead(count + 1)).filter(|sign| ["-", "+"].contains(sign));
            count += 2 + usize::from(sign.is_some());
            offset.push(self.ahead(count - 1).parse::<i32>().ok()? * if sign == Some("-") { -1 } else { 1 });
        }
        let is_whole = self.ahead(count) == ")" && offset.len() >= self.vocabulary.dimensions.min(2);
        is_whole.then(|| self.at += count + 1).map(|()| offset)
    }

    fn operand(&mut self) -> Result<Expression> {
        let start = self.peek();
        if let Some(offset) = self.offset() {
            let port = if self.peek() == "~" { self.port()? } else { 0 };
            let index = self.vocabulary.offsets.iter().position(|known| *known == offset);
            return Ok(index.map_or(Expression::Stranger(self.span(start)), |index| Expression::Neighbor(index, port)));
        }
        let constant = match start {
            "$" => return self.variable().map(Expression::Word),
            "(" => {
                self.take();
                let inside = self.deeper(|parser| parser.expression(0))?;
                return self.expect(")").map(|()| inside);
            }
            "-" | "+" => {
                let sign = if self.take() == "-" { -1.0 } else { 1.0 };
                return Ok(match self.deeper(Self::operand)? {
                    Expression::Number(number) => Expression::Number(sign * number),
                    other => Expression::Chain(other.into(), vec![(Infix::Times, Expression::Number(sign))]),
                });
            }
            "t" => 1.0,
            "f" => 0.0,
            "pi" => std::f64::consts::PI,
            "e" => std::f64::consts::E,
            "inf" => f64::INFINITY,
            _ if start.starts_with(|first: char| first.is_ascii_alphabetic()) => return self.deeper(Self::call),
            _ => value(start).ok_or_else(|| self.expected("a value"))?,
        };
        self.take();
        Ok(Expression::Number(constant))
    }

    /// A port of the cell itself, whose name may have any signs in it.
    fn port_name(&mut self) -> String {
        std::iter::from_fn(|| (!["", ",", ")"].contains(&self.peek())).then(|| self.take())).collect()
    }

    fn call(&mut self) -> Result<Expression> {
        let name = self.take();
        let counted = [("truecount", 1.0), ("falsecount", 0.0), ("undefcount", f64::NAN)];
        if let Some((_, counted)) = counted.into_iter().find(|&(known, _)| known == name) {
            return Ok(Expression::Count(Expression::Number(counted).into(), 0));
        } else if !["statecount", "cellpos", "portvalue", "send"].contains(&name) {
            return self.function(name);
        }
        self.expect("(")?;
        let call = match name {
            "statecount" => {
                Expression::Count(self.expression(0)?.into(), if self.skip(",") { self.port()? } else { 0 })
            }
            "cellpos" => {
                let (axes, variables) = (self.vocabulary.dimensions, self.vocabulary.variables.len());
                let axis = self.peek().parse().ok().filter(|&axis: &usize| axis < axes);
                let axis = axis.ok_or_else(|| self.expected(&format!("an axis from 0 to {}", axes - 1)))?;
                self.take();
                match axes {
                    ..=3 => Expression::Coordinate(axis),
                    _ => Expression::Word(self.vocabulary.variable_word(variables - axes + axis)),
                }
            }
            "portvalue" => {
                let (port, vocabulary) = (self.port_name(), &*self.vocabulary);
                match vocabulary.inputs.iter().position(|known| *known == port) {
                    Some(input) => Expression::Word(vocabulary.input_word(input)),
                    None if port == "thisport" && !vocabulary.inputs.is_empty() => {
                        Expression::Word(vocabulary.arrival_word())
                    }
                    None => Expression::Number(f64::NAN),
                }
            }
            _ => {
                let (port, sends) = (self.port_name(), &mut self.vocabulary.sends);
                let index = sends.iter().position(|known| *known == port).unwrap_or(sends.len());
                sends.extend((index == sends.len()).then_some(port));
                self.expect(",")?;
                Expression::Send(index, self.expression(0)?.into())
            }
        };
        self.expect(")").map(|()| call)
    }

    fn function(&mut self, name: &'a str) -> Result<Expression> {
        let known = || FUNCTIONS.iter().chain(&CHANCE);
        let unknown = || {
            self.model.error(name, format!("there is no function `{name}`")).suggest(name, known().map(|known| known.0))
        };
        let &(name, count) = known().find(|known| known.0 == name).ok_or_else(unknown)?;
        let draws = CHANCE.iter().any(|known| known.0 == name);
        self.draws += usize::from(draws);
        self.vocabulary.has_chance_or_time |= draws || name == "time";
        let mut arguments = Vec::new();
        for index in 0..count {
            self.expect(if index == 0 { "(" } else { "," })?;
            arguments.push(self.expression(0)?);
        }
        if count > 0 {
            self.expect(")")?;
        }
        Ok(Expression::Call(name, arguments))
    }
}
