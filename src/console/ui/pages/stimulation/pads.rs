//! Where each muscle's FES pads go, and which cable to use. `docs/stimulators.md` cites the sources.

use afferent_session::Side;
use afferent_stim::{Device, Output};

use super::body::{self, Aspect, Limb};
use crate::console::ui::kit::*;

struct Site {
    /// The site applies to a muscle whose name contains one of these.
    names: &'static [&'static str],
    limb: Limb,
    aspect: Aspect,
    /// The positions of the two pads, in the centimetre coordinates of [`body`].
    pads: [[f32; 2]; 2],
    /// Whether the cited source specifies a polarity. If so, the first pad is the negative one.
    has_polarity: bool,
    instruction: &'static str,
}

const SITES: &[Site] = &[
    Site {
        names: &["wrist extensor", "extensor carpi"],
        limb: Limb::Arm,
        aspect: Aspect::Back,
        pads: [[29.0, 42.0], [32.0, 52.0]],
        has_polarity: false,
        instruction: "On the back of the forearm: one a third of the way down the muscle's belly, and one at its far end.",
    },
    Site {
        names: &["finger extensor", "extensor digitorum"],
        limb: Limb::Arm,
        aspect: Aspect::Back,
        pads: [[28.4, 39.0], [33.6, 55.0]],
        has_polarity: false,
        instruction: "On the back of the forearm: one just below the outer elbow, and one over the long thumb muscles.",
    },
    Site {
        names: &["finger flexor", "flexor digitorum"],
        limb: Limb::Arm,
        aspect: Aspect::Front,
        pads: [[26.6, 40.5], [30.4, 49.0]],
        has_polarity: true,
        instruction: "On the palm side of the forearm: − on the flexors' belly, and + at mid-forearm.",
    },
    Site {
        names: &["median nerve"],
        limb: Limb::Arm,
        aspect: Aspect::Front,
        pads: [[32.0, 53.0], [33.6, 58.5]],
        has_polarity: false,
        instruction: "On the palm side, along the nerve above the wrist. Follow your study's protocol.",
    },
    Site {
        names: &["triceps"],
        limb: Limb::Arm,
        aspect: Aspect::Back,
        pads: [[22.0, 19.0], [24.4, 28.0]],
        has_polarity: true,
        instruction: "On the back of the upper arm: − midway, and + nearer the elbow.",
    },
    Site {
        names: &["anterior deltoid"],
        limb: Limb::Arm,
        aspect: Aspect::Front,
        pads: [[17.4, 9.0], [23.4, 10.0]],
        has_polarity: true,
        instruction: "Below the tip of the shoulder: − on the front, and + on the side. Keep off the neck and chest.",
    },
    Site {
        names: &["tibialis anterior"],
        limb: Limb::Leg,
        aspect: Aspect::Front,
        pads: [[14.6, 111.0], [14.2, 119.4]],
        has_polarity: false,
        instruction: "On the outer shin, at 35 % and 55 % of the way from the outer knee to the outer ankle.",
    },
    Site {
        names: &["rectus femoris", "quadriceps"],
        limb: Limb::Leg,
        aspect: Aspect::Front,
        pads: [[10.2, 70.0], [11.2, 85.0]],
        has_polarity: false,
        instruction: "On the front of the thigh: one 5 cm above the muscle's middle, and one 10 cm below it.",
    },
];

pub fn show(ui: &mut Ui, muscle: &str, side: Side, output: Output, device: &Device) {
    let side_name = if side == Side::Left { "left" } else { "right" };
    let site = SITES.iter().find(|site| site.names.iter().any(|name| muscle.to_lowercase().contains(name)));
    let Some(site) = site else {
        ui.label(bold(format!("The {side_name} side, on {}", cable(output, device)), 14.5));
        return hint(ui, "There is no drawing for this muscle. Follow your clinic's chart.");
    };
    let (limb, from) = match (site.limb, site.aspect) {
        (Limb::Leg, _) => ("leg", "the front"),
        (Limb::Arm, Aspect::Front) => ("arm", "the front"),
        (Limb::Arm, Aspect::Back) => ("arm", "behind"),
    };
    ui.label(bold(format!("The {side_name} {limb}, on {}", cable(output, device)), 14.5));
    let height = (ui.available_height() - 120.0).clamp(200.0, 420.0);
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::hover());
    let name = format!("Pads on the {side_name} {limb}, seen from {from}");
    response.widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Image, true, &name));
    let signs = if site.has_polarity { ["−", "+"] } else { ["", ""] };
    body::paint(&ui.painter_at(rect), rect, (site.limb, side, site.aspect), site.pads.into_iter().zip(signs));
    hint(ui, &format!("Seen from {from}. {} Move them until the movement is right.", site.instruction));
}

/// Describes an output by its number and, where they are known, the manufacturer's cable colours.
fn cable(output: Output, device: &Device) -> String {
    let index = usize::from(output.number()) - 1;
    let lead = ["red", "blue", "black", "white"][index % 4];
    let colours = match device.key {
        "rehamove3" => format!(" (the {lead} lead)"),
        "p24" => format!(" (the {lead} lead of the {} cable)", if index < 4 { "yellow" } else { "green" }),
        _ => String::new(),
    };
    format!("output {}{colours}", output.number())
}
