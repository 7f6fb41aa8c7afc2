//! Where boxes, ports and wires go. Boxes stand in columns; wires that lead back run underneath them.

use glam::{DVec2, dvec2};
use rustc_hash::FxHashMap;

use super::columns::columns;
use crate::scenario::coupled::network::{Coupling, CouplingKind, MemberKind, Network};

pub(super) const TITLE_SIZE: f64 = 14.0;
pub(super) const PORT_SIZE: f64 = 12.0;
pub(super) const NOTE_SIZE: f64 = 11.0;
pub(super) const LINE: f64 = 15.0;
pub(super) const PAD: f64 = 12.0;
pub(super) const TYPE_LINE: f64 = 13.0;
/// From the top of a port's label to the port.
const PORT_DEPTH: f64 = 18.0;
/// Between boxes in a column.
const GAP: f64 = 18.0;
/// Between parallel wires.
const TRACK: f64 = 12.0;
/// The width in which wires bend from one column to the next.
const BEND: f64 = 64.0;

/// A member as it is drawn. Positions are relative to its top left corner.
#[derive(Default)]
pub(super) struct Diagram {
    pub(super) member: usize,
    pub(super) size: DVec2,
    pub(super) caption: Vec<String>,
    /// The height of the compartment with the name and caption.
    pub(super) header: f64,
    /// The height of each port, in the member's order.
    pub(super) ports: Vec<f64>,
    pub(super) children: Vec<(DVec2, Diagram)>,
    pub(super) wires: Vec<Wire>,
}

pub(super) struct Wire {
    pub(super) kind: CouplingKind,
    pub(super) points: Vec<DVec2>,
}

/// The width of a text in a monospaced font.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| if letter >= '\u{2e80}' { 1.05 } else { 0.61 }).sum::<f64>() * size
}

impl Diagram {
    pub(super) fn new(network: &Network, member: usize) -> Self {
        let caption = network.caption(member);
        let mut diagram = Self { member, header: 30.0 + LINE * caption.len() as f64, caption, ..Self::default() };
        let lines = diagram.caption.iter().map(|line| text_width(line, NOTE_SIZE));
        let least_width = lines.fold(text_width(&network.members[member].name, TITLE_SIZE), f64::max) + 2.0 * PAD;
        diagram.ports = vec![0.0; network.members[member].ports.len()];
        if network.members[member].role == MemberKind::Coupled {
            Board::new(network, member).fill(&mut diagram, least_width);
            return diagram;
        }
        let mut rows = [0.0_f64; 2];
        for (height, port) in diagram.ports.iter_mut().zip(network.members[member].ports.clone()) {
            let row = &mut rows[usize::from(network.ports[port].spec.is_input)];
            *height = diagram.header + *row + PORT_DEPTH;
            *row += label_height(network, port);
        }
        let labels = label_width(network, member, true) + label_width(network, member, false);
        diagram.size = dvec2(least_width.max(labels + 2.0 * PAD), diagram.header + rows[0].max(rows[1]) + 4.0);
        diagram
    }
}

fn label_height(network: &Network, port: usize) -> f64 {
    PORT_DEPTH + 5.0 + TYPE_LINE * network.type_lines(port).len() as f64
}

/// The room that the labels of a member's inputs or outputs take.
fn label_width(network: &Network, member: usize, inputs: bool) -> f64 {
    let width = |port: usize| {
        let lines = network.type_lines(port).into_iter().map(|line| text_width(&line, NOTE_SIZE));
        lines.fold(text_width(&network.ports[port].spec.name, PORT_SIZE), f64::max) + PAD
    };
    network.ports_of(member, inputs).map(width).fold(0.0, f64::max)
}

/// Something that takes room in a column: a component, a port of the coupled model, or a wire that passes through.
struct DiagramItem {
    column: usize,
    size: DVec2,
    top: f64,
}

/// A point on an item's edge, `depth` below its top.
#[derive(Clone, Copy)]
struct Pin {
    item: usize,
    depth: f64,
}

/// The inside of a coupled model, while it is laid out.
struct Board<'a> {
    network: &'a Network,
    member: usize,
    diagrams: Vec<Diagram>,
    /// The components come first.
    items: Vec<DiagramItem>,
    pins: FxHashMap<usize, Pin>,
    /// The pins that each forward wire passes, one in every column.
    forward: Vec<(CouplingKind, Vec<Pin>)>,
    backward: Vec<[Pin; 2]>,
    last_column: usize,
}

impl<'a> Board<'a> {
    fn new(network: &'a Network, member: usize) -> Self {
        let children = &network.members[member].children;
        let diagrams: Vec<Diagram> = children.iter().map(|&child| Diagram::new(network, child)).collect();
        let columns = child_columns(network, member);
        let last_column = columns.iter().max().map_or(1, |column| column + 2);
        let (mut items, mut pins) = (Vec::new(), FxHashMap::default());
        for (diagram, column) in diagrams.iter().zip(columns) {
            let ports = network.members[diagram.member].ports.clone().zip(&diagram.ports);
            pins.extend(ports.map(|(port, &depth)| (port, Pin { item: items.len(), depth })));
            items.push(DiagramItem { column: column + 1, size: diagram.size, top: 0.0 });
        }
        for (inputs, column) in [(true, 0), (false, last_column)] {
            let width = label_width(network, member, inputs);
            for port in network.ports_of(member, inputs) {
                pins.insert(port, Pin { item: items.len(), depth: PORT_DEPTH });
                items.push(DiagramItem { column, size: dvec2(width, label_height(network, port)), top: 0.0 });
            }
        }
        let mut board = Self { network, member, diagrams, items, pins, forward: vec![], backward: vec![], last_column };
        let mut passages = FxHashMap::default();
        network.members[member].couplings.iter().for_each(|coupling| board.add_wire(coupling, &mut passages));
        board
    }

    /// Wires from one port share their passages through columns.
    fn add_wire(&mut self, coupling: &Coupling, passages: &mut FxHashMap<(usize, usize), Pin>) {
        let ends = [coupling.from, coupling.to].map(|port| self.pins[&port]);
        let [first, last] = ends.map(|pin| self.items[pin.item].column);
        if first >= last {
            return self.backward.push(ends);
        }
        let mut pins = vec![ends[0]];
        pins.extend((first + 1..last).map(|column| {
            *passages.entry((coupling.from, column)).or_insert_with(|| {
                self.items.push(DiagramItem { column, size: DVec2::ZERO, top: 0.0 });
                Pin { item: self.items.len() - 1, depth: 0.0 }
            })
        }));
        pins.push(ends[1]);
        self.forward.push((coupling.kind, pins));
    }

    fn height(&self, pin: Pin) -> f64 {
        self.items[pin.item].top + pin.depth
    }

    /// Sweeps to and fro, moving each item to where its wires would be level.
    fn stack_columns(&mut self) {
        let mut ties = vec![Vec::new(); self.items.len()];
        for pair in self.forward.iter().flat_map(|(_, pins)| pins.windows(2)) {
            ties[pair[0].item].push((pair[0], pair[1]));
            ties[pair[1].item].push((pair[1], pair[0]));
        }
        let mut stacks = vec![Vec::new(); self.last_column + 1];
        self.items.iter().enumerate().for_each(|(index, item)| stacks[item.column].push(index));
        let (rightwards, leftwards) =
            ((0..=self.last_column).map(|c| (c, true)), (0..self.last_column).rev().map(|c| (c, false)));
        for (column, looks_left) in rightwards.clone().chain(leftwards).chain(rightwards.skip(1)).chain([(0, false)]) {
            let wish = |&item: &usize| {
                let facing = ties[item].iter().filter(|(_, far)| (self.items[far.item].column < column) == looks_left);
                let mut tops: Vec<f64> = facing.map(|&(near, far)| self.height(far) - near.depth).collect();
                tops.sort_by(f64::total_cmp);
                (item, tops.get(tops.len().saturating_sub(1) / 2).copied().unwrap_or(self.items[item].top))
            };
            let wishes = stacks[column].iter().map(wish).collect();
            self.stack(wishes);
        }
    }

    /// Puts the items of one column as near as they fit to the tops that they wish for.
    fn stack(&mut self, mut wishes: Vec<(usize, f64)>) {
        let middle = |&(item, top): &(usize, f64)| top + self.items[item].size.y / 2.0;
        wishes.sort_by(|a, b| middle(a).total_cmp(&middle(b)));
        let (mut floor, mut pushes) = (f64::NEG_INFINITY, Vec::new());
        for &(item, wish) in &wishes {
            let item = &mut self.items[item];
            item.top = wish.max(floor);
            floor = item.top + item.size.y + GAP;
            pushes.push(item.top - wish);
        }
        pushes.sort_by(f64::total_cmp);
        wishes.iter().for_each(|&(item, _)| self.items[item].top -= pushes[(pushes.len() - 1) / 2]);
    }

    /// Each column's left and right edge, and how far beyond those the tracks of backward wires reach.
    fn spans(&self) -> Vec<[f64; 4]> {
        let (mut widths, mut tracks) = (vec![0.0_f64; self.last_column + 1], vec![[0.0; 2]; self.last_column + 1]);
        self.items.iter().for_each(|item| widths[item.column] = widths[item.column].max(item.size.x));
        for [from, to] in &self.backward {
            tracks[self.items[to.item].column][0] += TRACK;
            tracks[self.items[from.item].column][1] += TRACK;
        }
        let mut x = 0.0;
        let span = |column: usize| {
            let [before, after] = tracks[column].map(|room| if room > 0.0 { room + TRACK } else { 0.0 });
            let span = [x, x + before, x + before + widths[column], x + before + widths[column] + after];
            let is_beside_nothing = (column == 0 && widths[0] == 0.0) || widths.get(column + 1) == Some(&0.0);
            x = span[3] + if is_beside_nothing { GAP } else { BEND };
            span
        };
        (0..=self.last_column).map(span).collect()
    }

    fn fill(mut self, diagram: &mut Diagram, least_width: f64) {
        self.stack_columns();
        let highest = self.items.iter().map(|item| item.top).fold(f64::INFINITY, f64::min);
        self.items.iter_mut().for_each(|item| item.top += diagram.header + GAP - highest);
        let spans = self.spans();
        let width = least_width.max(spans[self.last_column][3]);
        let sides = |item: &DiagramItem| match spans[item.column] {
            _ if item.column == 0 => [0.0; 2],
            _ if item.column == self.last_column => [width; 2],
            [_, left, right, _] => [-1.0, 1.0].map(|side| (left + right + side * item.size.x) / 2.0),
        };
        let edge = |pin: Pin, side: usize| dvec2(sides(&self.items[pin.item])[side], self.height(pin));
        let beside = |pin: Pin, side: usize| dvec2(spans[self.items[pin.item].column][side], self.height(pin));
        for (kind, pins) in &self.forward {
            let bends = pins.windows(2).flat_map(|pair| [beside(pair[0], 3), beside(pair[1], 0)]);
            let points = [edge(pins[0], 1)].into_iter().chain(bends).chain([edge(pins[pins.len() - 1], 0)]).collect();
            diagram.wires.push(Wire { kind: *kind, points });
        }
        let mut bottom = self.items.iter().map(|item| item.top + item.size.y).fold(diagram.header, f64::max);
        let mut backward = self.backward.clone();
        // Short and low wires take the inner tracks, which spares crossings.
        let reach = |[from, to]: &[Pin; 2]| self.items[from.item].column - self.items[to.item].column;
        backward.sort_by(|a, b| reach(a).cmp(&reach(b)).then(self.height(b[1]).total_cmp(&self.height(a[1]))));
        let mut used = vec![[TRACK / 2.0; 2]; self.last_column + 1];
        for [from, to] in backward {
            let mut track = |pin: Pin, side: usize| {
                let used = &mut used[self.items[pin.item].column][side];
                *used += TRACK;
                beside(pin, side + 1) + dvec2(if side == 0 { -*used } else { *used }, 0.0)
            };
            let (down, up) = (track(from, 1), track(to, 0));
            bottom += GAP;
            let points = vec![edge(from, 1), down, down.with_y(bottom), up.with_y(bottom), up, edge(to, 0)];
            diagram.wires.push(Wire { kind: CouplingKind::Internal, points });
        }
        diagram.size = dvec2(width, bottom + GAP);
        diagram.ports =
            self.network.members[self.member].ports.clone().map(|port| self.height(self.pins[&port])).collect();
        let corners: Vec<DVec2> = self.items.iter().map(|item| dvec2(sides(item)[0], item.top)).collect();
        diagram.children = corners.into_iter().zip(self.diagrams).collect();
    }
}

/// The column of each component of a coupled model. Those that nothing inside feeds, or that act alone, come first.
fn child_columns(network: &Network, member: usize) -> Vec<usize> {
    let children = &network.members[member].children;
    let place = |port: usize| children.binary_search(&network.ports[port].member).ok();
    let couplings = network.members[member].couplings.iter();
    let edges: Vec<(usize, usize)> =
        couplings.filter_map(|coupling| place(coupling.from).zip(place(coupling.to))).collect();
    let mut fed_by = vec![0; children.len()];
    edges.iter().for_each(|&(_, to)| fed_by[to] += 1);
    let waits = |child: usize| network.members[children[child]].role == MemberKind::Atomic { acts_alone: false };
    let mut starts: Vec<usize> = (0..children.len()).collect();
    starts.sort_by_key(|&child| (fed_by[child] > 0, waits(child), fed_by[child]));
    columns(&starts, &edges)
}
