//! The flags that choose how a field looks: its colours, its relief, and another field drawn over it.

use super::colors::{ColorChoice, Scale, Tier};
use super::source::RecordedSpace;
use super::window::Window;
use crate::base::error::{Error, Result};

#[derive(clap::Args, Default)]
pub(crate) struct Look {
    /// viridis, magma, inferno, plasma, cividis, turbo, greys, blues, greens, reds, red-blue, or a list such as '#fff,#228b22'
    #[arg(long, value_name = "MAP")]
    colors: Option<String>,
    /// The values at the two ends of the colour map [default: the least and the greatest shown]
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true)]
    range: Option<String>,
    /// Shade the map as a landscape whose heights are this field
    #[arg(long, value_name = "FIELD")]
    relief: Option<String>,
    /// Draw this field on top, except where it has its background value
    #[arg(long, value_name = "FIELD")]
    over: Option<String>,
    /// As --colors, for the field on top
    #[arg(long, value_name = "MAP", requires = "over")]
    over_colors: Option<String>,
    /// As --range, for the field on top
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true, requires = "over")]
    over_range: Option<String>,
}

/// The fields that make one picture.
#[derive(Clone, Copy)]
pub(super) struct Cast {
    pub(super) base: usize,
    pub(super) over: Option<usize>,
    pub(super) relief: Option<usize>,
}

impl Look {
    /// The fields that it names.
    pub(super) fn names(&self) -> impl Iterator<Item = &String> + Clone {
        self.over.iter().chain(&self.relief)
    }

    /// Unless it is named, the base is a field that changes, or under another field the relief or else the first.
    pub(super) fn cast(&self, source: &RecordedSpace, window: &Window, base: Option<&str>) -> Result<Cast> {
        if self.relief.is_some() && (window.plane().is_none() || window.is_line()) {
            return Err(Error::input("a relief needs a grid of two or three dimensions").in_place("--relief"));
        }
        let find = |name: &Option<String>, flag| {
            name.as_ref().map(|name| source.field(Some(name)).map_err(|error| error.in_place(flag))).transpose()
        };
        let (over, relief) = (find(&self.over, "--over")?, find(&self.relief, "--relief")?);
        let base = match (base, over) {
            (None, Some(over)) => {
                relief.or((0..source.space.fields.len()).find(|&field| field != over)).unwrap_or(over)
            }
            _ => source.field(base)?,
        };
        Ok(Cast { base, over, relief })
    }

    pub(super) fn scale(&self, source: &RecordedSpace, cast: Cast) -> Result<Scale> {
        let tier = if cast.over.is_some() { Tier::Under } else { Tier::Alone };
        let choice = ColorChoice {
            colors: self.colors.as_deref(),
            range: self.range.as_deref(),
            tier,
            palette: &source.space.palette,
        };
        Scale::new(&source.space.fields[cast.base], source.space.background[cast.base], choice)
    }

    pub(super) fn scale_on_top(&self, source: &RecordedSpace, cast: Cast) -> Result<Option<Scale>> {
        let choice = ColorChoice {
            colors: self.over_colors.as_deref(),
            range: self.over_range.as_deref(),
            tier: Tier::Over,
            palette: &[],
        };
        cast.over.map(|over| Scale::new(&source.space.fields[over], source.space.background[over], choice)).transpose()
    }
}
