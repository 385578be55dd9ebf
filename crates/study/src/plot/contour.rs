//! Filled contours by marching squares.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::canvas::{Canvas, Point};
use super::colour::ColourScale;

/// Paints a grid in the steps of a scale. `place` turns a fractional [row, column] into pixels.
pub fn paint(canvas: &mut Canvas, grid: &Array2<f64>, scale: &ColourScale, place: impl Fn(Point) -> Point) {
    for (step, (edge, colour)) in scale.steps().enumerate() {
        canvas.fill(&rings(grid, if step == 0 { f64::MIN } else { edge }, &place), colour, 1.0);
    }
}

type Node = [isize; 2];

/// The outlines of the regions at or above `level`. What lies off the grid, or is not a number, is below every level.
pub fn rings(grid: &Array2<f64>, level: f64, place: impl Fn(Point) -> Point) -> Vec<Vec<Point>> {
    let value = |[row, column]: Node| grid.get((row as usize, column as usize)).copied().filter(|v| v.is_finite());
    let inside = |node: Node| value(node).is_some_and(|value| value >= level);

    // A crossing is the side of a cell from a node inside to one outside; each leads to the next along its outline.
    let mut next = BTreeMap::<[Node; 2], [Node; 2]>::new();
    for row in -1..grid.nrows() as isize {
        for column in -1..grid.ncols() as isize {
            let corners = [[row, column], [row, column + 1], [row + 1, column + 1], [row + 1, column]];
            let within = corners.map(inside);
            for entry in (0..4).filter(|&i| !within[i] && within[(i + 1) % 4]) {
                if let Some(exit) = (entry + 1..entry + 4).find(|i| !within[(i + 1) % 4]) {
                    next.insert(
                        [corners[(entry + 1) % 4], corners[entry]],
                        [corners[exit % 4], corners[(exit + 1) % 4]],
                    );
                }
            }
        }
    }

    let point = |[inner, outer]: [Node; 2]| {
        let share = value(inner).zip(value(outer)).map_or(0.0, |(a, b)| (a - level) / (a - b));
        place([0, 1].map(|axis| inner[axis] as f64 + share * (outer[axis] - inner[axis]) as f64))
    };
    let mut rings = Vec::new();
    while let Some((start, mut crossing)) = next.pop_first() {
        let mut ring = vec![point(start)];
        while let Some(following) = next.remove(&crossing) {
            ring.push(point(crossing));
            crossing = following;
        }
        rings.push(ring);
    }
    rings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_is_cut_in_a_circle() {
        let cone = Array2::from_shape_fn((21, 21), |(row, column)| -(row as f64 - 10.0).hypot(column as f64 - 10.0));
        let rings = rings(&cone, -6.5, |point| point);
        assert_eq!(rings.len(), 1);
        assert!(rings[0].iter().all(|[row, column]| ((row - 10.0).hypot(column - 10.0) - 6.5).abs() < 0.03));
    }

    #[test]
    fn a_pit_is_a_hole_in_the_whole_grid() {
        let mut grid = Array2::ones((5, 5));
        grid[(2, 2)] = -1.0;
        assert_eq!(rings(&grid, 0.0, |point| point).len(), 2);
    }
}
