//! Clinical scores that are stored with a session. A study with no assessment visits takes its scores from there.

use afferent_session::{Assessment, ClinicalScore, Scale};

use crate::console::ui::kit::*;
use crate::console::ui::pages::assessments::score_field;
use crate::console::ui::work::history::PastSession;

/// The typed text of each score, in the order of `Scale::ALL`.
pub struct SessionScores(Vec<String>);

impl SessionScores {
    pub fn of(assessment: &Assessment) -> Self {
        let text =
            |scale: &Scale| Some(scale.write(ClinicalScore::Value(*assessment.clinical_scores.get(scale.name)?)));
        Self(Scale::ALL.iter().map(|scale| text(scale).unwrap_or_default()).collect())
    }

    /// Returns `stored` with the edited scores applied. An unedited score is kept, even if it would fail validation.
    pub fn added_to(&self, stored: &Assessment) -> Result<Assessment, String> {
        let (mut assessment, before) = (stored.clone(), Self::of(stored));
        for ((scale, text), _) in Scale::ALL.iter().zip(&self.0).zip(&before.0).filter(|((_, text), old)| text != old) {
            let unable = || format!("{}: enter “unable” under Assessments", scale.name);
            match scale.read(text).map_err(|error| error.to_string())? {
                Some(score) => assessment.clinical_scores.insert(scale.name.into(), score.value().ok_or_else(unable)?),
                None => assessment.clinical_scores.remove(scale.name),
            };
        }
        Ok(assessment)
    }

    /// Draws the score fields, or else a button to the Assessments page. Returns whether that button was pressed.
    pub fn show(&mut self, ui: &mut Ui, session: &PastSession) -> bool {
        if !session.holds_study_scores && session.assessment.clinical_scores.is_empty() {
            return ui.button("Enter clinical scores").clicked();
        }
        card(ui, "Clinical scores of this session", |ui| {
            ui.spacing_mut().item_spacing.y = 5.0;
            for (scale, text) in Scale::ALL.iter().zip(&mut self.0) {
                ui.horizontal(|ui| score_field(ui, scale, text));
            }
        });
        false
    }
}
