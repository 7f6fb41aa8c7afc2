//! Drawings of coupled models, in the notation of DDML.

mod columns;
mod dot;
mod layout;
mod states;
mod svg;

use crate::scenario::coupled::network::{CouplingKind, Network};

/// Longer lines of text are cut short.
const LONGEST_LINE: usize = 48;
const MOST_FIELDS: usize = 8;

impl Network {
    /// The lines under a port's name: its type.
    pub(crate) fn type_lines(&self, port: usize) -> Vec<String> {
        let carries = self.types.of(port);
        let mut lines: Vec<String> = carries.field_labels().iter().map(|label| shortened(label)).collect();
        if lines.len() > MOST_FIELDS {
            let hidden = lines.split_off(MOST_FIELDS - 1).len();
            lines.push(format!("and {hidden} more"));
        } else if lines.is_empty() {
            lines.push(if self.types.takes_any(port) { "any" } else { "no fields" }.to_owned());
        }
        lines.extend(carries.address_label());
        lines
    }

    /// The lines under a member's name: what it is, and its select flags.
    pub(crate) fn caption(&self, member: usize) -> Vec<String> {
        let names = |members: &[usize], between: &str| {
            members.iter().map(|&member| self.members[member].name.as_str()).collect::<Vec<_>>().join(between)
        };
        let said = self.members[member].caption.iter().filter(|&line| *line != self.members[member].name);
        let mut lines: Vec<String> = said.map(|line| shortened(line)).collect();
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
