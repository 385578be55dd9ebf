//! Draws a human figure, standing with its palms forward, with one limb highlighted and the FES pads on it.
//!
//! Points are in centimetres: outwards from the midline, and down from the base of the neck.

use std::f32::consts::TAU;

use afferent_session::Side;
use bevy_egui::egui::{Mesh, Painter, Vec2};

use crate::console::ui::kit::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Limb {
    Arm,
    Leg,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aspect {
    Front,
    Back,
}

/// A body part's shape: circles, each `[x, y, radius]`, with each joined to the next.
type Chain = &'static [[f32; 3]];

const TRUNK: &[Chain] = &[
    &[[0.0, -17.5, 8.2], [0.0, -13.0, 6.8]],
    &[[0.0, -10.0, 4.6], [0.0, 2.0, 5.2], [15.0, 4.5, 4.2]],
    &[[5.5, 12.0, 10.5], [3.5, 36.0, 10.0], [6.0, 52.0, 11.0]],
    &[[0.0, 4.0, 6.0], [0.0, 54.0, 6.0]],
];
const ARM: &[Chain] = &[
    &[[19.0, 6.5, 5.8], [22.0, 19.0, 4.9], [26.0, 34.5, 3.8], [28.0, 41.5, 4.3], [34.0, 60.0, 2.5], [36.0, 66.5, 3.8]],
    &[[36.5, 63.5, 1.7], [41.0, 66.0, 1.2], [43.6, 69.0, 0.9]],
    &[[38.8, 68.0, 1.0], [42.0, 75.5, 0.8]],
    &[[37.2, 69.0, 1.0], [39.9, 77.6, 0.8]],
    &[[35.4, 69.0, 1.0], [37.3, 77.4, 0.8]],
    &[[33.6, 68.4, 1.0], [34.4, 75.2, 0.7]],
];
const LEG: &[Chain] = &[&[
    [8.8, 56.0, 8.7],
    [10.0, 73.0, 7.8],
    [11.6, 96.5, 5.0],
    [12.4, 109.0, 5.6],
    [12.4, 135.0, 3.0],
    [14.0, 143.0, 4.2],
]];
const KNEECAP: [f32; 2] = [11.6, 96.5];
const PAD_CM: f32 = 4.6;
const MARKED: Color32 = Color32::from_rgb(0xC4, 0xE4, 0xEA);

/// Paints the figure. Each pad is a position and the polarity sign to write on it.
pub fn paint<'a>(
    painter: &Painter,
    rect: Rect,
    (limb, side, aspect): (Limb, Side, Aspect),
    pads: impl Iterator<Item = ([f32; 2], &'a str)>,
) {
    let (top_cm, bottom_cm, width_cm) = if limb == Limb::Arm { (-28.0, 80.0, 92.0) } else { (44.0, 150.0, 60.0) };
    let scale = (rect.height() / (bottom_cm - top_cm)).min(rect.width() / width_cm);
    let place =
        |towards: f32, [x, y]: [f32; 2]| pos2(rect.center().x + towards * scale * x, rect.top() + scale * (y - top_cm));
    // From the front, the patient's left is on the viewer's right.
    let towards = |side: Side| if (side == Side::Left) == (aspect == Aspect::Front) { 1.0 } else { -1.0 };
    let marked = towards(side);
    let (limb_chains, shown): (_, &[_]) =
        if limb == Limb::Arm { (ARM, &[TRUNK, LEG, ARM]) } else { (LEG, &[TRUNK, LEG]) };

    // The outline is the same figure drawn a little larger, beneath it.
    let fill = |chains: &[Chain], towards: f32, extra: f32, colour: Color32| {
        for pair in chains.iter().flat_map(|chain| chain.windows(2)) {
            let [from, to] = [pair[0], pair[1]].map(|[x, y, radius]| (place(towards, [x, y]), scale * radius + extra));
            paint_segment(painter, from, to, colour);
        }
    };
    for (extra, colour) in [(1.2, EDGE), (0.0, GROUND)] {
        shown.iter().for_each(|chains| [-1.0, 1.0].into_iter().for_each(|half| fill(chains, half, extra, colour)));
    }
    fill(limb_chains, marked, 1.4, ACCENT);
    fill(limb_chains, marked, 0.0, MARKED);

    let line = Stroke::new(1.2, FAINT);
    for half in [-1.0, 1.0] {
        painter.circle_stroke(place(half, KNEECAP), 2.4 * scale, line);
        match aspect {
            Aspect::Front => painter.circle_filled(place(half, [3.0, -16.5]), 0.8 * scale, FAINT),
            Aspect::Back => {
                painter.line([[9.0, 8.0], [5.5, 11.0], [8.0, 21.0]].map(|at| place(half, at)).to_vec(), line)
            }
        };
    }
    for (side, name) in [(Side::Left, "Left"), (Side::Right, "Right")] {
        let at = place(towards(side), if limb == Limb::Arm { [27.0, -10.0] } else { [33.0, 60.0] });
        let colour = if towards(side) == marked { ACCENT } else { FAINT };
        painter.text(at, Align2::CENTER_CENTER, name, bold_font(14.0), colour);
    }
    for (at, sign) in pads {
        let pad = Rect::from_center_size(place(marked, at), Vec2::splat(PAD_CM * scale));
        painter.rect(pad, 2, CURRENT, Stroke::new(1.0, INK), egui::StrokeKind::Inside);
        painter.text(pad.center(), Align2::CENTER_CENTER, sign, bold_font(13.0), INK);
    }
}

/// Paints two circles and the taper between them.
/// It uses a raw mesh, because antialiased edges would show as seams where segments meet.
fn paint_segment(painter: &Painter, (from, from_radius): (Pos2, f32), (to, to_radius): (Pos2, f32), colour: Color32) {
    const CORNERS: u8 = 32;
    let mut mesh = Mesh::default();
    let mut add_convex = |corners: &[Pos2]| {
        let first = mesh.vertices.len() as u32;
        corners.iter().for_each(|&corner| mesh.colored_vertex(corner, colour));
        (2..corners.len() as u32).for_each(|corner| mesh.add_triangle(first, first + corner - 1, first + corner));
    };
    let across = (to - from).normalized().rot90();
    add_convex(&[
        from + from_radius * across,
        to + to_radius * across,
        to - to_radius * across,
        from - from_radius * across,
    ]);
    for (centre, radius) in [(from, from_radius), (to, to_radius)] {
        let corner = |index: u8| centre + radius * Vec2::angled(TAU * f32::from(index) / f32::from(CORNERS));
        add_convex(&Vec::from_iter((0..CORNERS).map(corner)));
    }
    painter.add(mesh);
}
