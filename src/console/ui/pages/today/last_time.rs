//! The patient's last session: its results, and everything that was noted about it.

use crate::console::ui::kit::*;
use crate::console::ui::pages::outcome::Outcome;
use crate::console::ui::work::history::History;

pub struct LastTime {
    outcome: Outcome,
    remarks: Vec<(Tone, String)>,
}

impl LastTime {
    /// Takes the last real session, even if a rehearsal came later. Without a real one, takes the last rehearsal.
    pub fn of(history: &History) -> Option<Self> {
        let session = history.sessions.iter().rfind(|it| it.is_real == history.has_real_session())?;
        let noted = history.carryover.remarks(session.is_real).into_iter().flat_map(|(_, remarks)| remarks);
        let mut remarks: Vec<_> = history.problems.iter().map(|problem| (Tone::Bad, problem.clone())).collect();
        remarks.extend(noted.map(|remark| (Tone::Plain, remark.clone())));
        if session.had_pads() && session.assessment.skin.is_none() {
            remarks.push((Tone::Caution, "no look at the skin was recorded afterwards".into()));
        }
        Some(Self { outcome: Outcome::of(session), remarks })
    }

    pub fn show(&self, ui: &mut Ui) {
        card(ui, "Last time", |ui| {
            let days = (today() - self.outcome.session.date).get_days();
            let ago = if days > 0 { format!(" ({} ago)", count(days as usize, "day")) } else { String::new() };
            hint(ui, &(self.outcome.title() + &ago));
            self.outcome.show(ui);
            self.remarks.iter().for_each(|(tone, text)| remark(ui, *tone, text));
        });
    }
}
