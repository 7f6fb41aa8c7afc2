//! PNG pictures and GIF animations.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::LARGEST_SIZE;
use super::animation::Animation;
use super::blocks::Blocks;
use super::canvas::{Canvas, PAPER};
use super::colors::{Scale, ScreenColor, mixed};
use super::figure::{Captions, Figure};
use super::frames::{Frames, PictureFrame};
use super::look::{Cast, Look};
use super::map::{Map, lighting, lit};
use super::source::{RecordedSpace, RunChoice};
use super::timeline::{FrameChoice, Timeline};
use super::window::Window;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::io::{check_fits, extension, write_whole};

/// Unless a size is given, a larger space is scaled down to the first, and a smaller one enlarged up to the second.
const MOST_BLOCKS: i32 = 1024;
const ROOM: i32 = 768;
const FRAMES: usize = 121;
/// How long an animation rests on its last frame, in hundredths of a second.
const REST: u16 = 150;

/// What to draw, and where.
#[derive(clap::Args)]
pub(crate) struct PictureRequest {
    /// Where to write it: a picture of one time (.png), or an animation (.gif)
    #[arg(long, short, value_name = "FILE.png|gif")]
    out: PathBuf,
    /// The field to show [default: the first that changes]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    #[command(flatten)]
    choice: RunChoice,
    #[command(flatten)]
    frame_choice: FrameChoice,
    /// Frames a second
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=50))]
    fps: u16,
    /// The most pixels along the map's longer side
    #[arg(long, value_name = "PIXELS", value_parser = clap::value_parser!(i32).range(16..=LARGEST_SIZE))]
    size: Option<i32>,
    #[command(flatten)]
    look: Look,
}

/// Writes the file, and says what is in it.
pub(crate) fn write_picture(request: &PictureRequest) -> Result<String> {
    let is_animated = match extension(&request.out).as_str() {
        "png" => false,
        "gif" => true,
        _ => return Err(Error::input("a picture is written as .png or .gif").in_place(request.out.display())),
    };
    let run = request.choice.open(&request.out)?;
    let shoot = Shoot::new(request.choice.source(&run)?, request, is_animated)?;
    let (PictureRequest { out, look, .. }, Shoot { source, cast, .. }) = (request, &shoot);
    let mut scales = vec![look.scale(source, *cast)?];
    scales.extend(look.scale_on_top(source, *cast)?);
    let still = shoot.survey(&mut scales, is_animated)?;
    let figure = shoot.figure(&scales, request);
    let last = shoot.times.len() - 1;
    let frames = write_whole(out, |file| match (is_animated, &still) {
        (false, Some(still)) => write_png(file, out, &figure.draw(last, &shoot.colors(&scales, still))).map(|()| 1),
        _ => shoot.write_gif(file, request, &figure, &scales, still.as_ref()),
    })?;
    let [from, to] = [0, last].map(|frame| shoot.source.units(shoot.times[frame]));
    let span = if last == 0 { format!("at time {to}") } else { format!("from time {from} to {to}") };
    let frames = if frames > 1 { format!(" in {frames} frames") } else { String::new() };
    let (size, shown) = (figure.size(), Vec::from_iter(shoot.names().into_iter().rev()).join(" over "));
    Ok(format!("Wrote {}: {shown} {span}{frames}, {} x {} pixels", out.display(), size.x, size.y))
}

/// The cells and times that go into a picture.
struct Shoot<'a> {
    source: RecordedSpace<'a>,
    window: Window,
    blocks: Blocks,
    cast: Cast,
    times: Vec<Time>,
}

impl<'a> Shoot<'a> {
    fn new(source: RecordedSpace<'a>, request: &PictureRequest, is_animated: bool) -> Result<Self> {
        let PictureRequest { choice, frame_choice, .. } = request;
        let window = Window::new(&source, choice)?;
        let cast = request.look.cast(&source, &window, request.field.as_deref())?;
        let most = request.size.unwrap_or(MOST_BLOCKS);
        check_fits("the picture", 32 * most as u64 * most as u64)?;
        let times = if is_animated || window.is_line() {
            let usual = if window.is_line() { most as usize } else { FRAMES };
            Timeline::new(&source, choice, frame_choice)?.times(frame_choice.frames().unwrap_or(usual))
        } else if frame_choice.is_given() {
            return Err(Error::input("a PNG shows one time, and has no use for `--from` or `--frames`")
                .help("choose the time with `--time`, or write a .gif"));
        } else {
            vec![source.instant(choice.time, "--time")?]
        };
        Ok(Self { blocks: Blocks::new(&source, &window, most)?, source, window, cast, times })
    }

    /// Of the base, and then of the field on top if there is one.
    fn names(&self) -> Vec<String> {
        let shown = [self.cast.base].into_iter().chain(self.cast.over);
        shown.map(|field| self.source.space.fields[field].name.clone()).collect()
    }

    /// Their layers are those of [`Self::names`], and then that of the relief if there is one.
    fn frames(&self) -> Result<Frames<'_>> {
        let fields = Vec::from_iter([self.cast.base].into_iter().chain(self.cast.over).chain(self.cast.relief));
        Frames::new(&self.source, &self.window, &self.blocks, &fields, self.times[0])
    }

    /// Shows `scales` the values. If one picture holds them all, returns them.
    fn survey(&self, scales: &mut [Scale], is_animated: bool) -> Result<Option<PictureFrame>> {
        let mut still = (!is_animated || self.window.is_line()).then(PictureFrame::default);
        if still.is_some() || scales.iter().any(Scale::depends_on_values) {
            let mut frames = self.frames()?;
            for &time in &self.times {
                let frame = frames.at(time)?;
                scales.iter_mut().zip(&frame.layers).for_each(|(scale, values)| scale.observe(values, &frame.present));
                if let Some(still) = &mut still {
                    still.append(frame);
                }
            }
        }
        Ok(still)
    }

    fn figure(&self, scales: &[Scale], request: &PictureRequest) -> Figure {
        let (room, has_time_axis) = (request.size.unwrap_or(ROOM), self.window.is_line());
        let map = match has_time_axis {
            true => Map::space_time(&self.blocks, self.times.len(), room),
            false => Map::new(&self.window, &self.blocks, room),
        };
        let place = self.window.describe(&self.source) + if has_time_axis { "; time runs down" } else { "" };
        let captions = Captions {
            fields: self.names(),
            model: self.source.title(),
            notes: [Some(place), self.blocks.describe(), self.source.shortfall()].into_iter().flatten().collect(),
            times: self.times.iter().map(|&time| self.source.units(time)).collect(),
            has_time_axis,
        };
        Figure::new(map, scales, &captions)
    }

    fn colors(&self, scales: &[Scale], frame: &PictureFrame) -> Vec<ScreenColor> {
        let mut colors: Vec<ScreenColor> = frame.layers[0].iter().copied().map(scales[0].painter()).collect();
        let lights = frame.layers.get(scales.len()).map_or(Vec::new(), |heights| lighting(heights, self.blocks.count));
        colors.iter_mut().zip(lights).for_each(|(color, light)| *color = lit(*color, light));
        if let Some(on_top) = scales.get(1) {
            let (paint, opacity) = (on_top.painter(), on_top.opacity());
            let covered = colors.iter_mut().zip(&frame.layers[1]);
            covered.for_each(|(color, &value)| *color = mixed(*color, paint(value), opacity(value)));
        }
        colors.iter_mut().zip(&frame.present).filter(|(_, present)| !**present).for_each(|(color, _)| *color = PAPER);
        colors
    }

    /// Returns the number of frames. A `still` of space and time grows row by row.
    fn write_gif(
        &self,
        to: impl Write,
        request: &PictureRequest,
        figure: &Figure,
        scales: &[Scale],
        still: Option<&PictureFrame>,
    ) -> Result<usize> {
        let failed = |cause| Error::cannot_write(&request.out, cause);
        let mut animation = Animation::new(to, figure.size()).map_err(failed)?;
        let (last, delay) = (self.times.len() - 1, (100 + request.fps / 2) / request.fps);
        let mut add = |frame: usize, colors: &[ScreenColor]| {
            animation.add(figure.draw(frame, colors), if frame == last { REST } else { delay }).map_err(failed)
        };
        let stride = if still.is_some() { last.div_ceil(FRAMES - 1).max(1) } else { 1 };
        let shown: Vec<usize> = (0..last).step_by(stride).chain([last]).collect();
        if let Some(still) = still {
            let colors = self.colors(scales, still);
            shown.iter().try_for_each(|&row| add(row, &colors[..(row + 1) * self.blocks.cells.len()]))?;
        } else {
            let mut frames = self.frames()?;
            shown.iter().try_for_each(|&frame| add(frame, &self.colors(scales, &frames.at(self.times[frame])?)))?;
        }
        animation.finish().map_err(failed).map(|()| shown.len())
    }
}

fn write_png(to: impl Write, path: &Path, canvas: &Canvas) -> Result<()> {
    let mut encoder = png::Encoder::new(to, canvas.size.x as u32, canvas.size.y as u32);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(canvas.pixels.as_flattened())?;
        writer.finish()
    });
    written.map_err(|cause| Error::cannot_write(path, cause))
}
