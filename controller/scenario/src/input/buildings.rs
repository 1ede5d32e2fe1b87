//! Buildings, from SUMO's polygon files and from GeoJSON.

use formicary_medium::{Building, BuildingMap};
use formicary_types::{Diagnostic, Position};
use serde_json::Value;

use super::findings::Findings;
use super::geo::{TangentPlane, check_degrees};
use super::text::Text;
use super::xml::{self, Part, attributes};
use super::{Reading, checked_coordinate, json, number};
use crate::config::{excerpt, parse_quantity};

const FORMATS: &str = "give GeoJSON polygons, or SUMO's `<poly>` elements with `type=\"building\"`";
/// Metres.
const STOREY: f64 = 3.0;

/// Reads a file of polygons. Degrees are projected about `origin`, a latitude and a longitude.
pub fn read_buildings(name: &str, bytes: &[u8], origin: Option<[f64; 2]>) -> Reading<BuildingMap> {
    let text = Text::decode(name, bytes).map_err(|problem| vec![problem])?.content;
    let mut findings = Findings::new(name);
    let plane = origin.map(|origin| TangentPlane { origin });
    let read = if text.trim_start().starts_with('<') { read_sumo } else { read_geojson };
    let buildings = read(&text, plane.as_ref(), &mut findings);
    if buildings.is_empty() {
        findings.refuse_as_empty(Diagnostic::new("the file has no building", FORMATS));
    }
    findings.conclude(BuildingMap::new(buildings))
}

/// `[x, y]` in metres, or else a longitude and a latitude.
fn corner(
    [x, y]: [f64; 2],
    in_degrees: bool,
    plane: Option<&TangentPlane>,
) -> Result<Position, Diagnostic> {
    if !in_degrees {
        return Ok(Position::new(checked_coordinate(x)?, checked_coordinate(y)?));
    }
    check_degrees([y, x])?;
    plane.map(|plane| plane.project([y, x])).ok_or_else(|| {
        let help = "set `buildings.origin` to the latitude and longitude of the point (0, 0)";
        Diagnostic::new("the buildings are in degrees, and the nodes in metres", help)
    })
}

/// polyconvert writes water, parks and car parks too, so a polygon of another type is left out.
fn read_sumo(text: &str, plane: Option<&TangentPlane>, findings: &mut Findings) -> Vec<Building> {
    let (mut buildings, mut others) = (Vec::new(), 0);
    xml::read(text, findings, |part, _| {
        let Part::Open("poly", _, element) = part else { return Ok(()) };
        let [kind, shape, geo] = attributes(element, ["type", "shape", "geo"])?;
        if kind.is_some_and(|kind| !kind.is_empty() && !kind.to_lowercase().contains("building")) {
            others += 1;
            return Ok(());
        }
        let in_degrees = matches!(geo.as_deref(), Some("1" | "true" | "True"));
        let point = |point: &str| {
            let mut parts = point.split(',');
            let mut next = || number(parts.next().unwrap_or_default());
            corner([next()?, next()?], in_degrees, plane)
        };
        let ring =
            shape.unwrap_or_default().split_whitespace().map(point).collect::<Result<_, _>>()?;
        buildings.push(Building { rings: vec![ring], height: f64::INFINITY });
        Ok(())
    });
    warn_of_others(others, findings);
    buildings
}

fn warn_of_others(count: usize, findings: &mut Findings) {
    if count > 0 {
        let message = format!("shapes that are not buildings are left out ({count} of them)");
        findings.warn_of_file(Diagnostic::new(message, FORMATS));
    }
}

/// If any feature has OpenStreetMap's `building`, those without it are left out.
fn read_geojson(
    text: &str,
    plane: Option<&TangentPlane>,
    findings: &mut Findings,
) -> Vec<Building> {
    let Some(root) = json::parse(text, findings) else { return Vec::new() };
    let features = root["features"].as_array().map_or(std::slice::from_ref(&root), Vec::as_slice);
    let is_tagged = |feature: &Value| {
        json::text_of(&feature["properties"]["building"]).is_some_and(|tag| tag != "no")
    };
    let (has_tags, mut buildings, mut others) = (features.iter().any(is_tagged), Vec::new(), 0);
    for (index, feature) in features.iter().enumerate() {
        let geometry = feature.get("geometry").unwrap_or(feature);
        let polygons = match geometry["type"].as_str().filter(|_| !has_tags || is_tagged(feature)) {
            Some("Polygon") => std::slice::from_ref(&geometry["coordinates"]),
            Some("MultiPolygon") => items(&geometry["coordinates"]),
            _ => &[],
        };
        others += usize::from(polygons.is_empty());
        for polygon in polygons {
            match building(polygon, &feature["properties"], plane) {
                Ok(building) => buildings.push(building),
                Err(Diagnostic { message, help, .. }) => {
                    let message = format!("feature {}: {message}", index + 1);
                    findings.refuse_file(Diagnostic::new(message, help));
                    return Vec::new();
                }
            }
        }
    }
    warn_of_others(others, findings);
    buildings
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn building(
    polygon: &Value,
    properties: &Value,
    plane: Option<&TangentPlane>,
) -> Result<Building, Diagnostic> {
    let point = |point: &Value| match (point[0].as_f64(), point[1].as_f64()) {
        (Some(longitude), Some(latitude)) => corner([longitude, latitude], true, plane),
        _ => {
            let message = format!("`{}` is not a point", excerpt(&point.to_string()));
            Err(Diagnostic::new(message, "write it as `[longitude, latitude]`"))
        }
    };
    let rings = items(polygon).iter().map(|ring| items(ring).iter().map(point).collect());
    let given = |key: &str, si| parse_quantity(&json::text_of(&properties[key])?, si).ok();
    let height = given("height", "m").or_else(|| Some(given("building:levels", "")? * STOREY));
    Ok(Building {
        rings: rings.collect::<Result<_, _>>()?,
        height: height.unwrap_or(f64::INFINITY),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_formats_give_their_buildings_alone() {
        let sumo = r#"<additional><poly id="1" type="building.yes" shape="0,0 111.32,0,5 0,110.57"/>
            <poly id="2" type="natural.water" shape="0,0 1,1 2,0"/></additional>"#;
        let geojson = r#"{"features": [{"properties": {"building": "yes", "building:levels": "4"},
            "geometry": {"type": "MultiPolygon", "coordinates": [[[[7, 0], [7.001, 0], [7, 0.001]]]]}},
            {"properties": {}, "geometry": {"type": "Polygon", "coordinates": [[[7, 0]]]}}]}"#;
        for (text, height) in [(sumo, f64::INFINITY), (geojson, 12.0)] {
            let (map, warnings) = read_buildings("map", text.as_bytes(), Some([0.0, 7.0])).unwrap();
            let [building] = map.buildings() else { panic!("{map:?}") };
            assert_eq!((building.height, warnings.len()), (height, 1));
            assert!(building.rings[0][1].distance(Position::new(111.32, 0.0)) < 0.01);
            assert!(building.rings[0][2].distance(Position::new(0.0, 110.57)) < 0.01);
        }
        let errors = read_buildings("map", geojson.as_bytes(), None).unwrap_err();
        assert!(errors[0].help.contains("buildings.origin"));
    }
}
