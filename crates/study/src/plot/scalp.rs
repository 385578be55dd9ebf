//! A value at each electrode, as a map of the head seen from above with the nose up.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use ndarray::Array2;

use super::canvas::{Canvas, Frame, Label, Pen, Point, Shape};
use super::colour::{ColourScale, FAINT, INK, WHITE};
use super::contour;
use super::sheet::Panel;

const GRID: usize = 45;
/// The half-width of the grid, in head radii. It runs a little past the head, so that its edge can be trimmed clean.
const GRID_REACH: f64 = 1.05;
/// The least distance that the map extends from an electrode, in head radii: a little more than from the outer
/// electrodes of a full cap to the head's outline.
const LEAST_REACH: f64 = 0.26;

pub struct ScalpMap {
    pub title: String,
    /// Each electrode's place in the unit circle (x to the right ear, y to the nose), and its value.
    pub electrodes: Vec<(Point, f64)>,
    pub scale: ColourScale,
}

impl Panel for ScalpMap {
    fn draw(&self, canvas: &mut Canvas, cell: Frame, _: f64) {
        let radius = (cell.width() / 2.4).min((cell.bottom - cell.top - 22.0) / 2.25);
        let [centre_x, centre_y] = [cell.centre()[0], cell.top + 20.0 + 1.14 * radius];
        let pixels = |[x, y]: Point| [centre_x + x * radius, centre_y - y * radius];
        let on_head = |[row, column]: Point| [column, row].map(|i| GRID_REACH * (2.0 * i / (GRID - 1) as f64 - 1.0));
        let sample = |value: &dyn Fn(Point) -> f64| {
            Array2::from_shape_fn((GRID, GRID), |(row, column)| value(on_head([row as f64, column as f64])))
        };

        let known: Vec<_> = self.electrodes.iter().copied().filter(|(_, value)| value.is_finite()).collect();
        contour::paint(canvas, &sample(&spline(&known)), &self.scale, |at| pixels(on_head(at)));
        let nearest = sample(&|at| known.iter().map(|(place, _)| distance(at, *place)).fold(9.0, f64::min));
        canvas.fill(&contour::rings(&nearest, reach(&known), |at| pixels(on_head(at))), FAINT, 1.0);

        let head = arc([0.0, 0.0], [1.0, 1.0], 0.0, 1.0).map(pixels);
        let surround = [[-1.1, -1.1], [1.1, -1.1], [1.1, 1.1], [-1.1, 1.1]].map(pixels);
        canvas.fill(&[surround.into(), head.into()], WHITE, 1.0);
        let nose = [[-0.14, 0.99], [0.0, 1.14], [0.14, 0.99]].map(pixels);
        let right_ear = arc([0.985, 0.0], [0.09, 0.17], -0.25, 0.25);
        for outline in [&head[..], &nose, &right_ear.map(pixels), &right_ear.map(|[x, y]| pixels([-x, y]))] {
            canvas.line(outline, Pen::new(INK, 1.1));
        }
        for (place, _) in &known {
            canvas.marker(pixels(*place), Shape::Dot, 0.9, INK);
        }
        canvas.text(pixels([-0.92, -0.88]), Label::centred("L").small());
        canvas.text(pixels([0.92, -0.88]), Label::centred("R").small());
        canvas.text([centre_x, cell.top + 10.0], Label::centred(&self.title).bold());
    }
}

/// Returns how far the map extends from an electrode, in head radii; beyond that it is grey. The distance grows with
/// the spacing of the electrodes.
fn reach(electrodes: &[(Point, f64)]) -> f64 {
    let gap = |(place, _): &(Point, f64)| {
        electrodes.iter().map(|(other, _)| distance(*place, *other)).filter(|&gap| gap > 0.0).fold(0.5, f64::min)
    };
    (0.85 * crate::stats::median(&Vec::from_iter(electrodes.iter().map(gap))).unwrap_or(0.0)).max(LEAST_REACH)
}

/// Returns the thin-plate spline through the electrodes' values. To avoid false peaks it is clamped to their range, and
/// far from the electrodes it blends into inverse-distance weighting.
fn spline(electrodes: &[(Point, f64)]) -> impl Fn(Point) -> f64 {
    let n = electrodes.len();
    let terms = |at: Point| {
        let bends = electrodes.iter().map(move |(place, _)| distance(at, *place).max(1e-9)).map(|r| r * r * r.ln());
        bends.chain([1.0, at[0], at[1]])
    };
    // A small diagonal term keeps the system solvable when electrodes are collinear or coincide.
    let mut system = DMatrix::identity(n + 3, n + 3) * 1e-6;
    for (i, (place, _)) in electrodes.iter().enumerate() {
        for (j, term) in terms(*place).enumerate().filter(|&(j, _)| j != i) {
            (system[(i, j)], system[(j, i)]) = (term, term);
        }
    }
    let values = electrodes.iter().map(|(_, value)| *value);
    let weights = system.lu().solve(&DVector::from_iterator(n + 3, values.clone().chain([0.0; 3])));
    let weights = weights.map_or_else(|| vec![f64::NAN], |weights| weights.as_slice().to_vec());
    let (low, high) = super::axis::extent(values);
    let reach = reach(electrodes);
    move |at| {
        let smooth = terms(at).zip(&weights).map(|(term, weight)| term * weight).sum::<f64>().clamp(low, high);
        let (mut nearest, mut sum, mut total) = (f64::MAX, 0.0, 0.0);
        for (place, value) in electrodes {
            let gap = distance(at, *place).max(1e-9);
            (nearest, sum, total) = (nearest.min(gap), sum + value / gap.powi(4), total + 1.0 / gap.powi(4));
        }
        smooth + (sum / total - smooth) * (1.4 * nearest / reach - 0.4).clamp(0.0, 1.0)
    }
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// Part of an ellipse, between two angles in turns.
fn arc(centre: Point, radii: Point, from: f64, to: f64) -> [Point; 65] {
    std::array::from_fn(|i| {
        let (sin, cos) = (TAU * (from + (to - from) * i as f64 / 64.0)).sin_cos();
        [centre[0] + radii[0] * cos, centre[1] + radii[1] * sin]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_map_passes_through_its_electrodes_even_in_one_line() {
        let line = [([-0.4, 0.0], -3.0), ([0.0, 0.0], 1.0), ([0.4, 0.0], 0.5)];
        let spread = [([-0.4, 0.0], -3.0), ([0.0, 0.5], 1.0), ([0.4, 0.0], 0.5), ([0.1, -0.7], 2.0)];
        for electrodes in [&line[..1], &line, &spread] {
            let map = spline(electrodes);
            assert!(electrodes.iter().all(|(place, value)| (map(*place) - value).abs() < 1e-3));
        }
    }
}
