//! From Rhai's syntax tree to ours.

use rhai::{AST, ASTFlags, ASTNode, BinaryExpr, Expr, FlowControl, FnCallExpr, Module, Position, RangeCase};
use rhai::{Dynamic, FnPtr, Stmt, SwitchCasesCollection, Token};
use rustc_hash::FxHashMap;

use super::{Arm, For, Phrase, Procedure, Syntax, While};
use crate::rules::form::Span;
use crate::rules::interpreter::engine;
use crate::rules::text::Script;

struct Converter<'a> {
    script: &'a Script,
    cases: &'a FxHashMap<u64, Syntax>,
    assigned: Vec<String>,
}

/// The functions of a script, in the order of the text.
pub(crate) fn procedures_of(script: &Script) -> Vec<Procedure> {
    let cases = case_values(&script.source.text);
    let convert = |definition: &std::sync::Arc<rhai::ScriptFuncDef>| {
        // A body's type is not exported, but a walk over a module of one function visits its statements.
        let mut module = Module::new();
        module.set_script_fn(definition.clone());
        let parameters = definition.params.iter().map(ToString::to_string).collect();
        let mut procedure = convert(script, &cases, &AST::new_from_module(module), parameters);
        if rhai::is_valid_identifier(&definition.name) {
            procedure.span = script.name_span(definition);
        }
        procedure.name = definition.name.to_string();
        procedure.owner = definition.this_type.as_ref().map(ToString::to_string);
        procedure
    };
    let mut procedures: Vec<Procedure> = script.ast.iter_fn_def().map(convert).collect();
    procedures.sort_by_key(|procedure| procedure.span.start);
    procedures
}

/// The statements outside any function, as a function of their own.
pub(crate) fn top_level(script: &Script) -> Procedure {
    convert(script, &case_values(&script.source.text), &script.ast.clone_statements_only(), Vec::new())
}

fn convert(script: &Script, cases: &FxHashMap<u64, Syntax>, ast: &AST, parameters: Vec<String>) -> Procedure {
    let mut converter = Converter { script, cases, assigned: Vec::new() };
    let mut statements = Vec::new();
    ast.walk(&mut |path: &[ASTNode<'_>]| {
        if let [ASTNode::Stmt(statement)] = path {
            statements.push(converter.statement(statement));
        }
        true
    });
    let span = statements.last().map_or_else(Span::default, |last| last.span);
    let body = Phrase { form: Syntax::Block(statements), span };
    Procedure { name: String::new(), owner: None, parameters, body, span, assigned: converter.assigned }
}

/// Rhai keeps only the hashes of a switch's cases. To get the values back, it is made to hash each literal that
/// could be one.
fn case_values(text: &str) -> FxHashMap<u64, Syntax> {
    let (engine, texts) = (engine(), [text]);
    let mut literals = Vec::new();
    if text.contains("switch") {
        let tokens = engine.lex(&texts).0.map(|(token, _)| token).take_while(|token| *token != Token::EOF);
        for token in tokens.take(text.len()) {
            match token {
                Token::IntegerConstant(int) => literals.extend([int, int.wrapping_neg()].map(Syntax::Int)),
                Token::StringConstant(text) => literals.push(Syntax::Text(text.to_string())),
                Token::True | Token::False => literals.push(Syntax::Bool(token == Token::True)),
                _ => {}
            }
        }
    }
    let hash = |literal: Syntax| {
        let written = match &literal {
            Syntax::Int(int) => int.to_string(),
            Syntax::Bool(flag) => flag.to_string(),
            Syntax::Text(text) => {
                format!("\"{}\"", text.chars().map(|letter| format!("\\U{:08x}", letter as u32)).collect::<String>())
            }
            _ => return None,
        };
        match engine.compile(format!("switch 0 {{ {written} => 0 }}")).ok()?.statements() {
            [Stmt::Switch(switch, _)] => Some((*switch.1.cases.keys().next()?, literal)),
            _ => None,
        }
    };
    literals.into_iter().filter_map(hash).collect()
}

impl Converter<'_> {
    fn node(&self, form: Syntax, position: Position) -> Phrase {
        Phrase { form, span: self.script.span(position) }
    }

    fn block(&mut self, statements: &[Stmt], position: Position) -> Phrase {
        let statements: Vec<Phrase> = statements.iter().map(|statement| self.statement(statement)).collect();
        let span = statements.last().map_or_else(|| self.script.span(position), |last| last.span);
        Phrase { form: Syntax::Block(statements), span }
    }

    fn body(&mut self, flow: &FlowControl) -> Phrase {
        self.block(flow.body.statements(), flow.body.position())
    }

    fn optional(&mut self, value: Option<&Expr>, position: Position) -> Box<Phrase> {
        Box::new(value.map(|value| self.expression(value)).unwrap_or_else(|| self.node(Syntax::Unit, position)))
    }

    fn statement(&mut self, statement: &Stmt) -> Phrase {
        let position = statement.position();
        let form = match statement {
            Stmt::Noop(_) | Stmt::Share(_) => Syntax::Unit,
            Stmt::Expr(expression) => return self.expression(expression),
            Stmt::Block(block) => return self.block(block.statements(), position),
            Stmt::FnCall(call, _) => self.call(call),
            Stmt::Var(variable, ..) => Syntax::Let(variable.0.name.to_string(), self.expression(&variable.1).into()),
            Stmt::Assignment(assignment) => return self.assignment(&assignment.0, &assignment.1),
            Stmt::If(flow, _) => {
                let (condition, yes) = (self.expression(&flow.expr), self.body(flow));
                Syntax::If(Box::new([condition, yes, self.block(flow.branch.statements(), position)]))
            }
            Stmt::Switch(switch, _) => self.switch(&switch.0, &switch.1, position),
            Stmt::While(flow, _) => self.repetition(flow, true, false),
            Stmt::Do(flow, flags, _) => self.repetition(flow, false, flags.contains(ASTFlags::NEGATED)),
            Stmt::For(parts, _) => Syntax::For(Box::new(For {
                item: parts.0.name.to_string(),
                counter: parts.1.as_ref().map(|counter| counter.name.to_string()),
                over: self.expression(&parts.2.expr),
                body: self.body(&parts.2),
            })),
            Stmt::BreakLoop(value, flags, _) if flags.contains(ASTFlags::BREAK) => {
                Syntax::Break(self.optional(value.as_deref(), position))
            }
            Stmt::BreakLoop(..) => Syntax::Continue,
            Stmt::Return(value, flags, _) if flags.contains(ASTFlags::BREAK) => {
                Syntax::Throw(self.optional(value.as_deref(), position))
            }
            Stmt::Return(value, ..) => Syntax::Return(self.optional(value.as_deref(), position)),
            Stmt::TryCatch(..) => Syntax::Refused("`try`", "test for the case with `if`"),
            _ => Syntax::Refused("this statement", "use `let`, `if`, `switch`, `for` or `while`"),
        };
        self.node(form, position)
    }

    fn assignment(&mut self, operator: &rhai::OpAssignment, sides: &BinaryExpr) -> Phrase {
        let (target, value) = (self.expression(&sides.lhs), self.expression(&sides.rhs));
        let mut root = &target;
        while let Syntax::Property(inner, _) | Syntax::Index(inner, _) = &root.form {
            root = inner;
        }
        if let Syntax::Name(name) = &root.form {
            self.assigned.push(name.clone());
        }
        let symbol = operator.get_op_assignment_info().map(|(.., symbol)| symbol);
        self.node(Syntax::Assign(target.into(), symbol, value.into()), operator.position())
    }

    fn repetition(&mut self, flow: &FlowControl, tests_first: bool, is_negated: bool) -> Syntax {
        let Phrase { form, span } = self.expression(&flow.expr);
        let form = match form {
            Syntax::Unit => Syntax::Bool(true),
            _ if is_negated => Syntax::Call("!".to_owned(), vec![Phrase { form, span }]),
            _ => form,
        };
        Syntax::While(Box::new(While { condition: Phrase { form, span }, body: self.body(flow), tests_first }))
    }

    fn switch(&mut self, subject: &Expr, collection: &SwitchCasesCollection, position: Position) -> Syntax {
        let mut arm = |sides: &BinaryExpr| Arm {
            patterns: Vec::new(),
            guard: self.expression(&sides.lhs),
            body: self.expression(&sides.rhs),
        };
        let mut arms: Vec<Arm> = collection.expressions.iter().map(&mut arm).collect();
        // Ranges are among the hashes too, and so is what no integer, boolean or name can equal.
        for (literal, case) in collection.cases.iter().filter_map(|(hash, case)| Some((self.cases.get(hash)?, case))) {
            case.blocks.iter().for_each(|&arm| arms[arm].patterns.push(self.node(literal.clone(), position)));
        }
        for range in &collection.ranges {
            let (symbol, ends) = match range {
                RangeCase::ExclusiveInt(range, _) => ("..", [range.start, range.end]),
                RangeCase::InclusiveInt(range, _) => ("..=", [*range.start(), *range.end()]),
            };
            let ends = ends.map(|end| self.node(Syntax::Int(end), position)).to_vec();
            arms[range.index()].patterns.push(self.node(Syntax::Call(symbol.to_owned(), ends), position));
        }
        if arms.iter().enumerate().any(|(index, arm)| arm.patterns.is_empty() && collection.def_case != Some(index)) {
            return Syntax::Refused("a case of this kind", "switch on integers, booleans or names, or use `if`");
        }
        Syntax::Switch(self.expression(subject).into(), arms)
    }

    fn all(&mut self, expressions: &[Expr]) -> Vec<Phrase> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn call(&mut self, call: &FnCallExpr) -> Syntax {
        if call.capture_parent_scope || call.is_qualified() {
            return Syntax::Refused("this kind of call", "call a function of this file, and pass it what it needs");
        }
        if let ("curry", [Expr::DynamicConstant(pointer, _), captured @ ..]) = (call.name.as_str(), &call.args[..]) {
            return self.closure(pointer, captured);
        }
        if ["curry", "Fn", "call"].contains(&call.name.as_str()) {
            return POINTER;
        }
        Syntax::Call(call.name.to_string(), self.all(&call.args))
    }

    fn closure(&mut self, pointer: &Dynamic, captured: &[Expr]) -> Syntax {
        let name = pointer.read_lock::<FnPtr>().map(|pointer| pointer.fn_name().to_owned());
        name.map_or(POINTER, |name| Syntax::Closure(name, self.all(captured)))
    }

    fn expression(&mut self, expression: &Expr) -> Phrase {
        let form = match expression {
            Expr::Unit(_) => Syntax::Unit,
            Expr::BoolConstant(flag, _) => Syntax::Bool(*flag),
            Expr::IntegerConstant(int, _) => Syntax::Int(*int),
            Expr::FloatConstant(float, _) => Syntax::Float(**float),
            Expr::StringConstant(text, _) => Syntax::Text(text.to_string()),
            Expr::Array(items, _) => Syntax::Array(self.all(items)),
            Expr::Map(map, _) => {
                Syntax::Map(map.0.iter().map(|(key, value)| (key.name.to_string(), self.expression(value))).collect())
            }
            Expr::Variable(variable, ..) if variable.2.is_empty() => Syntax::Name(variable.1.to_string()),
            Expr::Variable(variable, ..) => Syntax::Name(format!("{}::{}", variable.2, variable.1)),
            Expr::Stmt(block) => return self.block(block.statements(), block.position()),
            Expr::FnCall(call, _) => self.call(call),
            Expr::And(operands, _) => Syntax::And(self.all(operands)),
            Expr::Or(operands, _) => Syntax::Or(self.all(operands)),
            Expr::Dot(sides, ..) | Expr::Index(sides, ..) => {
                let first = self.expression(&sides.lhs);
                return self.chain(first, expression);
            }
            Expr::DynamicConstant(pointer, _) => self.closure(pointer, &[]),
            Expr::InterpolatedString(..) => Syntax::Refused("text with `${}`", "write a plain name in double quotes"),
            Expr::CharConstant(..) => Syntax::Refused("a character", "write a name in double quotes"),
            Expr::ThisPtr(_) => Syntax::Refused("`this`", "pass the value as an argument"),
            _ => Syntax::Refused("this expression", "every value is present in a rule; use `if` for a choice"),
        };
        self.node(form, expression.position())
    }

    /// Rhai nests `a.b[c].d` to the right. `first` stands for the left side of `link`.
    fn chain(&mut self, first: Phrase, link: &Expr) -> Phrase {
        let (sides, is_dot, goes_on) = match link {
            Expr::Dot(sides, ..) => (sides, true, true),
            Expr::Index(sides, flags, _) => (sides, false, !flags.contains(ASTFlags::BREAK)),
            _ => return first,
        };
        let (step, rest) = match &sides.rhs {
            Expr::Dot(rest, ..) | Expr::Index(rest, ..) if goes_on => (&rest.lhs, Some(&sides.rhs)),
            last => (last, None),
        };
        let form = match step {
            Expr::Property(property, _) if is_dot => Syntax::Property(first.into(), property.2.to_string()),
            Expr::MethodCall(call, _) if is_dot => {
                Syntax::Method(call.name.to_string(), std::iter::once(first).chain(self.all(&call.args)).collect())
            }
            index => Syntax::Index(first.into(), self.expression(index).into()),
        };
        let node = self.node(form, step.start_position());
        match rest {
            Some(rest) => self.chain(node, rest),
            None => node,
        }
    }
}

const POINTER: Syntax = Syntax::Refused("a pointer to a function", "call the function by its name");
