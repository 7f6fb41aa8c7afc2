//! One HTML file that shows a run: the viewer's script and style, and the run as JSON (see `page/data.js`).

mod curves;
mod film;
mod probes;

use std::path::{Path, PathBuf};

use glam::IVec2;
use serde_json::{Value as Json, json};

use super::LARGEST_SIZE;
use super::blocks::Blocks;
use super::colors::{ColorChoice, NOT_FINITE, Scale, Steps};
use super::frames::Frames;
use super::look::{Cast, Look};
use super::map::{disc_radius, lighting};
use super::source::{RecordedSpace, RunChoice};
use super::timeline::{FrameChoice, Timeline};
use super::window::{Window, WindowForm};
use crate::base::error::{Error, Result};
use crate::base::memory::show_bytes;
use crate::base::time::Time;
use crate::io::{extension, write_bytes};
use crate::run::record::SpaceInfo;
use film::{Film, Sample};

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const MODULES: [&str; 6] = [
    include_str!("page/data.js"),
    include_str!("page/dom.js"),
    include_str!("page/shapes.js"),
    include_str!("page/stage.js"),
    include_str!("page/chart.js"),
    include_str!("page/main.js"),
];

/// The bytes that the values may take in the browser, unless flags ask for more, and at the most.
const BUDGET: u64 = 64 << 20;
const LIMIT: u64 = 320 << 20;
const MOST_BLOCKS: i32 = 1024;
const MOST_FRAMES: u64 = 1001;
/// Cells are merged into blocks rather than going below this many frames.
const FEWEST_FRAMES: u64 = 41;
/// A light from -1 to 1 is stored as a byte, with this many steps to a unit.
const LIGHT_STEPS: f64 = 16.0;

/// What to put in a page, and where.
#[derive(clap::Args, Default)]
pub(crate) struct PageRequest {
    /// Where to write the page
    #[arg(long, short, value_name = "FILE.html")]
    out: PathBuf,
    /// Keep only this field; may be repeated, and the page opens with the first [default: all]
    #[arg(long, value_name = "NAME")]
    field: Vec<String>,
    #[command(flatten)]
    choice: RunChoice,
    #[command(flatten)]
    frame_choice: FrameChoice,
    /// The most cells or blocks of cells along a side
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(16..=LARGEST_SIZE))]
    size: Option<i32>,
    #[command(flatten)]
    look: Look,
}

impl PageRequest {
    /// What `cellspace view` asks for with no flags.
    pub(crate) fn whole(run: &Path, out: &Path) -> Self {
        let mut request = Self { out: out.to_owned(), ..Self::default() };
        request.choice.dir = run.to_owned();
        request
    }
}

/// Writes the page, and says what was thinned.
pub(crate) fn write_page(request: &PageRequest) -> Result<String> {
    let PageRequest { out, field, choice, look, .. } = request;
    if !["html", "htm"].contains(&extension(out).as_str()) {
        return Err(Error::input("a page is written as .html").in_place(out.display()));
    }
    let run = choice.open(out)?;
    let mut spaces = choice.spaces(&run)?;
    let has_fields = |space: &&SpaceInfo| {
        field.iter().chain(look.names()).all(|name| space.fields.iter().any(|field| field.name == *name))
    };
    if spaces.iter().any(has_fields) {
        spaces.retain(has_fields);
    }
    let (mut described, mut thinned) = (Vec::new(), String::new());
    for space in &spaces {
        let source = RecordedSpace::new(&run, space)?;
        let mut plan = PagePlan::new(source, request, spaces.len() as u64)?;
        described.push(plan.describe(look)?);
        thinned.extend(plan.thinning().map(|note| format!("\n{}: {note}", source.title())));
    }
    let page = assemble(&json!({ "spaces": described }));
    write_bytes(out, page.as_bytes())?;
    Ok(format!("Wrote {}, {}{thinned}", out.display(), show_bytes(page.len() as u64)))
}

/// The modules become one, so their imports go. The data comes last, so that nothing in it is taken for a gap to fill.
fn assemble(data: &Json) -> String {
    let lines = MODULES.iter().flat_map(|module| module.lines()).filter(|line| !line.starts_with("import "));
    let script = lines.collect::<Vec<_>>().join("\n");
    let page = TEMPLATE.replacen("/*STYLE*/", STYLE, 1).replacen("/*SCRIPT*/", &script, 1);
    page.replacen("/*DATA*/", &data.to_string().replace('<', "\\u003c"), 1)
}

/// As much of a space as fits its share of the page.
struct PagePlan<'a> {
    source: RecordedSpace<'a>,
    window: Window,
    blocks: Blocks,
    fields: Vec<usize>,
    /// What the page opens with.
    cast: Cast,
    times: Vec<Time>,
    /// The timeline judges a long recording by its start, so this is certain only once the rows have been read.
    is_every_instant: bool,
}

impl<'a> PagePlan<'a> {
    fn new(source: RecordedSpace<'a>, request: &PageRequest, shares: u64) -> Result<Self> {
        let PageRequest { field: names, choice, frame_choice, size, look, .. } = request;
        let named: Vec<usize> = names.iter().map(|name| source.field(Some(name))).collect::<Result<_>>()?;
        let all = 0..source
            .presence_field()
            .filter(|&last| last > 0 && !named.contains(&last))
            .unwrap_or(source.space.fields.len());
        let (window, timeline) = (Window::new(&source, choice)?, Timeline::new(&source, choice, frame_choice)?);
        let cast = look.cast(&source, &window, names.first().map(String::as_str))?;
        let is_kept = |field: &usize| {
            (named.is_empty() && all.contains(field))
                || named.contains(field)
                || [Some(cast.base), cast.over].contains(&Some(*field))
        };
        let fields: Vec<usize> = (0..source.space.fields.len()).filter(is_kept).collect();

        let block_bytes: u64 = fields.iter().map(|&field| Sample::of(&source.space.fields[field]) as u64).sum();
        let block_bytes = block_bytes + u64::from(cast.relief.is_some());
        let frame_bytes = |most: i32| block_bytes * Blocks::division(&window, most).1.element_product() as u64;
        let asked = frame_choice.frames().map(|frames| frames as u64);
        let fewest = asked.unwrap_or(FEWEST_FRAMES).min(timeline.instants());
        let fitting = || (16..=MOST_BLOCKS).rev().find(|&most| frame_bytes(most) * fewest <= BUDGET / shares);
        let most = size.or_else(fitting).unwrap_or(16);
        let frames = asked.unwrap_or((BUDGET / shares / frame_bytes(most)).clamp(2, MOST_FRAMES));
        let times = timeline.times(frames as usize);

        let bytes = frame_bytes(most) * times.len() as u64;
        if bytes > LIMIT / shares {
            let [bytes, limit] = [bytes, LIMIT / shares].map(show_bytes);
            return Err(Error::input(format!("the page would hold {bytes} of values, over the limit of {limit}"))
                .help("ask for a smaller `--size`, fewer `--frames`, one `--field` or a `--region`"));
        }
        let (blocks, is_every_instant) =
            (Blocks::new(&source, &window, most)?, times.len() as u64 == timeline.instants());
        Ok(Self { source, window, blocks, fields, cast, times, is_every_instant })
    }

    fn thinning(&self) -> impl Iterator<Item = String> {
        let step = self.times.get(1).map(|second| self.source.units(Time(second.0 - self.times[0].0)));
        let frames =
            step.filter(|_| !self.is_every_instant).map(|step| format!("{} frames, {step} apart", self.times.len()));
        let blocks = self.blocks.describe().map(|blocks| format!("thinned in space: {blocks}"));
        blocks.into_iter().chain(frames.map(|frames| format!("thinned in time: {frames}")))
    }

    fn describe(&mut self, look: &Look) -> Result<Json> {
        let Self { ref source, ref window, ref blocks, ref fields, cast, ref times, .. } = *self;
        let (infos, mut scales, mut films) = (&source.space.fields, Vec::new(), Vec::new());
        for &field in fields {
            scales.push(match field == cast.base {
                true => look.scale(source, cast)?,
                false => Scale::new(
                    &infos[field],
                    source.space.background[field],
                    ColorChoice { palette: &source.space.palette, ..ColorChoice::default() },
                )?,
            });
            films.push(Film::new(Sample::of(&infos[field])));
        }
        let place_of = |wanted: usize| fields.iter().position(|&field| field == wanted);
        let mut on_top = cast.over.and_then(place_of).zip(look.scale_on_top(source, cast)?);
        let mut frames = Frames::new(source, window, blocks, &[fields, cast.relief.as_slice()].concat(), times[0])?;
        let (mut present, mut lights) = (Film::new(Sample::Byte), cast.relief.map(|_| Film::new(Sample::Byte)));
        for &time in times {
            let frame = frames.at(time)?;
            self.is_every_instant &= !frame.skips_changes || time == times[0];
            for ((values, scale), film) in frame.layers.iter().zip(&mut scales).zip(&mut films) {
                scale.observe(values, &frame.present);
                film.add(values.iter().map(|value| value - least(scale)));
            }
            on_top.iter_mut().for_each(|(place, scale)| scale.observe(&frame.layers[*place], &frame.present));
            if let Some(lights) = &mut lights {
                let lighting = lighting(&frame.layers[fields.len()], blocks.count).into_iter();
                lights.add(lighting.map(|light| f64::from(1.0 + light) * LIGHT_STEPS));
            }
            if time == times[0] || source.space.changes_structure {
                present.add(frame.present.into_iter().map(f64::from));
            }
        }

        let is_cropped = window.plane().is_some_and(|plane| plane.cropped);
        let curves = curves::curves(source, fields, &scales, is_cropped)?;
        let probes = probes::probes(source, fields, &scales)?;
        let described = fields.iter().zip(&scales).zip(films).map(|((&field, scale), film)| {
            let (name, about) = (&infos[field].name, &infos[field].about);
            json!({ "name": name, "about": about, "scale": describe_scale(scale), "film": film.finish() })
        });
        Ok(json!({
            "title": source.title(),
            "place": window.describe(source),
            "warnings": self.thinning().chain(source.shortfall()).collect::<Vec<_>>(),
            "times": times.iter().map(|&time| source.units(time)).collect::<Vec<_>>(),
            "count": blocks.count.to_array(),
            "each": blocks.each.to_array(),
            "form": self.describe_form(),
            "present": present.finish(),
            "fields": described.collect::<Vec<_>>(),
            "firstField": place_of(cast.base),
            "onTop": on_top.map(|(place, scale)| json!({ "field": place, "scale": describe_scale(&scale) })),
            "lights": lights.map(Film::finish),
            "curves": curves,
            "probes": probes,
        }))
    }

    fn describe_form(&self) -> Json {
        let size = self.window.size;
        match &self.window.form {
            WindowForm::Grid(plane) => json!({
                "kind": "grid",
                "hexagonal": plane.hexagonal && self.blocks.are_cells(),
                "corner": plane.region.min.to_array()[..plane.dimensions],
                "axes": plane.axes,
                "size": size.to_array(),
            }),
            WindowForm::Network { names, edges, points } => json!({
                "kind": "network",
                "names": names,
                "edges": edges,
                "points": points.iter().map(|point| point.to_array()).collect::<Vec<_>>(),
                "radius": disc_radius(points),
            }),
            WindowForm::Mosaic { names, spots } => {
                // A block goes by the name of the cell in its corner.
                let (IVec2 { x: across, .. }, each) = (self.blocks.count, self.blocks.each);
                let mut by_block = vec![""; self.blocks.cells.len()];
                for (name, spot) in names.iter().zip(spots).filter(|(_, spot)| **spot % each == IVec2::ZERO) {
                    by_block[(spot.y / each.y * across + spot.x / each.x) as usize] = name;
                }
                json!({ "kind": "mosaic", "names": by_block })
            }
        }
    }
}

/// Classes are stored by their number from 0.
fn least(scale: &Scale) -> f64 {
    if let Steps::Classes { least, .. } = scale.steps { least as f64 } else { 0.0 }
}

fn describe_scale(scale: &Scale) -> Json {
    json!({
        "colors": scale.colors,
        "classes": if let Steps::Classes { names, .. } = &scale.steps { json!(names) } else { Json::Null },
        "bands": scale.bands,
        "range": scale.range(),
        "clearing": scale.clearing().map(|[clear, fade]| [clear - least(scale), fade]),
        "apart": scale.set_apart(),
        "notFinite": scale.saw_not_finite.then_some(NOT_FINITE),
    })
}
