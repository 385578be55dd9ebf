//! The searchable list of patients. It opens no file, and draws only the rows in view.

use afferent_session::{DataFolder, PatientId};

use crate::console::ui::kit::*;

const ROW_HEIGHT: f32 = 34.0;

pub struct Roster {
    ids: Vec<PatientId>,
    search: String,
    found: Vec<PatientId>,
    offers_new: bool,
}

pub enum Pick {
    New,
    Known(PatientId),
}

impl Roster {
    pub fn new(data: &DataFolder) -> Self {
        let ids = data.patient_ids();
        Self { found: ids.clone(), ids, search: String::new(), offers_new: true }
    }

    pub fn without_new_patient(self) -> Self {
        Self { offers_new: false, ..self }
    }

    /// Returns the next ID of the form `P014`: one above the highest in use.
    pub fn free_id(&self) -> String {
        let numbers = self.ids.iter().filter_map(|id| id.as_str().strip_prefix(['P', 'p'])?.parse::<u32>().ok());
        format!("P{:03}", u64::from(numbers.max().unwrap_or(0)) + 1)
    }

    pub fn show(&mut self, ui: &mut Ui, present: Option<&PatientId>) -> Option<Pick> {
        let mut pick = None;
        card(ui, "", |ui| {
            ui.set_height(ui.available_height());
            if self.offers_new && ui.add_sized([ui.available_width(), 36.0], Button::new("New patient")).clicked() {
                pick = Some(Pick::New);
            }
            let heading = ui.label(RichText::new(count(self.ids.len(), "patient")).small().color(MUTED));
            let search = ui.add(text_box(&mut self.search, "Search by ID", f32::INFINITY)).labelled_by(heading.id);
            if search.changed() {
                let wanted = self.search.trim().to_lowercase();
                self.found =
                    self.ids.iter().filter(|id| id.as_str().to_lowercase().contains(&wanted)).cloned().collect();
            }
            if search.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
                pick = self.match_of_search().cloned().map(Pick::Known);
            }
            if self.found.is_empty() && !self.ids.is_empty() {
                hint(ui, "No ID has that in it.");
            }
            ui.spacing_mut().item_spacing.y = 0.0;
            let list = egui::ScrollArea::vertical().auto_shrink(false);
            list.show_rows(ui, ROW_HEIGHT, self.found.len(), |ui, rows| {
                for id in &self.found[rows] {
                    let row = Button::selectable(Some(id) == present, id.as_str()).right_text("").truncate();
                    let row = ui.add_sized([ui.available_width(), ROW_HEIGHT], row);
                    describe(&row, true, id);
                    if row.clicked() && Some(id) != present {
                        pick = Some(Pick::Known(id.clone()));
                    }
                }
            });
        });
        pick
    }

    /// Returns the patient that Enter selects: an exact match or the only result. An ambiguous search selects nobody.
    fn match_of_search(&self) -> Option<&PatientId> {
        let exact = self.found.iter().find(|id| id.as_str().eq_ignore_ascii_case(self.search.trim()));
        exact.or(self.found.first().filter(|_| self.found.len() == 1))
    }
}
