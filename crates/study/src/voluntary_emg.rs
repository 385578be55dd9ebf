//! Voluntary EMG during movement attempts, relative to the same session's rest trials.

use afferent_decode::emg::voluntary_level;
use afferent_eeg::SourceSpec;
use afferent_session::{EmgLeads, Feedback, Part, Record};
use ndarray::s;

use crate::plot::colour::{BLUE, GREY};
use crate::plot::{Axis, Chart, Figure, Pen, Shape, Sheet};
use crate::session::{Session, Trial};
use crate::stats;

/// The EMG level in the window of each attempt and each rest trial, as (trial number, µV RMS).
#[derive(Default)]
pub struct VoluntaryEmg {
    attempts: Vec<(usize, f64)>,
    rests: Vec<(usize, f64)>,
}

impl VoluntaryEmg {
    /// Measures a session's trials. In closed loop a detection ends the attempt at the threshold and a miss is a weak
    /// attempt, so either would bias the level. There, only attempts that ran their full length regardless of the
    /// signals are measured.
    pub fn of(session: &Session, trials: &[Trial]) -> Self {
        let (plan, runs, mut effort) = (session.plan(), Vec::from_iter(session.runs()), Self::default());
        for trial in trials.iter().filter(|trial| trial.void.is_none() && plan.has_emg()) {
            let (run, class) = (runs[trial.run], &plan.classes[trial.class]);
            let is_replay = matches!(run.header().equipment.eeg, SourceSpec::Replay(_));
            let is_whole = plan.feedback == Feedback::Guide || trial.part != Part::Feedback || trial.held || is_replay;
            let levels = match class.movement {
                Some(_) if is_whole => &mut effort.attempts,
                None if class.is_idle() => &mut effort.rests,
                _ => continue,
            };
            levels.extend(level(run, trial, is_replay).map(|level_uv| (trial.number, level_uv)));
        }
        effort
    }

    /// The medians of the attempts and of the rests.
    pub fn medians_uv(&self) -> Option<(f64, f64)> {
        let median = |levels: &[(usize, f64)]| stats::median(&levels.iter().map(|it| it.1).collect::<Vec<_>>());
        median(&self.attempts).zip(median(&self.rests).filter(|rest_uv| *rest_uv > 0.0))
    }

    pub fn figure(&self, trials: usize) -> Option<Figure> {
        let (_, rest_uv) = self.medians_uv()?;
        let most = self.attempts.iter().chain(&self.rests).map(|it| it.1 / rest_uv).fold(2.0, f64::max);
        let mut chart = Chart::new("", Axis::counting("Trial", trials), Axis::between("Times rest", 0.0, 1.05 * most));
        let mut sheet = Sheet::wide(130.0);
        chart.level(1.0, Pen::new(GREY, 0.8).dashed());
        for (name, shape, colour, levels) in
            [("Rest", Shape::Ring, GREY, &self.rests), ("Attempt", Shape::Dot, BLUE, &self.attempts)]
        {
            levels.iter().for_each(|&(trial, uv)| chart.marker([trial as f64, uv / rest_uv], shape, 2.6, colour));
            sheet.key_marker(name, shape, colour);
        }
        sheet.add(chart);
        let caption = format!(
            "Against the day's rest of {rest_uv:.1} µV, with the current left out. Attempts that a detection could have \
             cut short are not shown."
        );
        Some(Figure::new("Voluntary EMG", caption, sheet))
    }
}

/// Returns the EMG level in µV RMS of the strongest second in a trial's window, since a weak muscle may not sustain its
/// effort.
fn level(run: &Record, trial: &Trial, is_replay: bool) -> Option<f64> {
    const STEP_S: f64 = 0.25;
    let (header, (onset_s, _)) = (run.header(), trial.task?);
    let (leads, (from_s, to_s)) = (EmgLeads::find(&header.plan, &header.channels).ok()??, header.plan.window_s);
    let (start_s, rows) = (onset_s + from_s, |seconds: f64| (seconds * header.rate_hz).round() as usize);
    let emg = leads.derive(run.eeg_rows(rows(start_s) as u64, rows(to_s - from_s)).ok()??.view());
    let trains = if is_replay { Vec::new() } else { run.trains() };
    let of_second = |first: usize| {
        let first_s = start_s + first as f64 / header.rate_hz;
        // A train that ended just before this second is mapped to its first sample, so that the tail of its artefact is
        // left out too.
        let near = trains.iter().filter(|it| it.start_s < first_s + 1.0 && it.start_s + it.seconds > first_s - 1.0);
        let pulses: Vec<_> =
            near.map(|it| rows(it.start_s - first_s)..rows(it.start_s + it.seconds - first_s) + 1).collect();
        let second = emg.slice(s![first..emg.nrows().min(first + rows(1.0)), ..]);
        voluntary_level(second, &pulses, header.rate_hz, Some(header.plan.mains_hz)).ok()?
    };
    (0..=emg.nrows().saturating_sub(rows(1.0))).step_by(rows(STEP_S).max(1)).filter_map(of_second).reduce(f64::max)
}
