//! The style that all plots share.

use egui_plot::{GridInput, GridMark, Plot};

use super::*;

/// Creates a static plot, which cannot be panned or zoomed and takes no keyboard focus.
pub fn still_plot<'a>(name: &str, height: f32) -> Plot<'a> {
    Plot::new(name)
        .height(height)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .sense(Sense::hover())
        .show_background(false)
        .show_crosshair(false)
        .show_grid([false, true])
        .grid_color(LINE)
        .grid_fade(0.0)
}

/// Returns a grid spacer with roughly `about` ticks at round values, at least `least` apart.
/// Every tick is labelled, however small the plot.
pub fn round_marks(about: f64, least: f64) -> impl Fn(GridInput) -> Vec<GridMark> {
    move |GridInput { bounds: (from, to), .. }| {
        let rough = ((to - from) / about).max(least);
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter().find(|&step| step >= rough);
        let step = step.unwrap_or(10.0 * decade);
        let values = (0..20).map(|index| ((from / step).ceil() + f64::from(index)) * step);
        values.take_while(|&value| value <= to).map(|value| GridMark { value, step_size: 10.0 * (to - from) }).collect()
    }
}
