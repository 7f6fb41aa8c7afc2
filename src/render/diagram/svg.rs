//! A laid-out model as SVG.

use glam::{DVec2, dvec2};

use super::layout::{Diagram, LINE, NOTE_SIZE, PAD, PORT_SIZE, TITLE_SIZE, TYPE_LINE, Wire, text_width};
use super::{escaped, states};
use crate::scenario::coupled::network::{CouplingKind, MemberKind, Network, ROOT};

const MARGIN: f64 = 20.0;
const LEGEND_SAMPLE: f64 = 46.0;
/// Half the side of a port's square.
const PORT: f64 = 4.0;
const CORNER: f64 = 7.0;
pub(super) const INK: &str = "#1f2328";
pub(super) const FAINT: &str = "#59636e";

struct SvgText<'a> {
    network: &'a Network,
    boxes: String,
    /// Drawn over the boxes, and under the ports.
    wires: String,
    ports: String,
}

impl Network {
    /// The model as a picture that needs nothing else.
    pub(crate) fn to_svg(&self) -> String {
        let diagram = Diagram::new(self, ROOT);
        let mut svg = SvgText { network: self, boxes: String::new(), wires: String::new(), ports: String::new() };
        svg.draw(&diagram, DVec2::splat(MARGIN), 0);
        let legend_end = svg.legend(dvec2(MARGIN, diagram.size.y + 2.0 * MARGIN));
        let (mut width, mut height) =
            ((diagram.size.x + MARGIN).max(legend_end) + MARGIN, diagram.size.y + 3.0 * MARGIN);
        for (path, states) in self.diagrams() {
            let (drawing, corner) = states::draw(&path, states, dvec2(MARGIN, height));
            svg.ports += &drawing;
            (width, height) = (width.max(corner.x + MARGIN), corner.y + MARGIN);
        }
        let arrow = |kind: CouplingKind| {
            format!(
                "<marker id=\"to-{}\" markerUnits=\"userSpaceOnUse\" markerWidth=\"9\" markerHeight=\"8\" refX=\"{}\" \
                 refY=\"4\" orient=\"0\"><path d=\"M0 0L9 4L0 8Z\" fill=\"{}\"/></marker>\n",
                kind.name(),
                9.0 + PORT,
                kind.color()
            )
        };
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"Menlo, Consolas, 'DejaVu Sans Mono', monospace\">\n\
             <title>{}</title>\n<defs>\n{}</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}{}{}</svg>\n",
            escaped(&self.members[ROOT].name),
            CouplingKind::ALL.map(arrow).concat() + self.diagrams().next().map_or("", |_| states::ARROWHEAD),
            svg.boxes,
            svg.wires,
            svg.ports,
        )
    }
}

impl SvgText<'_> {
    fn draw(&mut self, diagram: &Diagram, corner: DVec2, depth: usize) {
        let member = &self.network.members[diagram.member];
        let (fill, stroke) = match member.role {
            MemberKind::Coupled => (["#fbfcfd", "#f0f3f6"][depth % 2], "#818b98"),
            MemberKind::Space => ("#e6f6e9", "#2f7d43"),
            MemberKind::Atomic { .. } => ("#fff8e3", "#9a7414"),
        };
        let (DVec2 { x, y }, DVec2 { x: width, y: height }) = (corner, diagram.size);
        self.boxes += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"6\" fill=\"{fill}\" \
             stroke=\"{stroke}\"/>\n<path d=\"M{x:.1} {:.1}h{width:.1}\" stroke=\"{stroke}\" stroke-opacity=\"0.4\"/>\n",
            y + diagram.header
        );
        self.boxes += &text(&member.name, corner + dvec2(PAD, 20.0), TITLE_SIZE, INK, " font-weight=\"bold\"");
        for (line, words) in (1..).zip(&diagram.caption) {
            self.boxes += &text(words, corner + dvec2(PAD, 21.0 + LINE * f64::from(line)), NOTE_SIZE, FAINT, "");
        }
        for (port, &height) in member.ports.clone().zip(&diagram.ports) {
            let side = if self.network.ports[port].spec.is_input { 0.0 } else { width };
            self.port(port, corner + dvec2(side, height), stroke, member.role == MemberKind::Coupled);
        }
        diagram.children.iter().for_each(|(place, child)| self.draw(child, corner + *place, depth + 1));
        diagram.wires.iter().for_each(|wire| self.wire(wire, corner));
    }

    /// In a coupled model a wire runs between the port's name and its type.
    fn port(&mut self, port: usize, at: DVec2, color: &str, has_wire: bool) {
        let spec = &self.network.ports[port].spec;
        let (inwards, anchor) = if spec.is_input { (PAD, "") } else { (-PAD, " text-anchor=\"end\"") };
        let [above, below] = if has_wire { [-7.0, 15.0] } else { [-1.0, 12.0] };
        let DVec2 { x, y } = at - PORT;
        let side = 2.0 * PORT;
        self.ports +=
            &format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{side}\" height=\"{side}\" fill=\"{color}\"/>\n");
        self.ports += &text(&spec.name, at + dvec2(inwards, above), PORT_SIZE, INK, anchor);
        for (line, words) in (0..).zip(self.network.type_lines(port)) {
            let place = at + dvec2(inwards, below + TYPE_LINE * f64::from(line));
            self.ports += &text(&words, place, NOTE_SIZE, FAINT, anchor);
        }
    }

    fn wire(&mut self, wire: &Wire, corner: DVec2) {
        let dashes = match wire.kind {
            CouplingKind::Input => " stroke-dasharray=\"10 3 2 3 2 3\"",
            CouplingKind::Output => " stroke-dasharray=\"6 4\"",
            CouplingKind::Internal => "",
        };
        let mut points: Vec<DVec2> = wire.points.iter().map(|&point| point + corner).collect();
        points.dedup();
        let (name, color, path) = (wire.kind.name(), wire.kind.color(), smoothed(&points));
        self.wires += &format!(
            "<path class=\"{name}\" d=\"{path}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"1.5\"{dashes} \
             marker-end=\"url(#to-{name})\"/>\n"
        );
    }

    /// Returns how far to the right it reaches.
    fn legend(&mut self, mut at: DVec2) -> f64 {
        for kind in CouplingKind::ALL {
            if self.network.couplings().any(|coupling| coupling.kind == kind) {
                let label = format!("{} coupling", kind.name());
                self.wire(&Wire { kind, points: vec![DVec2::ZERO, dvec2(LEGEND_SAMPLE, 0.0)] }, at);
                self.ports += &text(&label, at + dvec2(LEGEND_SAMPLE + 6.0, 4.0), NOTE_SIZE, FAINT, "");
                at.x += LEGEND_SAMPLE + text_width(&label, NOTE_SIZE) + 30.0;
            }
        }
        at.x
    }
}

pub(super) fn text(words: &str, at: DVec2, size: f64, color: &str, more: &str) -> String {
    let words = escaped(words);
    format!("<text x=\"{:.1}\" y=\"{:.1}\" font-size=\"{size}\" fill=\"{color}\"{more}>{words}</text>\n", at.x, at.y)
}

/// Path data in which slanted pieces are S-curves, and right angles are rounded.
pub(super) fn smoothed(points: &[DVec2]) -> String {
    let show = |point: DVec2| format!("{:.1} {:.1}", point.x, point.y);
    let mut path = format!("M{}", show(points[0]));
    for (index, pair) in points.windows(2).enumerate() {
        let (from, to) = (pair[0], pair[1]);
        let turn = points.get(index + 2).filter(|&&next| (to - from).dot(next - to) == 0.0);
        path += &if let Some(&next) = turn {
            format!("L{}Q{} {}", show(to.move_towards(from, CORNER)), show(to), show(to.move_towards(next, CORNER)))
        } else if from.x != to.x && from.y != to.y {
            // The level end leaves room for an arrowhead.
            let (end, middle) = (to - dvec2(PAD, 0.0), (from.x + to.x - PAD) / 2.0);
            format!("C{} {} {}L{}", show(from.with_x(middle)), show(to.with_x(middle)), show(end), show(to))
        } else {
            format!("L{}", show(to))
        };
    }
    path
}
