//! Recorded runs as pictures, pages and rasters.
//!
//! A `source` is one space of a run folder, and a `window` the flat part of it that is shown. Its rows are played back
//! (`playback`) to the times of a `timeline`, into `frames` of `blocks` of cells that are few enough to draw. From there
//! `picture` makes PNG and GIF files and `page` an HTML file. `export` keeps every cell. All three write to a `target`.

mod animation;
mod arrange;
mod blocks;
mod canvas;
mod colors;
mod diagram;
mod export;
mod figure;
mod frames;
mod layer;
mod look;
mod map;
mod motion;
mod page;
mod picture;
mod playback;
mod source;
mod target;
mod timeline;
mod window;

pub(crate) use export::export;
pub(crate) use page::{PageRequest, write_page};
pub(crate) use picture::{PictureRequest, write_picture};
pub(crate) use source::RunChoice;

/// The longest side that a map may be asked to have, in pixels.
const LARGEST_SIZE: i64 = 8192;
