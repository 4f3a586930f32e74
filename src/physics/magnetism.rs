//! The Earth's magnetic field. Firmware checks its compass against a table of its own and corrects
//! for declination, so the field must be about right wherever home is.

use nalgebra::Vector3;

use crate::geo::Place;

const DEGREE: usize = 8;
/// The Gauss coefficients g and h in nanotesla, by degree and order, of IAGA's International
/// Geomagnetic Reference Field (14th generation) for 2020.
#[rustfmt::skip]
const COEFFICIENTS_NT: [&[[i16; 2]]; DEGREE] = [
    &[[-29403, 0], [-1451, 4653]],
    &[[-2500, 0], [2982, -2992], [1677, -735]],
    &[[1363, 0], [-2381, -82], [1236, 242], [526, -543]],
    &[[903, 0], [809, 282], [86, -158], [-309, 200], [47, -350]],
    &[[-234, 0], [363, 48], [188, 208], [-141, -121], [-151, 32], [14, 99]],
    &[[66, 0], [66, -19], [73, 25], [-122, 53], [-36, -64], [14, 9], [-65, 68]],
    &[[81, 0], [-77, -52], [-8, -17], [56, 2], [16, 24], [6, -2], [-7, -27], [10, -2]],
    &[[24, 0], [10, 8], [-17, -15], [0, 13], [-21, -12], [15, 15], [14, 4], [-17, -7], [0, 3]],
];
const GAUSS_PER_NT: f64 = 1e-5;

/// The field at the surface of a spherical Earth.
pub fn field_ned_gauss(place: &Place) -> Vector3<f64> {
    // Of the colatitude. East has no meaning at a pole itself.
    let (cos, sin) = libm::sincos(place.latitude_deg.clamp(-89.999, 89.999).to_radians());
    let mut field_nt = Vector3::zeros();
    // Schmidt's Legendre functions, each with its slope: along the diagonal, then up each order.
    let mut diagonal = [1.0, 0.0];
    for order in 0..=DEGREE {
        let m = order as f64;
        if order > 0 {
            let scale = if order == 1 { 1.0 } else { (1.0 - 0.5 / m).sqrt() };
            diagonal = [scale * sin * diagonal[0], scale * (sin * diagonal[1] + cos * diagonal[0])];
        }
        let (sin_m, cos_m) = libm::sincos(m * place.longitude_deg.to_radians());
        let (mut before, mut legendre) = ([0.0; 2], diagonal);
        for degree in order..=DEGREE {
            let n = degree as f64;
            let [value, slope] = legendre;
            if let Some(row) = degree.checked_sub(1).map(|at| COEFFICIENTS_NT[at]) {
                let [g, h] = row[order].map(f64::from);
                let (even, odd) = (g * cos_m + h * sin_m, g * sin_m - h * cos_m);
                field_nt += Vector3::new(even * slope, m * odd * value / sin, -(n + 1.0) * even * value);
            }
            let (back, scale) = ((n * n - m * m).sqrt(), ((n + 1.0) * (n + 1.0) - m * m).sqrt());
            let next = [cos * value, cos * slope - sin * value];
            legendre = [0, 1].map(|at| ((2.0 * n + 1.0) * next[at] - back * before[at]) / scale);
            before = [value, slope];
        }
    }
    field_nt * GAUSS_PER_NT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_is_within_three_percent_of_the_full_model() {
        // From the ppigrf package: all 13 degrees, on the ellipsoid.
        for (latitude_deg, longitude_deg, full) in [
            (47.4, 8.5, [0.2152, 0.0103, 0.4299]),
            (-35.4, 149.2, [0.2309, 0.0512, -0.5315]),
            (37.4, -122.1, [0.2264, 0.0533, 0.4184]),
            (-23.5, -46.6, [0.1664, -0.0655, -0.1428]),
            (1.3, 103.8, [0.4093, 0.0011, -0.0996]),
            (69.6, 18.9, [0.1072, 0.0179, 0.5246]),
            (-77.8, 166.7, [-0.0810, 0.0650, -0.6144]),
        ] {
            let ours = field_ned_gauss(&Place { latitude_deg, longitude_deg, altitude_m: 0.0 });
            assert!((ours - Vector3::from(full)).norm() < 0.03 * ours.norm(), "{ours} {full:?}");
        }
    }
}
