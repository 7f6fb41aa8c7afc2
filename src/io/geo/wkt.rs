//! A coordinate system as text: WKT of either version or dialect, or the keywords that older ArcGIS writes.

use crate::io::parse_number;

const PROJECTED: [&str; 5] = ["PROJCS", "PROJCRS", "PROJECTEDCRS", "LOCAL_CS", "ENGCRS"];
const GEOGRAPHIC: [&str; 5] = ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
const VERTICAL: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
/// The foot of surveys in the United States, in metres.
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// The outermost element with one of these keywords, up to its closing bracket.
fn element<'a>(wkt: &'a str, keywords: &[&str]) -> Option<&'a str> {
    let rest = &wkt[keywords.iter().filter_map(|keyword| wkt.find(&format!("{keyword}["))).min()?..];
    let (mut depth, mut is_quoted) = (0, false);
    let closes = |letter: char| {
        is_quoted ^= letter == '"';
        depth += if is_quoted { 0 } else { i32::from(letter == '[') - i32::from(letter == ']') };
        letter == ']' && depth == 0
    };
    rest.split_inclusive(closes).next()
}

/// A system without its heights.
pub(super) fn horizontal(wkt: &str) -> &str {
    element(wkt, &[PROJECTED, GEOGRAPHIC].concat()).unwrap_or(wkt)
}

/// The EPSG code of the horizontal system, which comes last, or else its name, which comes first.
pub(super) fn system(wkt: &str) -> Option<String> {
    let wkt = horizontal(wkt);
    let last = || wkt.rsplit_once("[\"EPSG\",")?.1.trim_end().strip_suffix(']')?.trim_end().strip_suffix(']');
    let code =
        wkt.strip_prefix("EPSG:").or_else(last).and_then(|code| code.trim().trim_matches('"').parse::<u32>().ok());
    code.map(|code| format!("EPSG:{code}")).or_else(|| wkt.split('"').nth(1).map(str::to_owned))
}

pub(super) fn is_geographic(wkt: &str) -> bool {
    GEOGRAPHIC.iter().any(|keyword| horizontal(wkt).starts_with(keyword))
        || keyword(wkt, "Projection").is_some_and(|name| name.eq_ignore_ascii_case("geographic"))
}

/// Whether it is a Mercator projection that is true to scale only at the equator.
pub(super) fn is_mercator(wkt: &str) -> bool {
    let method = element(wkt, &["PROJECTION", "METHOD"]).and_then(|method| method.split('"').nth(1));
    let plain = wkt.to_lowercase().replace('_', " ");
    let is_set = |name: &str| plain.split_once(name).is_some_and(|(_, rest)| second_part(rest) != Some(0.0));
    method.is_some_and(|name| name.starts_with("Mercator") || name.starts_with("Popular"))
        && !["standard parallel", "false northing"].into_iter().any(is_set)
}

/// The length of a projected system's unit in metres.
pub(super) fn unit(wkt: &str) -> Option<f64> {
    element(wkt, &PROJECTED).map_or_else(|| unit_named(keyword(wkt, "Units")?), last_unit)
}

/// The length of the unit of heights in metres.
pub(super) fn height_unit(wkt: &str) -> Option<f64> {
    element(wkt, &VERTICAL).map_or_else(|| unit_named(keyword(wkt, "Zunits")?), last_unit)
}

fn last_unit(element: &str) -> Option<f64> {
    second_part(element.rsplit_once("UNIT[")?.1).filter(|&metres| metres > 0.0)
}

fn second_part(inside: &str) -> Option<f64> {
    parse_number(inside.split([',', ']']).nth(1)?.trim())
}

/// A value in the older form of a `.prj` file, which has a keyword on each line.
fn keyword<'a>(prj: &'a str, key: &str) -> Option<&'a str> {
    prj.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next())
}

/// The length in metres of a unit that is given by a usual name.
pub(super) fn unit_named(name: &str) -> Option<f64> {
    let plain = name.to_lowercase().replace([' ', '_', '-', '.'], "").replace("meter", "metre").replace("feet", "foot");
    match plain.trim_end_matches('s') {
        // ArcGIS means the survey foot by this spelling.
        _ if name == "FEET" => Some(SURVEY_FOOT),
        "ussurveyfoot" | "usfoot" | "footu" | "ftu" | "usft" => Some(SURVEY_FOOT),
        "ft" | "foot" | "internationalfoot" => Some(0.3048),
        "km" | "kilometre" => Some(1000.0),
        "m" | "metre" => Some(1.0),
        "dm" | "decimetre" => Some(0.1),
        "cm" | "centimetre" => Some(0.01),
        "mm" | "millimetre" => Some(0.001),
        _ => None,
    }
}
