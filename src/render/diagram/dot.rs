//! A model in the language of Graphviz, which lays it out itself.

use super::{escaped, shortened, states};
use crate::scenario::coupled::network::{CouplingKind, MemberKind, Network, ROOT};
use crate::scenario::coupled::states::StateDiagram;

impl Network {
    /// The model as DOT. That has no dash-dotted line, so input couplings are dotted.
    pub(crate) fn to_dot(&self) -> String {
        let mut lines = vec![
            "digraph {".to_owned(),
            "graph [rankdir=LR, fontname=monospace, labeljust=l, style=rounded];".to_owned(),
            "edge [penwidth=1.5];".to_owned(),
            "node [shape=plain, fontname=monospace, fontsize=11];".to_owned(),
        ];
        self.declare(ROOT, &mut lines);
        for coupling in self.couplings() {
            let style = match coupling.kind {
                CouplingKind::Input => "dotted",
                CouplingKind::Output => "dashed",
                CouplingKind::Internal => "solid",
            };
            let (from, to, color) = (self.end_name(coupling.from), self.end_name(coupling.to), coupling.kind.color());
            lines.push(format!("{from}:e -> {to}:w [style={style}, color=\"{color}\"];"));
        }
        for (number, (path, diagram)) in self.diagrams().enumerate() {
            declare_states(number, &path, diagram, &mut lines);
        }
        lines.join("\n  ") + "\n}\n"
    }

    fn declare(&self, member: usize, lines: &mut Vec<String>) {
        let caption = notes(&self.caption(member));
        let heading = format!("<b>{} </b>{caption}", escaped(&self.members[member].name));
        if self.members[member].role != MemberKind::Coupled {
            return lines.push(format!("m{member} [label=<{}>];", self.table(member, &heading)));
        }
        lines.push(format!("subgraph cluster_{member} {{ label=<{heading}>;"));
        for port in self.members[member].ports.clone() {
            lines.push(format!("p{port} [shape=box, label=<{}>];", self.port_label(port)));
        }
        self.members[member].children.iter().for_each(|&child| self.declare(child, lines));
        lines.push("}".to_owned());
    }

    fn table(&self, member: usize, heading: &str) -> String {
        let [inputs, outputs] = [true, false].map(|inputs| self.ports_of(member, inputs).collect::<Vec<_>>());
        let cell = |port: Option<&usize>| match port {
            Some(&port) => format!("<td port=\"p{port}\">{}</td>", self.port_label(port)),
            None => "<td></td>".to_owned(),
        };
        let row = |row: usize| format!("<tr>{}{}</tr>", cell(inputs.get(row)), cell(outputs.get(row)));
        let rows: String = (0..inputs.len().max(outputs.len())).map(row).collect();
        let color = if self.members[member].role == MemberKind::Space { "#e6f6e9" } else { "#fff8e3" };
        format!(
            "<table border=\"0\" cellborder=\"1\" cellspacing=\"0\" cellpadding=\"4\" bgcolor=\"{color}\">\
             <tr><td colspan=\"2\">{heading}</td></tr>{rows}</table>"
        )
    }

    fn port_label(&self, port: usize) -> String {
        [escaped(&self.ports[port].spec.name), notes(&self.type_lines(port))].concat()
    }

    fn end_name(&self, port: usize) -> String {
        let member = self.ports[port].member;
        if self.members[member].role == MemberKind::Coupled { format!("p{port}") } else { format!("m{member}:p{port}") }
    }
}

fn declare_states(number: usize, path: &str, diagram: &StateDiagram, lines: &mut Vec<String>) {
    lines.push(format!("subgraph cluster_states_{number} {{ label=<<b>{} </b>>;", escaped(path)));
    lines.push(format!("s{number} [shape=point]; s{number} -> s{number}_{};", diagram.initial));
    for (index, state) in diagram.states.iter().enumerate() {
        let label = escaped(&state.name) + &notes(&[shortened(&state.label())]);
        lines.push(format!("s{number}_{index} [shape=box, style=rounded, label=<{label}>];"));
    }
    for arrow in &diagram.arrows {
        let (style, label) = (if arrow.on.is_some() { "solid" } else { "dashed" }, notes(&states::label(arrow)));
        let [from, to] = [arrow.from, arrow.to].map(|state| format!("s{number}_{state}"));
        lines.push(format!("{from} -> {to} [style={style}, fontname=monospace, label=< {label}>];"));
    }
    lines.push("}".to_owned());
}

fn notes(lines: &[String]) -> String {
    lines.iter().map(|line| format!("<br/><font point-size=\"9\">{}</font>", escaped(line))).collect()
}
