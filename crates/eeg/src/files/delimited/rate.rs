//! A text recording's sampling rate, from its time column.

use super::preview::Preview;
use crate::SignalFault;
use crate::error::{Problem, ensure, problem};
use crate::files::RawRecording;
use crate::files::timeline::Timeline;
use crate::plausibility::RATE_TOLERANCE;

const SLOWEST_EEG_HZ: f64 = 50.0;

/// Sets the recording's sampling rate, and marks its gaps. A stated rate overrides the one measured from `times`.
/// Returns the timeline, or `None` if the times do not increase.
pub fn settle(
    mut times: Vec<f64>,
    unit_s: Option<f64>,
    preview: &Preview,
    raw: &mut RawRecording,
) -> Result<Option<Timeline>, Problem> {
    let stated_hz = preview.stated_rate_hz;
    let Some(step) = typical_step(&times) else {
        raw.rate_hz = stated_hz.ok_or_else(|| {
            problem!(
                "its sampling rate is unknown; add a column `time` that rises in seconds, or a first line such as \
                 `# Sample rate = 250 Hz`"
            )
        })?;
        return Ok(None);
    };
    // No EEG is sampled under 10 Hz, so a step of 0.1 or more is not in seconds.
    let guessed_s = [1.0, 1e-3, 1e-6].into_iter().find(|unit_s| step * unit_s < 0.1).unwrap_or(1e-9);
    if unit_s.is_none() && stated_hz.is_none() && guessed_s != 1.0 {
        ensure!(
            step != 1.0,
            "its times rise by 1, which may be a count; call the column `time (ms)`, or state the rate"
        );
        raw.warnings.push(format!("the times state no unit, and were taken to be in units of {guessed_s} s"));
    }
    let is_count = unit_s.is_none() && step == 1.0;
    let unit_s = unit_s.unwrap_or(guessed_s);
    times.iter_mut().for_each(|time| *time *= unit_s);
    let timeline = Timeline::new(&times, 1.0 / (step * unit_s));
    let measured_hz = timeline.rate_hz().unwrap_or(0.0);
    raw.rate_hz = stated_hz.unwrap_or_else(|| nominal(measured_hz, preview.likely_rates_hz));
    // In under a second of data, bursts and rounding can bias the measured rate by more than the tolerance.
    if !is_count && times.len() as f64 >= raw.rate_hz {
        raw.rate_doubt =
            stated_hz.and_then(|stated_hz| SignalFault::about_rate(stated_hz, measured_hz, RATE_TOLERANCE));
    }
    if raw.rate_hz < SLOWEST_EEG_HZ {
        let rate_hz = raw.rate_hz;
        raw.warnings.push(format!("{rate_hz} Hz is too low a rate for the rhythms of EEG; have every sample recorded"));
    }
    raw.marks.extend(timeline.gaps(raw.rate_hz));
    Ok(Some(timeline))
}

/// The median step, taken over spans long enough to even out bursts and rounding.
fn typical_step(times: &[f64]) -> Option<f64> {
    let span = (times.len() / 4).clamp(1, 256);
    let spans = times.iter().step_by(span).zip(times.iter().skip(span).step_by(span));
    let mut steps: Vec<_> = spans.map(|(from, to)| (to - from) / span as f64).collect();
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).copied().filter(|&step| step > 0.0)
}

/// Returns the nominal sampling rate near to one that was measured by a computer's clock.
fn nominal(measured_hz: f64, likely_hz: &[f64]) -> f64 {
    let off = |rate_hz: &f64| (measured_hz / rate_hz - 1.0).abs();
    let likely =
        likely_hz.iter().copied().filter(|it| off(it) < RATE_TOLERANCE).min_by(|a, b| off(a).total_cmp(&off(b)));
    let usual = [1, 2, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048];
    let near = usual.into_iter().map(f64::from).find(|usual_hz| off(usual_hz) < 0.003);
    likely.or(near).unwrap_or((measured_hz * 100.0).round() / 100.0)
}
