//! The form for one clinical assessment, and its validation.

use afferent_session::{ClinicalAssessment, ClinicalScore, Scale, TimePoint};
use jiff::civil::Date;

use crate::console::ui::kit::*;

/// The earliest year accepted in a date. An earlier one is taken for a typing error.
const FIRST_YEAR: i16 = 2000;

#[derive(PartialEq)]
pub struct Form {
    /// The stored assessment that is being changed.
    pub original: Option<ClinicalAssessment>,
    date: String,
    /// The time point. It has no default, so that a follow-up is not saved as a baseline by mistake.
    point: Option<TimePoint>,
    /// The typed text of each score, in the order of `Scale::ALL`.
    scores: Vec<String>,
}

impl Default for Form {
    fn default() -> Self {
        let date = today().to_string();
        Self { original: None, date, point: None, scores: vec![String::new(); Scale::ALL.len()] }
    }
}

impl Form {
    pub fn of(assessment: ClinicalAssessment) -> Self {
        let text = |scale: &Scale| assessment.scores.get(scale.name).map(|&score| scale.write(score));
        let scores = Scale::ALL.iter().map(|scale| text(scale).unwrap_or_default()).collect();
        Self { date: assessment.date.to_string(), point: Some(assessment.point), scores, original: Some(assessment) }
    }

    /// Whether the form has unsaved changes.
    pub fn is_changed(&self) -> bool {
        match &self.original {
            Some(original) => *self != Self::of(original.clone()),
            None => self.scores.iter().any(|text| !text.trim().is_empty()),
        }
    }

    pub fn entered(&self, stored: &[ClinicalAssessment]) -> Result<ClinicalAssessment, String> {
        let mut scores = self.original.as_ref().map(|it| it.scores.clone()).unwrap_or_default();
        for (scale, text) in Scale::ALL.iter().zip(&self.scores) {
            scores.remove(scale.name);
            scores.extend(scale.read(text).map_err(|error| error.to_string())?.map(|score| (scale.name.into(), score)));
        }
        let date = typed_date(&self.date)?;
        let point = self.point.ok_or("choose the point in the course")?;
        if scores.is_empty() {
            return Err("enter a score, or remove the assessment".into());
        }
        let others = || stored.iter().filter(|it| Some(*it) != self.original.as_ref());
        if others().any(|other| (other.date, other.point) == (date, point)) {
            return Err(format!("“{}” of {} exists already. Cancel, and change that one", point.name(), day(date)));
        }
        // The only rule on order is that nothing precedes the first baseline, since a second course
        // has its own baseline.
        let began = others().filter(|it| it.point == TimePoint::Baseline).map(|it| it.date).min();
        if let Some(began) = began.filter(|&began| point != TimePoint::Baseline && date < began) {
            return Err(format!("this is out of order with the baseline of {}. Check the date", day(began)));
        }
        let mut assessment = ClinicalAssessment::new(date, point);
        assessment.scores = scores;
        Ok(assessment)
    }

    pub fn show(&mut self, ui: &mut Ui) {
        card(ui, if self.original.is_some() { "Change an assessment" } else { "New assessment" }, |ui| {
            ui.spacing_mut().item_spacing.y = 5.0;
            ui.horizontal(|ui| choice(ui, &mut self.point, TimePoint::ALL.iter().map(|it| (Some(*it), it.name()))));
            ui.horizontal(|ui| {
                let name = cell(ui, NAME_WIDTH, "Date");
                ui.add(text_box(&mut self.date, "2030-12-31", 110.0).char_limit(10)).labelled_by(name.id);
            });
            for (scale, text) in Scale::ALL.iter().zip(&mut self.scores) {
                ui.horizontal(|ui| {
                    score_field(ui, scale, text);
                    unable_button(ui, scale.name, scale.read(text) == Ok(Some(ClinicalScore::Unable)), text);
                });
            }
            hint(ui, "Leave blank what was not measured. Use each scale's own form: none is copied here.");
        });
    }
}

pub fn typed_date(text: &str) -> Result<Date, String> {
    match text.trim().parse::<Date>() {
        Ok(date) if date > today() => Err("the date lies in the future".into()),
        Ok(date) if date.year() >= FIRST_YEAR => Ok(date),
        _ => Err(format!("write the date as year, month and day, such as {}", today())),
    }
}

/// Draws a toggle that replaces the typed score with `unable`, or clears it again.
pub fn unable_button(ui: &mut Ui, scale: &str, is_unable: bool, text: &mut String) {
    let button = option(ui, "Unable", is_unable);
    describe(&button, true, format_args!("Unable: {scale}"));
    if clicked_once(&button) {
        *text = if is_unable { "" } else { "unable" }.into();
    }
}

const NAME_WIDTH: f32 = 186.0;

/// Draws a scale's name, its score field and its range. Call it inside a horizontal layout.
pub fn score_field(ui: &mut Ui, scale: &Scale, text: &mut String) {
    let name = cell(ui, NAME_WIDTH, scale.name);
    ui.add(text_box(text, "", 68.0).char_limit(8)).labelled_by(name.id);
    let direction = if scale.higher_is_better { "" } else { ", lower is better" };
    let colour = if scale.read(text).is_err() { Tone::Bad.ink() } else { MUTED };
    cell(ui, 128.0, RichText::new(format!("{}{direction}", scale.suffix())).small().color(colour));
}
