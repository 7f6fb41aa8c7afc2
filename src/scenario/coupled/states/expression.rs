//! The Rhai expressions of a state diagram. Each is checked alone, before it goes into the script.

use rhai::{ASTNode, Expr, Stmt, Token};

use crate::base::error::{Error, Result, Source};
use crate::base::monitor::Monitor;
use crate::rules::Script;
use crate::scenario::{Item, Node};

/// The script's own names.
const TAKEN: [&str; 6] = ["state", "message", "port", "NEVER", "PI", "E"];
/// The functions that may answer `output` and `internal` differently.
const UNREPEATABLE: [&str; 10] =
    ["uniform", "integer", "normal", "exponential", "chance", "binomial", "poisson", "gamma", "choice", "elapsed"];

#[derive(Debug)]
pub(super) struct RhaiExpression {
    pub(super) text: String,
    pub(super) node: Node,
    unrepeatable_call: Option<&'static str>,
}

/// The variables and constants.
pub(super) struct DeclaredNames<'a>(Vec<&'a str>);

impl<'a> DeclaredNames<'a> {
    pub(super) fn new(declared: impl Iterator<Item = &'a Node>) -> Result<Self> {
        let mut names = Vec::new();
        for node in declared {
            let name = node.key.as_str();
            if names.contains(&name) || TAKEN.contains(&name) {
                return Err(node.locate_key(Error::input(format!("the name `{name}` is taken already"))));
            } else if !is_plain_name(name) {
                let error = Error::input(format!("`{name}` cannot be the name of a variable or constant"));
                return Err(node.locate_key(error.help("use letters, digits and `_`, and avoid Rhai's keywords")));
            }
            names.push(name);
        }
        Ok(Self(names))
    }

    /// Text is an expression, and any other value stands for itself. Call this within a deep stack.
    pub(super) fn expression(&self, node: &Node, has_message: bool) -> Result<RhaiExpression> {
        let Item::Text(text) = &node.item else {
            return Ok(RhaiExpression { text: literal(node), node: node.clone(), unrepeatable_call: None });
        };
        let text = text.trim().trim_end_matches(';').to_owned();
        // Warnings are left to the whole script, which would repeat them.
        let parsed = Monitor::default().lend(|| Script::parse(Source { name: String::new(), text: text.clone() }));
        let script = parsed.map_err(|error| node.locate(error.unplaced()))?;
        match script.ast.statements() {
            [Stmt::Assignment(_)] => {
                let error =
                    Error::input("an expression cannot assign").help("compare with `==`, or assign under `set`");
                return Err(node.locate(error));
            }
            [Stmt::Expr(_) | Stmt::FnCall(..) | Stmt::If(..) | Stmt::Switch(..) | Stmt::Block(_)] => {}
            _ => return Err(node.expected("one expression")),
        }
        self.check_names(&script, has_message).map_err(|error| node.locate(error))?;
        let unrepeatable_call = UNREPEATABLE.into_iter().find(|name| script.calls(name));
        Ok(RhaiExpression { text, node: node.clone(), unrepeatable_call })
    }

    fn check_names(&self, script: &Script, has_message: bool) -> Result<()> {
        let built_in = ["NEVER", "PI", "E"].into_iter().chain(has_message.then_some("message"));
        let known: Vec<&str> = self.0.iter().copied().chain(built_in).collect();
        let mut unknown = None;
        script.ast.walk(&mut |path: &[ASTNode<'_>]| {
            // A variable with an index is the expression's own, such as a closure's parameter.
            if let Some(ASTNode::Expr(Expr::Variable(variable, None, _))) = path.last()
                && variable.0.is_none()
                && !known.contains(&variable.1.as_str())
            {
                unknown = Some(variable.1.clone());
            }
            unknown.is_none()
        });
        match unknown.as_ref().map(|name| name.as_str()) {
            None => Ok(()),
            Some("message") => Err(Error::input("only an external transition has a `message`")
                .help("keep what is needed of it in a variable")),
            Some(name) => Err(Error::input(format!("there is no variable or constant `{name}`")).suggest(name, known)),
        }
    }
}

impl RhaiExpression {
    /// The guard of an internal transition is asked for the output, and again for the next state.
    pub(super) fn check_repeatable(&self) -> Result<()> {
        let Some(name) = self.unrepeatable_call else { return Ok(()) };
        let error = Error::input(format!("the guard of an internal transition cannot call `{name}`"));
        Err(self.node.locate(error.help("put its result in a variable on the way into the state, and test that")))
    }

    pub(super) fn mentions(&self, name: &str) -> bool {
        self.text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').any(|word| word == name)
    }

    /// As it can stand before more code on its line.
    pub(super) fn code(&self) -> String {
        if self.text.contains("//") { format!("{}\n", self.text) } else { self.text.clone() }
    }
}

fn is_plain_name(name: &str) -> bool {
    let is_reserved = rhai::is_valid_identifier(name) && !rhai::is_valid_function_name(name);
    rhai::is_valid_identifier(name) && !is_reserved && Token::lookup_symbol_from_syntax(name).is_none()
}

/// A key of a map, as Rhai writes it.
pub(super) fn map_key(name: &str) -> String {
    if is_plain_name(name) { name.to_owned() } else { quoted(name) }
}

pub(super) fn quoted(text: &str) -> String {
    let escape = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

pub(super) fn map_of(entries: impl Iterator<Item = (String, String)>) -> String {
    let entries: Vec<String> = entries.map(|(key, value)| format!("{}: {value}", map_key(&key))).collect();
    if entries.is_empty() { "#{}".to_owned() } else { format!("#{{ {} }}", entries.join(", ")) }
}

/// A setting's value as Rhai writes it.
pub(super) fn literal(node: &Node) -> String {
    match &node.item {
        Item::Null => "()".to_owned(),
        Item::Bool(flag) => flag.to_string(),
        Item::Int(int) => int.to_string(),
        Item::Float(float) if float.is_nan() => "(NEVER - NEVER)".to_owned(),
        Item::Float(float) => format!("{float:?}").replace("inf", "NEVER"),
        Item::Text(text) => quoted(text),
        Item::List(elements) => format!("[{}]", elements.iter().map(literal).collect::<Vec<_>>().join(", ")),
        Item::Table(entries) => map_of(entries.iter().map(|entry| (entry.key.clone(), literal(entry)))),
    }
}
