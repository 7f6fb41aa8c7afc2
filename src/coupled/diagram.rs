//! Drawings of coupled models, in the notation of DDML.

mod columns;
mod dot;
mod layout;
mod svg;

use super::network::{CouplingKind, Network};

/// Longer lines of text are cut short.
const LONGEST_LINE: usize = 48;

impl Network {
    /// A port's type as it is shown.
    fn type_label(&self, port: usize) -> String {
        if self.types.takes_any(port) { "any".to_owned() } else { shortened(&self.types.of(port).to_string()) }
    }

    /// The lines under a member's name: what it is, and its select flags.
    fn caption(&self, member: usize) -> Vec<String> {
        let names = |members: &[usize], between: &str| {
            members.iter().map(|&member| self.members[member].name.as_str()).collect::<Vec<_>>().join(between)
        };
        let mut lines: Vec<String> = self.members[member].caption.iter().map(|line| shortened(line)).collect();
        if let Some(ties) = &self.members[member].ties {
            for (imminent, winner) in &ties.rules {
                lines.push(format!("select {{{}}}: {}", names(imminent, ", "), self.members[*winner].name));
            }
            let order = if ties.priority.is_empty() { "by name".to_owned() } else { names(&ties.priority, " > ") };
            lines.push(format!("select {order}"));
        }
        lines
    }
}

fn shortened(line: &str) -> String {
    match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}

/// Text made safe for XML, and so for the labels of DOT.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\\' => format!("&#{};", u32::from(letter)),
        _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => '\u{fffd}'.to_string(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

impl CouplingKind {
    const ALL: [Self; 3] = [Self::Input, Self::Output, Self::Internal];

    fn name(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
            Self::Internal => "internal",
        }
    }

    fn color(self) -> &'static str {
        match self {
            Self::Input => "#1b6ca8",
            Self::Output => "#b5481a",
            Self::Internal => "#30363d",
        }
    }
}
