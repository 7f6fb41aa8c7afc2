//! Writes the rules of a space as one function of the typed form. Every offset must have an entry among the neighbours.

use super::{Clause, Expression, RuleSet, Vocabulary};
use crate::rules::form::{
    Address, Area, Extents, Fault, Function, Label, List, Operand, Operation, Request, Span, Statement, Storage, Type,
    Variable, fold,
};
use crate::rules::maths::{Binary, Comparison, Unary};

const DONE: Label = Label(0);

/// Neither holds if a condition is undefined.
#[derive(Clone, Copy)]
pub(super) struct Truth {
    pub(super) yes: Operand,
    pub(super) no: Operand,
}

#[derive(Clone, Copy)]
pub(super) enum Worth {
    Number(Operand),
    Truth(Truth),
}

/// Its first variables are the results for the ports, what is sent, and the delay.
pub(super) struct RuleWriter<'a> {
    vocabulary: &'a Vocabulary,
    function: Function,
    body: Vec<Statement>,
}

fn word(area: Area, word: usize) -> Address {
    Address { area, offset: 8 * word as u32, index: Operand::Int(0), storage: Storage::Float }
}

/// The function changes a record in its target. After the record come a word for each port and each `send`, and one for
/// the delay, of which it fills those that the rule sets.
pub(in crate::rules) fn evaluation(vocabulary: &Vocabulary, sets: &[RuleSet]) -> Function {
    let mut writer = RuleWriter::new(vocabulary);
    let slots =
        (0..=writer.delay().0).map(|slot| (Variable(slot), word(Area::Target, vocabulary.words() + slot as usize)));
    for (variable, address) in slots.clone() {
        let unset = writer.compute(Operation::Load(address));
        writer.body.push(Statement::Set(variable, unset));
    }
    writer.choose_rule(sets);
    for (variable, address) in slots {
        let result = writer.compute(Operation::Get(variable));
        writer.body.push(Statement::Store(address, result));
    }
    let target_words = vocabulary.words() + writer.delay().0 as usize + 1;
    writer.finish(target_words)
}

/// For rules that have a [common step](super::common_step): the function gives the record one step later.
pub(in crate::rules) fn step(vocabulary: &Vocabulary, sets: &[RuleSet]) -> Function {
    let mut writer = RuleWriter::new(vocabulary);
    let own = Vec::from_iter((0..vocabulary.words()).map(|at| writer.compute(Operation::Load(word(Area::State, at)))));
    writer
        .body
        .extend((0..).zip(&own[..vocabulary.ports.len()]).map(|(port, &value)| Statement::Set(Variable(port), value)));
    writer.choose_rule(sets);
    for (at, &(mut value)) in own.iter().enumerate() {
        if at < vocabulary.ports.len() {
            let result = writer.compute(Operation::Get(Variable(at as u32)));
            let (stays, is_undefined) = (writer.equal(result, value), writer.is_undefined(result));
            let result = writer.select(is_undefined, Operand::Float(f64::NAN), result);
            value = writer.select(stays, value, result);
        }
        writer.body.push(Statement::Store(word(Area::Target, at), value));
    }
    writer.finish(vocabulary.words())
}

impl<'a> RuleWriter<'a> {
    fn new(vocabulary: &'a Vocabulary) -> Self {
        let variables = vec![Type::Float; vocabulary.ports.len() + vocabulary.sends.len() + 1];
        let mut function = Function { variables, ..Function::default() };
        function.needs.lists[List::Neighbors as usize] = true;
        Self { vocabulary, function, body: Vec::new() }
    }

    fn finish(self, target_words: usize) -> Function {
        let [state, target] = [self.vocabulary.words(), target_words].map(|words| 8 * words as u32);
        Function { body: self.body, extents: Extents { state, target, neighbor: state, message: 0 }, ..self.function }
    }

    fn delay(&self) -> Variable {
        Variable((self.vocabulary.ports.len() + self.vocabulary.sends.len()) as u32)
    }

    pub(super) fn compute(&mut self, operation: Operation) -> Operand {
        fold(&operation).unwrap_or_else(|| {
            let temporary = self.function.new_temporary();
            self.function.needs.note(&operation);
            self.body.push(Statement::Let(temporary, operation, Span::default()));
            Operand::Temporary(temporary)
        })
    }

    pub(super) fn unary(&mut self, unary: Unary, x: Operand) -> Operand {
        self.compute(Operation::Unary(unary, x))
    }

    pub(super) fn binary(&mut self, binary: Binary, x: Operand, y: Operand) -> Operand {
        self.compute(Operation::Binary(binary, x, y))
    }

    pub(super) fn compare(&mut self, comparison: Comparison, x: Operand, y: Operand) -> Operand {
        self.compute(Operation::Compare(comparison, x, y))
    }

    pub(super) fn select(&mut self, condition: Operand, yes: Operand, no: Operand) -> Operand {
        self.compute(Operation::Select(condition, yes, no))
    }

    pub(super) fn both(&mut self, x: Operand, y: Operand) -> Operand {
        match (x, y) {
            (Operand::Bool(true), other) | (other, Operand::Bool(true)) => other,
            (Operand::Bool(false), _) | (_, Operand::Bool(false)) => Operand::Bool(false),
            _ => self.binary(Binary::And, x, y),
        }
    }

    pub(super) fn either(&mut self, x: Operand, y: Operand) -> Operand {
        match (x, y) {
            (Operand::Bool(false), other) | (other, Operand::Bool(false)) => other,
            (Operand::Bool(true), _) | (_, Operand::Bool(true)) => Operand::Bool(true),
            _ => self.binary(Binary::Or, x, y),
        }
    }

    pub(super) fn number(&mut self, worth: Worth) -> Operand {
        let Truth { yes, no } = match worth {
            Worth::Number(number) => return number,
            Worth::Truth(truth) => truth,
        };
        let otherwise = self.select(no, Operand::Float(0.0), Operand::Float(f64::NAN));
        self.select(yes, Operand::Float(1.0), otherwise)
    }

    pub(super) fn truth(&mut self, worth: Worth) -> Truth {
        let size = match worth {
            Worth::Number(number) => self.unary(Unary::Abs, number),
            Worth::Truth(truth) => return truth,
        };
        let [yes, no] =
            [Comparison::Greater, Comparison::Equal].map(|side| self.compare(side, size, Operand::Float(0.0)));
        Truth { yes, no }
    }

    fn apart(&mut self, write: impl FnOnce(&mut Self)) -> Vec<Statement> {
        let outer = std::mem::take(&mut self.body);
        write(self);
        std::mem::replace(&mut self.body, outer)
    }

    fn fail_unless(&mut self, holds: Operand, span: Span, message: String) {
        self.body.push(Statement::Require(holds, Fault { span, message, shown: Vec::new() }));
    }

    fn choose_rule(&mut self, sets: &[RuleSet]) {
        let all = self.apart(|writer| {
            let zone = writer.compute(Operation::Load(word(Area::State, writer.vocabulary.zone_word())));
            for (number, set) in sets.iter().enumerate().skip(1) {
                let is_in_it = writer.compare(Comparison::Equal, zone, Operand::Float(number as f64));
                let rules = writer.apart(|writer| writer.rule_set(set));
                writer.body.push(Statement::If(is_in_it, rules, Vec::new()));
            }
            writer.rule_set(&sets[0]);
        });
        self.body.push(Statement::Block(DONE, all));
    }

    fn rule_set(&mut self, set: &RuleSet) {
        let mut are_all_false = Operand::Bool(!set.is_random);
        for clause in &set.clauses {
            let condition = self.expression(&clause.condition);
            let Truth { yes, no } = self.truth(condition);
            if yes == Operand::Bool(true) {
                return self.fire(clause);
            }
            let firing = self.apart(|writer| writer.fire(clause));
            self.body.push(Statement::If(yes, firing, Vec::new()));
            are_all_false = self.both(are_all_false, no);
        }
        let is_excused = self.unary(Unary::Not, are_all_false);
        self.fail_unless(is_excused, set.span, format!("no rule of `[{}]` is true", set.name));
        self.body.push(Statement::Leave(DONE));
    }

    fn fire(&mut self, Clause { results, assignments, delay, .. }: &Clause) {
        self.set(self.delay(), delay);
        for (at, value) in assignments {
            let value = self.value(value);
            self.body.push(Statement::Store(word(Area::Target, *at), value));
        }
        results.iter().for_each(|(port, result)| self.set(Variable(*port as u32), result));
        self.body.push(Statement::Leave(DONE));
    }

    fn set(&mut self, variable: Variable, expression: &Expression) {
        let value = self.value(expression);
        self.body.push(Statement::Set(variable, value));
    }

    fn value(&mut self, expression: &Expression) -> Operand {
        let worth = self.expression(expression);
        self.number(worth)
    }

    fn published(&mut self, position: Operand, port: usize) -> Operand {
        self.compute(Operation::Load(word(Area::Entry(List::Neighbors, position), port)))
    }

    fn count(&mut self, wanted: Operand, port: usize) -> Operand {
        let (count, position) = (self.function.new_variable(Type::Int), self.function.new_temporary());
        self.body.push(Statement::Set(count, Operand::Int(0)));
        let turn = self.apart(|writer| {
            let value = writer.published(Operand::Temporary(position), port);
            let (is_it, so_far) = (writer.equal(value, wanted), writer.compute(Operation::Get(count)));
            let one = writer.unary(Unary::Count, is_it);
            let more = writer.binary(Binary::Add, so_far, one);
            writer.body.push(Statement::Set(count, more));
        });
        self.body.push(Statement::Each(List::Neighbors, position, turn, Span::default()));
        let count = self.compute(Operation::Get(count));
        self.unary(Unary::ToFloat, count)
    }

    fn expression(&mut self, expression: &Expression) -> Worth {
        Worth::Number(match *expression {
            Expression::Number(number) => Operand::Float(number),
            Expression::Neighbor(index, port) => self.published(Operand::Int(index as i64), port),
            Expression::Stranger(span) => {
                self.fail_unless(Operand::Bool(false), span, "this offset is not among the `neighbors`".to_owned());
                Operand::Float(f64::NAN)
            }
            Expression::Word(at) => self.compute(Operation::Load(word(Area::Target, at))),
            Expression::Coordinate(axis) => {
                let along =
                    self.compute(Operation::Ask(Request::Coordinate, Operand::Int(axis as i64), Operand::Int(0)));
                self.unary(Unary::ToFloat, along)
            }
            Expression::Count(ref wanted, port) => {
                let wanted = self.value(wanted);
                self.count(wanted, port)
            }
            Expression::Send(port, ref value) => {
                self.set(Variable((self.vocabulary.ports.len() + port) as u32), value);
                Operand::Float(0.0)
            }
            Expression::Call(name, ref arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(|argument| self.expression(argument)));
                return self.call(name, &arguments);
            }
            Expression::Chain(ref first, ref rest) => {
                return rest.iter().fold(self.expression(first), |left, (infix, right)| {
                    let right = self.expression(right);
                    self.infix(*infix, left, right)
                });
            }
        })
    }
}
