//! The name, meaning and rounding of each measure of a session, shared by the console and both reports.

use crate::SessionSummary;
use crate::text::fixed;

/// One measure of a [`SessionSummary`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SessionMeasure {
    pub name: &'static str,
    pub meaning: &'static str,
    pub unit: &'static str,
    /// The least range that a plot's axis covers, in `unit`.
    pub span: (f64, f64),
    decimals: usize,
    read: fn(&SessionSummary) -> Option<f64>,
}

const fn measure(
    (name, meaning): (&'static str, &'static str),
    (unit, decimals, span): (&'static str, usize, (f64, f64)),
    read: fn(&SessionSummary) -> Option<f64>,
) -> SessionMeasure {
    SessionMeasure { name, meaning, unit, span, decimals, read }
}

impl SessionMeasure {
    pub const HITS: Self =
        measure(("Hits", "Attempts detected"), ("%", 0, (0.0, 100.0)), |it| Some(100.0 * it.detection_rate?));
    pub const FALSE_TRIGGERS: Self =
        measure(("False triggers", "Rests taken for attempts"), ("%", 0, (0.0, 50.0)), |it| {
            Some(100.0 * it.false_trigger_rate?)
        });
    pub const TIME_TO_DETECTION: Self =
        measure(("Time to detection", "Median of the hits"), ("s", 1, (0.0, 4.0)), |it| it.time_to_detection_s);
    pub const REPETITIONS: Self =
        measure(("Repetitions", "Movements of the avatar"), ("", 0, (0.0, 10.0)), |it| Some(it.repetitions as f64));
    pub const PAIRED_MOVEMENTS: Self =
        measure(("Paired movements", "Movements with current"), ("", 0, (0.0, 10.0)), |it| {
            Some(it.paired_movements? as f64)
        });
    pub const MOTOR_RHYTHM: Self =
        measure(("Motor rhythm", "Imagery lowers it (ERD)"), ("%", 0, (-50.0, 0.0)), |it| it.erd_percent);
    pub const LATERALITY: Self =
        measure(("Side of the response", "+1: all opposite the limb"), ("", 2, (-1.0, 1.0)), |it| it.erd_laterality);
    pub const CURRENT: Self =
        measure(("Current", "The highest given"), ("mA", 0, (0.0, 10.0)), |it| it.peak_current_ma);
    pub const VOLUNTARY_EMG: Self =
        measure(("Voluntary EMG", "Times that day's rest"), ("×", 1, (0.0, 3.0)), |it| it.emg_over_rest);

    /// Returns the measure's value in `unit`, if the session has one.
    pub fn value(&self, summary: &SessionSummary) -> Option<f64> {
        (self.read)(summary)
    }

    /// Formats a value, rounded and with its unit.
    pub fn write(&self, value: f64) -> String {
        format!("{} {}", fixed(value, self.decimals), self.unit).trim_end().into()
    }

    /// Formats the session's value, or gives a dash if it has none.
    pub fn text(&self, summary: &SessionSummary) -> String {
        crate::text::or_missing(self.value(summary), |value| self.write(value))
    }
}
