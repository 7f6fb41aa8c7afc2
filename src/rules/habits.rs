//! What people write out of habit from Python, NetLogo and other languages, and what to write in its place.

use std::ops::Range;

use rhai::{LexError, ParseErrorType};

use crate::base::error::Error;

const NETLOGO: &str =
    "a rule is `fn next(cell) { ... }`, which runs for every cell; loop with `for n in cell.neighbors { ... }`";

/// Words that begin or join something in other languages.
const KEYWORDS: [(&[&str], &str); 15] = [
    (&["def", "function", "func", "to-report"], "write a function as `fn next(cell) { ... }`"),
    (&["to", "ask", "patches-own", "with", "of"], NETLOGO),
    (&["class"], "declare each field as in `field(\"alive\", false);`, and write `fn next(cell) { ... }`"),
    (&["and"], "write `&&`"),
    (&["or"], "write `||`"),
    (&["not"], "write `!`"),
    (&["elif", "elseif"], "write `else if`"),
    (&["ifelse", "then", "?"], "write `if a { b } else { c }`"),
    (&["set"], "write `cell.heat = 1;`"),
    (
        &["var", "mut", "int", "float", "double"],
        "write `let a = 1;`; any variable can change, and has no declared type",
    ),
    (&["from"], "functions such as `exp` and `uniform` need no import"),
    (&["random-float"], "draw with `uniform(low, high)`"),
    (&["++", "--"], "write `+= 1` or `-= 1`"),
    (&["->"], "a function has no declared types"),
    (&["#"], "a comment begins with `//`, and a map with `#{`"),
];

/// Variables, modules and functions of other languages.
const NAMES: [(&[&str], &str); 11] = [
    (&["True", "False", "TRUE", "FALSE"], "write `true` or `false`"),
    (&["None", "NULL", "nobody"], "a field always has a value; a time that never comes is `NEVER`"),
    (&["inf", "Inf", "INFINITY"], "write `NEVER`"),
    (&["pass"], "leave the braces empty"),
    (&["math", "np", "numpy", "Math"], "functions have no prefix, as in `exp(x)` and `sqrt(x)`"),
    (&["random", "rand", "rand_float"], "draw with `uniform()`, `integer(low, high)` or `chance(probability)`"),
    (&["float"], "write `to_float(x)`"),
    (&["ticks"], "write `cell.time`"),
    (&["pxcor", "pycor"], "write `cell.x` and `cell.y`"),
    (&["self"], "write `cell` in a rule, and `this` in an atomic"),
    (&["cell"], "a function gets the cell as its argument, as in `fn next(cell) { ... }`"),
];

fn advice(table: &[(&[&str], &'static str)], word: &str) -> Option<&'static str> {
    table.iter().find(|(words, _)| words.contains(&word)).map(|&(_, advice)| advice)
}

/// What to write for an unknown name that another language has.
pub(super) fn advice_on_name(name: &str) -> Option<&'static str> {
    advice(&NAMES, name)
}

/// The likely cause of a syntax error that Rhai found at the bytes `found`, and where it lies.
pub(super) fn diagnose(text: &str, found: Range<usize>, error: &ParseErrorType) -> Option<(Error, Range<usize>)> {
    let (word, before) = (&text[found.clone()], &text[..found.start]);
    let line = before.rsplit('\n').next().unwrap_or_default().trim();
    let last_word =
        before.trim_end().rsplit(|letter: char| !letter.is_alphanumeric() && !"_-".contains(letter)).next()?;
    let last_end = before.trim_end().len();
    let foreign = |word: &str, span| {
        Some((Error::input(format!("Rhai has no `{word}` here")).help(advice(&KEYWORDS, word)?), span))
    };
    let here = |cause: &str, help: &str| Some((Error::input(cause).help(help), found.clone()));
    let lacks = |token: &str| matches!(error, ParseErrorType::MissingToken(missing, _) if missing == token);
    let last = foreign(last_word, last_end - last_word.len()..last_end).filter(|_| !line.is_empty());
    last.or_else(|| foreign(word, found.clone())).or_else(|| match word {
        _ if line.starts_with(';') => here("a comment does not begin with `;`", "write `//`"),
        _ if lacks(";") && line.is_empty() => unended_line(before),
        ":" if lacks("{") => here("a block does not begin with `:`", "put it in braces, as in `if a { ... }`"),
        ":" if line.starts_with("fn ") => here("a parameter has no declared type", "write `fn next(cell)`"),
        ":" if lacks(";") && line.contains('{') => here("braces alone are a block", "write a map as `#{ a: 1 }`"),
        "for" if !line.is_empty() && !lacks(";") => {
            here("Rhai has no comprehensions", "write `let sum = 0.0; for n in cell.neighbors { sum += n.heat; }`")
        }
        "if" if lacks(";") && text[found.end..].lines().next().is_some_and(|rest| !rest.contains('{')) => {
            here("a condition does not follow its value", "write `if a { b } else { c }`")
        }
        _ if lacks("]") && line.starts_with("if ") && line.contains(" [") => {
            here("square brackets are not a block", "put it in braces, as in `if a { ... }`")
        }
        _ if lacks(";") && line.strip_prefix("let ").is_some_and(|name| name.trim() == last_word) => {
            here("a variable's value follows `=`", "write `let a = 1;`")
        }
        "," if lacks(";") && last_word.parse::<u64>().is_ok() => here("a number has no comma", "write `0.5`"),
        "." if text[found.end..].starts_with(|next: char| next.is_ascii_digit()) => {
            here("a number does not begin with its point", "write `0.5`")
        }
        _ if matches!(error, ParseErrorType::BadInput(LexError::MalformedChar(_))) => {
            here("single quotes are for one character", "put text in double quotes")
        }
        _ => None,
    })
}

/// Rhai notices a missing semicolon at the next statement, which follows `before`.
fn unended_line(before: &str) -> Option<(Error, Range<usize>)> {
    let line = before.lines().rfind(|line| !line.trim().is_empty() && !line.trim().starts_with("//"))?;
    let (code, comment) = line.split_once("//").unwrap_or((line, ""));
    let end = line.as_ptr().addr() - before.as_ptr().addr() + code.trim_end().len();
    let help = if comment.trim_end().ends_with(';') { "`//` begins a comment; divide with `/`" } else { "add it here" };
    Some((Error::input("this statement does not end in `;`").help(help), end..end))
}
