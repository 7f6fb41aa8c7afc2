//! GeoTIFF's keys, which define a coordinate system.

use serde::{Deserialize, Serialize};

const MODEL: u16 = 1024;
const CELL_MEANING: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CODE: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const LINEAR_UNIT: u16 = 3076;

const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const AREA: u16 = 1;
const POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The foot of surveys in the United States, in metres.
pub(super) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
/// The tag in which keys keep their text.
const TEXT_TAG: u16 = 34737;

/// The three tags that hold the keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GeoKeys {
    /// A header and then each key, as four numbers: its name, the tag with its value, a count, and the value or its place.
    pub(super) directory: Vec<u16>,
    pub(super) doubles: Vec<f64>,
    pub(super) text: String,
}

impl GeoKeys {
    fn of(keys: &[[u16; 4]], text: String) -> Self {
        Self { directory: [&[1, 1, 0, keys.len() as u16], keys.as_flattened()].concat(), doubles: Vec::new(), text }
    }

    pub(super) fn for_code(code: u16, is_geographic: bool) -> Self {
        let (model, key) = if is_geographic { (GEOGRAPHIC, GEOGRAPHIC_CODE) } else { (PROJECTED, PROJECTED_CODE) };
        Self::of(&[[MODEL, 0, 1, model], [CELL_MEANING, 0, 1, AREA], [key, 0, 1, code]], String::new())
    }

    /// A system that has no code, in the form in which ArcGIS writes one and GDAL reads it.
    pub(super) fn for_wkt(wkt: &str) -> Option<Self> {
        let text = format!("ESRI PE String = {wkt}|");
        let citation = [PROJECTED_CITATION, TEXT_TAG, u16::try_from(text.len()).ok()?, 0];
        Some(Self::of(&[[MODEL, 0, 1, USER_DEFINED], [CELL_MEANING, 0, 1, AREA], citation], text))
    }

    /// Whether the keys say anything, and can be stored as JSON.
    pub(super) fn is_sound(&self) -> bool {
        self.directory.len() > 4 && self.doubles.iter().all(|number| number.is_finite())
    }

    fn entry(&self, key: u16) -> Option<[u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1).copied().find(|entry: &[u16; 4]| entry[0] == key)
    }

    fn number(&self, key: u16) -> Option<u16> {
        self.entry(key).filter(|entry| entry[1] == 0).map(|entry| entry[3])
    }

    fn citation(&self, key: u16) -> Option<&str> {
        let [_, _, length, start] = self.entry(key)?.map(usize::from);
        self.text.get(start..(start + length).min(self.text.len()))?.split('|').next().filter(|name| !name.is_empty())
    }

    /// Says whether the file's position was that of a cell's centre, and from now on declares it a corner.
    pub(super) fn turn_points_into_areas(&mut self) -> bool {
        let entry =
            self.directory.as_chunks_mut().0.iter_mut().skip(1).find(|entry| **entry == [CELL_MEANING, 0, 1, POINT]);
        entry.map(|entry| entry[3] = AREA).is_some()
    }

    pub(super) fn is_geographic(&self) -> bool {
        self.number(MODEL) == Some(GEOGRAPHIC)
    }

    /// The system's EPSG code, or else its name.
    pub(super) fn system(&self) -> Option<String> {
        let code = self.number(if self.is_geographic() { GEOGRAPHIC_CODE } else { PROJECTED_CODE });
        let name =
            || [CITATION, PROJECTED_CITATION, GEOGRAPHIC_CITATION].into_iter().find_map(|key| self.citation(key));
        code.filter(|code| (1..USER_DEFINED).contains(code))
            .map(|code| format!("EPSG:{code}"))
            .or_else(|| name().map(str::to_owned))
    }

    /// The length of the map's unit in metres, if it is a foot.
    pub(super) fn foot(&self) -> Option<f64> {
        match self.number(LINEAR_UNIT)? {
            9002 => Some(0.3048),
            9003 => Some(SURVEY_FOOT),
            _ => None,
        }
    }
}
