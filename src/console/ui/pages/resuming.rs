//! The offer to resume an interrupted session: when it stopped, how far it got, and what is reused.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::work::history::PastSession;

/// Shows the offer, if there is a session to resume. Returns whether it was accepted.
pub fn offer(ui: &mut Ui, console: &mut ConsoleState) -> bool {
    let Some(session) = console.history().and_then(|history| history.interrupted()).filter(|_| !console.is_resuming())
    else {
        ui.skip_ahead_auto_ids(1);
        return false;
    };
    let is_taken = banner(ui, Tone::Caution, &interruption(session), |ui| {
        hint(ui, &reused(session));
        clicked_once(&ui.button("Resume it at the next trial"))
    });
    if !is_taken {
        return false;
    }
    let ordered = console.choose_to_resume(&session.clone());
    console.report(ordered).is_some()
}

fn interruption(session: &PastSession) -> String {
    let time = session.ended.to_zoned(TimeZone::system()).strftime("%H:%M");
    let ago = Timestamp::now().duration_since(session.ended).as_mins().max(0);
    let kind = if session.is_real { "" } else { ", without equipment," };
    let planned = session.plan.feedback_blocks.repeats() * session.plan.classes.len();
    let how_far = match (session.training_trials, session.calibration_trials) {
        // Leave out the planned number of trials, which could reveal the arm.
        (training, calibration) if session.is_in_study => format!("after {}", count(training + calibration, "trial")),
        (0, 0) => "before its first trial had ended".into(),
        (0, done) if session.plan.adaptive.is_some() => format!("after {} of the warm-up", count(done, "trial")),
        (0, done) => format!("after {} of calibration", count(done, "trial")),
        (done, _) => format!("after {done} of {planned} training trials"),
    };
    format!("Session {} was interrupted{kind} at {time} ({ago} min ago), {how_far}", session.number)
}

pub fn reused(session: &PastSession) -> String {
    let learned = match session.verdict {
        _ if session.is_in_study || session.plan.adaptive.is_some() => "what the decoder has learned",
        Some(_) => "its calibration",
        None => "the calibration trials so far",
    };
    format!(
        "Resuming keeps its plan, its finished trials, {learned} and any lowered current. If the cap has been off, \
         start a new session."
    )
}
