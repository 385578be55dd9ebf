//! The affected side, the avatar and the cues.

use afferent_session::{Patient, Side};

use crate::console::ui::kit::*;

/// The sRGB swatches for the avatar's skin tone, evenly spaced from 0 to 1.
const SKIN: [(u8, u8, u8); 5] = [(232, 194, 173), (217, 171, 143), (186, 138, 105), (140, 94, 66), (87, 56, 41)];

pub fn of_newcomer(ui: &mut Ui, id: &mut String, side: &mut Option<Side>) {
    card(ui, "A new patient", |ui| {
        field(ui, "ID", |ui| ui.add(text_box(id, "", 160.0)));
        labelled(ui, "", |ui| {
            hint(ui, "Letters and digits, never a name. Keep the key to the IDs in the clinic's records.")
        });
        labelled(ui, "Affected side", |ui| {
            choice(ui, side, [(Some(Side::Left), "Left"), (Some(Side::Right), "Right")])
        });
        labelled(ui, "", |ui| hint(ui, "The side of the body that is weak, not the side of the lesion."));
    });
}

pub fn show(ui: &mut Ui, patient: &mut Patient, languages: &[(String, String)]) {
    card(ui, "Body and cues", |ui| {
        let asked = ui.id().with("side");
        let mut side = ui.data(|data| data.get_temp(asked)).unwrap_or(patient.affected_side);
        ui.columns_const(|[left, right]| {
            labelled(left, "Affected side", |ui| {
                choice(ui, &mut side, [(Side::Left, "Left"), (Side::Right, "Right")]);
            });
            labelled(left, "Avatar's skin", |ui| skin_tones(ui, &mut patient.avatar.skin_tone));
            field(left, "Height", |ui| number(ui, &mut patient.avatar.height_cm, 120.0..=210.0, 1.0, "cm"));
            field(right, "Language of the cues", |ui| list(ui, &mut patient.language, "Another", languages.to_vec()));
            let places = [(-20.0, "Far left"), (-10.0, "Left"), (0.0, "Centre"), (10.0, "Right"), (20.0, "Far right")];
            let other = format!("{}° to the right", patient.cue_shift_deg);
            let places = places.map(|(degrees, text)| (degrees, text.to_owned())).to_vec();
            field(right, "Place of the cues", |ui| list(ui, &mut patient.cue_shift_deg, &other, places));
            hint(right, "With neglect, move the cues to the side that is seen.");
            field(right, "Speak the cues", |ui| ui.checkbox(&mut patient.spoken_cues, "as in aphasia"));
        });
        if side != patient.affected_side {
            let warning = "Not changed yet. The other limb must be titrated and learned anew";
            if banner(ui, Tone::Caution, warning, |ui| clicked_once(&ui.button("Change the side"))) {
                patient.change_side(side);
            }
        }
        ui.data_mut(|data| match side == patient.affected_side {
            true => data.remove::<Side>(asked),
            false => _ = data.insert_temp(asked, side),
        });
    });
}

fn skin_tones(ui: &mut Ui, tone: &mut f32) {
    let steps = (SKIN.len() - 1) as f32;
    ui.spacing_mut().item_spacing.x = 4.0;
    for (index, (red, green, blue)) in SKIN.into_iter().enumerate() {
        let (rect, response) = ui.allocate_exact_size(vec2(30.0, 30.0), Sense::click());
        describe(&response, true, format_args!("Skin tone {}", index + 1));
        ui.painter().circle_filled(rect.center(), 11.0, Color32::from_rgb(red, green, blue));
        if (*tone * steps).round() == index as f32 {
            ui.painter().circle_stroke(rect.center(), 13.5, Stroke::new(2.0, ACCENT));
        }
        if response.clicked() {
            *tone = index as f32 / steps;
        }
    }
}
