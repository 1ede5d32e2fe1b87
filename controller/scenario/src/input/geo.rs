//! Latitude and longitude as metres east and north of an origin.

use formicary_types::{Diagnostic, Position};

/// The WGS 84 ellipsoid: its equatorial radius in metres, and the square of its eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// The plane that touches the ellipsoid at an origin. Within 280 km of that, lengths on it are
/// true to 0.1%.
pub(super) struct TangentPlane {
    /// Latitude and longitude.
    pub origin: [f64; 2],
}

impl TangentPlane {
    /// At `origin`, or else at the least latitude and the least longitude among `places`.
    pub fn new(origin: Option<[f64; 2]>, places: impl Iterator<Item = [f64; 2]>) -> Self {
        let least = || places.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]);
        Self { origin: origin.or_else(least).unwrap_or_default() }
    }

    pub fn project(&self, [latitude, longitude]: [f64; 2]) -> Position {
        let (from_axis, above_equator) = meridian_point(latitude);
        let (origin_from_axis, origin_above_equator) = meridian_point(self.origin[0]);
        let (east, outwards) = libm::sincos((longitude - self.origin[1]).to_radians());
        let (sin, cos) = libm::sincos(self.origin[0].to_radians());
        let north = cos * (above_equator - origin_above_equator)
            - sin * (from_axis * outwards - origin_from_axis);
        Position::new(from_axis * east, north)
    }
}

/// How far a point of the surface is from the earth's axis, and from the plane of the equator.
fn meridian_point(latitude: f64) -> (f64, f64) {
    let (sin, cos) = libm::sincos(latitude.to_radians());
    let normal = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    (normal * cos, normal * (1.0 - ECCENTRICITY_SQUARED) * sin)
}

/// Refuses what is no place on earth.
pub(super) fn check_degrees([latitude, longitude]: [f64; 2]) -> Result<(), Diagnostic> {
    if latitude.abs() <= 90.0 && longitude.abs() <= 360.0 {
        return Ok(());
    }
    let message = format!("there is no latitude {latitude:?} with longitude {longitude:?}");
    Err(Diagnostic::new(message, "give both in decimal degrees, and mind which comes first"))
}
