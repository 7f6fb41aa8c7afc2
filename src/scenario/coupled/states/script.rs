//! Writes a state diagram as an atomic script, and remembers which key each line comes from.

use super::expression::{RhaiExpression, literal, map_key, map_of, quoted};
use super::{Arrow, Payload, StateDiagram};
use crate::base::field::Kind;
use crate::scenario::Node;
use crate::scenario::coupled::part::Typing;

pub(super) struct DiagramScript {
    pub(super) text: String,
    /// By line. None for a line that the diagram as a whole gives.
    pub(super) origins: Vec<Option<Node>>,
}

struct Scribe<'a> {
    diagram: &'a StateDiagram,
    script: DiagramScript,
}

impl StateDiagram {
    /// The atomic script that behaves as this does.
    pub(crate) fn to_script(&self) -> String {
        self.transcribe().text
    }

    pub(super) fn transcribe(&self) -> DiagramScript {
        let mut scribe = Scribe { diagram: self, script: DiagramScript { text: String::new(), origins: Vec::new() } };
        scribe.declarations();
        scribe.time_advance();
        scribe.output();
        scribe.internal();
        if self.arrows.iter().any(|arrow| arrow.on.is_some()) {
            scribe.external();
        }
        scribe.script
    }
}

impl<'a> Scribe<'a> {
    fn write(&mut self, lines: &str, origin: Option<&Node>) {
        for line in lines.split('\n') {
            self.script.text.extend([line, "\n"]);
            self.script.origins.push(origin.cloned());
        }
    }

    fn plain(&mut self, lines: &str) {
        self.write(lines, None);
    }

    fn name(&self, state: usize) -> String {
        quoted(&self.diagram.states[state].name)
    }

    fn declarations(&mut self) {
        let diagram = self.diagram;
        self.plain(&format!("// The state diagram `{}`, as an atomic script.\n", diagram.place.key.escape_debug()));
        for constant in &diagram.constants {
            self.write(&format!("const {} = {};", constant.key, literal(constant)), Some(constant));
        }
        for (spec, node) in &diagram.ports {
            let fields = match &spec.typing {
                Typing::Fixed(carries) => {
                    let fields = carries.fields.iter().map(|field| (field.name.clone(), example(&field.kind)));
                    format!(", {}", map_of(fields))
                }
                _ => String::new(),
            };
            let direction = if spec.is_input { "input" } else { "output" };
            self.write(&format!("{direction}_port({}{fields});", quoted(&spec.name)), Some(node));
        }
        self.plain(&format!("state(\"state\", {});", self.name(diagram.initial)));
        for variable in &diagram.variables {
            self.write(&format!("state({}, {});", quoted(&variable.key), literal(variable)), Some(variable));
        }
    }

    /// Expressions read copies of the variables, so all of a transition's assignments see the old values.
    fn open(&mut self, heading: &str, expressions: impl Iterator<Item = &'a RhaiExpression> + Clone) {
        self.plain(&format!("\n{heading} {{"));
        for Node { key, .. } in &self.diagram.variables {
            if expressions.clone().any(|expression| expression.mentions(key)) {
                self.plain(&format!("    let {key} = this.{key};"));
            }
        }
    }

    fn time_advance(&mut self) {
        let states = &self.diagram.states;
        self.open("fn time_advance()", states.iter().filter_map(|state| state.after.as_ref()));
        self.plain("    switch this.state {");
        for state in states {
            let time = state.after.as_ref().map_or("NEVER".to_owned(), RhaiExpression::code);
            let origin = state.after.as_ref().map(|after| &after.node);
            self.write(&format!("        {} => {time},", quoted(&state.name)), origin);
        }
        self.plain("    }\n}");
    }

    fn condition(&mut self, arrow: &Arrow) {
        let port = arrow.on.iter().map(|port| format!(" && port == {}", quoted(port)));
        let guard = arrow.guard.iter().map(|guard| format!(" && ({})", guard.code()));
        let more: String = port.chain(guard).collect();
        let origin = arrow.guard.as_ref().map_or(&arrow.place, |guard| &guard.node);
        self.write(&format!("    if this.state == {}{more} {{", self.name(arrow.from)), Some(origin));
    }

    fn output(&mut self) {
        let internal = || self.diagram.arrows.iter().filter(|arrow| arrow.on.is_none());
        let is_heard = |arrow: &&Arrow| internal().any(|other| other.from == arrow.from && !other.sends.is_empty());
        let arrows: Vec<&'a Arrow> = internal().filter(is_heard).collect();
        if arrows.is_empty() {
            return;
        }
        let sent = arrows.iter().flat_map(|&arrow| &arrow.sends).flat_map(|(_, payload)| match payload {
            Payload::Whole(message) => std::slice::from_ref(message),
            Payload::Fields(fields) => fields,
        });
        self.open("fn output()", sent.chain(arrows.iter().flat_map(|&arrow| &arrow.guard)));
        for arrow in arrows {
            self.condition(arrow);
            for (port, payload) in &arrow.sends {
                let message = match payload {
                    Payload::Whole(message) => message.code(),
                    Payload::Fields(fields) => map_of(fields.iter().map(|set| (set.node.key.clone(), set.code()))),
                };
                self.write(&format!("        send({}, {message});", quoted(&port.key)), Some(port));
            }
            self.plain("        return;\n    }");
        }
        self.plain("}");
    }

    fn transitions(&mut self, heading: &str, are_external: bool) {
        let arrows = self.diagram.arrows.iter().filter(move |arrow| arrow.on.is_some() == are_external);
        self.open(heading, arrows.clone().flat_map(|arrow| arrow.guard.iter().chain(&arrow.sets)));
        for arrow in arrows {
            self.condition(arrow);
            for set in &arrow.sets {
                self.write(&format!("        this.{} = {};", set.node.key, set.code()), Some(&set.node));
            }
            if arrow.to != arrow.from {
                self.plain(&format!("        this.state = {};", self.name(arrow.to)));
            }
            let answer = if are_external { format!(" {}", !arrow.keeps_schedule) } else { String::new() };
            self.plain(&format!("        return{answer};\n    }}"));
        }
    }

    fn internal(&mut self) {
        self.transitions("fn internal()", false);
        self.plain("    throw `the time of the state \"${this.state}\" is up, and no internal transition applies`;\n}");
    }

    fn external(&mut self) {
        self.plain("\nfn external(inputs) {\n    if !this.receive(inputs) { keep_schedule(); }\n}");
        if self.diagram.is_external_first {
            self.plain("\nfn confluent(inputs) {\n    if !this.receive(inputs) { this.internal(); }\n}");
        }
        self.plain("\n// Says whether any message has started a state's time afresh.\nfn receive(inputs) {");
        self.plain("    let restarts = false;");
        for (spec, _) in self.diagram.ports.iter().filter(|(spec, _)| spec.is_input) {
            let port = quoted(&spec.name);
            let bag = if map_key(&spec.name) == port { format!("[{port}]") } else { format!(".{}", spec.name) };
            self.plain(&format!("    for message in inputs{bag} {{ restarts |= this.accept({port}, message); }}"));
        }
        self.plain("    restarts\n}");
        self.transitions("fn accept(port, message)", true);
        self.plain("    false\n}");
    }
}

/// A default that gives a script's field this kind.
fn example(kind: &Kind) -> String {
    match kind {
        Kind::Bool => "false".to_owned(),
        Kind::Int { .. } => "0".to_owned(),
        Kind::Float => "0.0".to_owned(),
        Kind::Category(names) => format!("[{}]", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ")),
    }
}
