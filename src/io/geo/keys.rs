//! GeoTIFF's keys, which define a coordinate system.

use serde::{Deserialize, Serialize};

use super::epsg;

const MODEL: u16 = 1024;
const CELL_MEANING: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CODE: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_LENGTH: u16 = 3077;
const STANDARD_PARALLEL: u16 = 3078;
const FALSE_NORTHING: u16 = 3083;
const VERTICAL_CODE: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const AREA: u16 = 1;
const POINT: u16 = 2;
const MERCATOR: u16 = 7;
const USER_DEFINED: u16 = 32767;
/// The tag in which keys keep their text.
const TEXT_TAG: u16 = 34737;
const BEFORE_WKT: &str = "ESRI PE String = ";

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
        let text = format!("{BEFORE_WKT}{wkt}|");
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

    fn double(&self, key: u16) -> Option<f64> {
        self.doubles.get(usize::from(self.entry(key).filter(|entry| entry[1] != 0)?[3])).copied()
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

    /// The system as text, if ArcGIS has put that among the keys.
    pub(super) fn wkt(&self) -> Option<&str> {
        self.text.split('|').find_map(|citation| citation.strip_prefix(BEFORE_WKT))
    }

    /// Whether they spell out a Mercator projection that is true to scale only at the equator.
    pub(super) fn is_mercator(&self) -> bool {
        let is_zero = |key| self.double(key).is_none_or(|number| number == 0.0);
        self.number(METHOD) == Some(MERCATOR) && is_zero(STANDARD_PARALLEL) && is_zero(FALSE_NORTHING)
    }

    /// The length of the map's unit in metres, if they name it.
    pub(super) fn unit(&self) -> Option<f64> {
        epsg::length(self.number(LINEAR_UNIT)?.into()).or(self.double(LINEAR_UNIT_LENGTH))
    }

    pub(super) fn height_unit(&self) -> Option<f64> {
        let code = self.number(VERTICAL_CODE).filter(|code| (1..USER_DEFINED).contains(code));
        let named = self.number(VERTICAL_UNIT).and_then(|unit| epsg::length(unit.into()));
        named.or(code.map(|code| epsg::unit_of(code.into())))
    }

    pub(super) fn forget_heights(&mut self) {
        let (header, keys) = self.directory.split_at(4);
        let kept = keys.as_chunks::<4>().0.iter().filter(|entry| !(VERTICAL_CODE..=VERTICAL_UNIT).contains(&entry[0]));
        let kept: Vec<u16> = kept.flatten().copied().collect();
        self.directory = [&header[..3], &[(kept.len() / 4) as u16], &kept].concat();
    }
}
