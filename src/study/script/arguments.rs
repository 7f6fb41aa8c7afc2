//! A script's arguments: `NAME=VALUE` after its name on the command line.

use rhai::{Dynamic, Engine};

use crate::base::error::{Error, Result};
use crate::models::catalog::Parameter;
use crate::rules::{Outcome, Script, from_toml, to_toml};
use crate::scenario::Node;

/// Registers `argument`, and refuses before anything runs an argument that the script would never ask for.
pub(super) fn register(engine: &mut Engine, script: &Script, arguments: &[String]) -> Result<()> {
    if let Some(known) = script.first_arguments("argument").filter(|_| !script.source.text.contains("ARGUMENTS")) {
        for argument in arguments {
            match argument.split_once('=') {
                Some((name, _)) if known.iter().any(|known| known == name) => {}
                Some((name, _)) => {
                    return Err(Error::input(format!("the script has no argument `{name}`")).suggest(name, &known));
                }
                None => {
                    return Err(Error::input(format!("the script takes NAME=VALUE, not `{argument}`"))
                        .suggest(argument, &known));
                }
            }
        }
    }
    let arguments = arguments.to_vec();
    engine.register_fn("argument", move |name: &str, default: Dynamic| -> Outcome<Dynamic> {
        let Some(text) = arguments.iter().rev().find_map(|argument| argument.strip_prefix(name)?.strip_prefix('='))
        else {
            return Ok(default);
        };
        let wanted = Parameter { name: name.to_owned(), default: to_toml(&default)?, about: String::new() };
        let given = if default.is_string() { text.into() } else { Node::from_flag(text, name).to_toml() };
        let in_words = |error: Error| Error::input(error.message().replacen("parameter", "argument", 1));
        Ok(from_toml(&wanted.conform(&given).map_err(in_words)?))
    });
    Ok(())
}
