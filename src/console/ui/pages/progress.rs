//! The patient's course, session by session.

use afferent_study::{SessionMeasure, SessionSummary};
use egui_plot::{HoverPosition, Line, Points};

use super::assessments::{score_histories, score_plots};
use super::report_button::ReportButton;
use super::{Page, resuming};
use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::step::Step;
use crate::console::ui::work::history::{History, PastSession, summarise};
use crate::console::ui::work::{Job, Shared};

const PLOTS_IN_A_ROW: usize = 4;

#[derive(Default)]
pub struct ProgressPage {
    /// `None` until the history has loaded.
    course: Option<Course>,
    report: ReportButton,
}

struct Course {
    sessions: Vec<PastSession>,
    problems: Vec<String>,
    /// Each session's summary, in the order of `sessions`. The list grows as the `working` job computes them.
    summaries: Shared<Vec<Option<SessionSummary>>>,
    working: Job<()>,
    /// Whether the real or the simulated sessions are shown. The two never share a plot.
    shows_real: bool,
}

const MEASURES: [SessionMeasure; 8] = [
    SessionMeasure::HITS,
    SessionMeasure::FALSE_TRIGGERS,
    SessionMeasure::TIME_TO_DETECTION,
    SessionMeasure::REPETITIONS,
    SessionMeasure::PAIRED_MOVEMENTS,
    SessionMeasure::CURRENT,
    SessionMeasure::MOTOR_RHYTHM,
    SessionMeasure::LATERALITY,
];

/// The data of one plot: `[session number, value]` for each session that has the measure.
struct Series {
    measure: SessionMeasure,
    points: Vec<[f64; 2]>,
}

impl Page for ProgressPage {
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
        let mut onward = footer(ui, |ui| {
            let goes_on = next_button(ui, "Next: patient", true);
            if self.report.show(ui, "Open the course report", true)
                && let Some(visit) = &console.visit
            {
                let (data, patient) = (console.data.clone(), visit.patient.clone());
                self.report
                    .open(move || afferent_study::write_course_report(&data, &patient).map_err(|it| it.to_string()));
            }
            self.report.show_state(ui, console);
            goes_on.then_some(Step::Patient)
        });
        if self.course.is_none() {
            self.course = console.history().map(Course::of);
        }
        scrolling(&mut body(ui), |ui| {
            let Some(course) = &mut self.course else { return busy(ui, "Reading the sessions…") };
            course.problems.iter().for_each(|problem| banner(ui, Tone::Bad, problem, |_| ()));
            let scores = score_histories(console, course.shows_real).unwrap_or_default();
            if course.sessions.is_empty() {
                score_plots(ui, &scores, PLOTS_IN_A_ROW);
                card(ui, "No session yet", |ui| ui.label("The plots begin with the patient's first session."));
                return;
            }
            if resuming::offer(ui, console) {
                onward = Some(Step::Equipment);
            }
            course.show_heading(ui);
            course.show_plots(ui);
            score_plots(ui, &scores, PLOTS_IN_A_ROW);
            if let (Some(number), Some(visit)) = (card(ui, "Sessions", |ui| course.show_table(ui)), &mut console.visit)
            {
                (visit.reviewing, onward) = (Some(number), Some(Step::Afterwards));
            }
        });
        onward
    }
}

impl Course {
    fn of(history: &History) -> Self {
        let (sessions, summaries) = (history.sessions.clone(), Shared::<Vec<_>>::default());
        let (to_do, done) = (sessions.clone(), summaries.clone());
        let working = Job::start(move || {
            for session in &to_do {
                let summary = summary_to_plot(session)?;
                done.lock().push(summary);
            }
            Ok(())
        });
        let shows_real = history.has_real_session();
        Self { sessions, problems: history.problems.clone(), summaries, working, shows_real }
    }

    fn shown(&self) -> impl DoubleEndedIterator<Item = (usize, &PastSession)> {
        self.sessions.iter().enumerate().filter(|(_, session)| session.is_real == self.shows_real)
    }

    fn show_heading(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.label(bold("By session", 16.0));
            ui.add_space(8.0);
            if self.sessions.iter().any(|it| it.is_real) && self.sessions.iter().any(|it| !it.is_real) {
                choice(ui, &mut self.shows_real, [(true, "Real sessions"), (false, "Simulated sessions")]);
            }
            match self.working.result() {
                None => busy(ui, &format!("Session {} of {}…", self.summaries.lock().len() + 1, self.sessions.len())),
                Some(Err(cause)) => footnote(ui, Tone::Bad, Some(cause)),
                Some(Ok(())) if self.shows_real => {
                    hint(
                        ui,
                        "Detection and the brain's response describe the training. Clinical scores measure recovery.",
                    );
                }
                Some(Ok(())) => {
                    footnote(ui, Tone::Caution, Some("These sessions are simulated, and say nothing about a patient"))
                }
            }
        });
    }

    fn series(&self) -> Vec<Series> {
        let summaries = self.summaries.lock();
        let series = |measure: SessionMeasure| {
            let value = |index: usize| measure.value(summaries.get(index)?.as_ref()?);
            let points = self.shown().filter_map(|(index, it)| Some([it.number.into(), value(index)?])).collect();
            Series { measure, points }
        };
        let has_emg = self.shown().any(|(_, session)| session.plan.has_emg());
        MEASURES.into_iter().chain(has_emg.then_some(SessionMeasure::VOLUNTARY_EMG)).map(series).collect()
    }

    fn show_plots(&self, ui: &mut Ui) {
        let numbers = || self.shown().map(|(_, session)| f64::from(session.number));
        let sessions = (numbers().next().unwrap_or(1.0), numbers().next_back().unwrap_or(1.0));
        card_grid(ui, &self.series(), PLOTS_IN_A_ROW, |it| it.measure.name, |ui, series| series.show(ui, sessions));
    }

    /// Draws the table of sessions. Returns the number of the session whose Open button was clicked.
    fn show_table(&self, ui: &mut Ui) -> Option<u32> {
        let mut chosen = None;
        for (_, session) in self.shown().rev() {
            let state = match (session.is_complete, session.has_practice && !session.is_in_study) {
                (false, _) => "Not complete",
                (true, true) => "Practice on cue",
                (true, false) => "Complete",
            };
            ui.horizontal(|ui| {
                cell(ui, 90.0, format!("Session {}", session.number));
                cell(ui, 110.0, RichText::new(day(session.date)).color(MUTED));
                let trigger = Some(session.plan.trigger).filter(|it| it.reads_emg() && !session.is_in_study);
                let by = trigger.map(|trigger| format!(", by {}", trigger.in_words())).unwrap_or_default();
                cell(ui, 380.0, format!("{}{by}", session.title));
                cell(ui, 140.0, RichText::new(state).color(MUTED));
                let open = ui.button("Open");
                describe(&open, true, format_args!("Open session {}", session.number));
                chosen = chosen.or(open.clicked().then_some(session.number));
            });
        }
        chosen
    }
}

/// Summarises a session. Returns `None` for a study's session, whose results could reveal the arm.
fn summary_to_plot(session: &PastSession) -> Result<Option<SessionSummary>, String> {
    if session.is_in_study {
        return Ok(None);
    }
    let summary = summarise(&session.vhdr)?;
    Ok(Some(if session.is_real && !session.had_stimulator { summary.without_current() } else { summary }))
}

impl Series {
    fn show(&self, ui: &mut Ui, (first, last): (f64, f64)) {
        let measure = self.measure;
        (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) = (2.0, 18.0);
        from_right(ui, |ui| {
            ui.label(bold(self.points.last().map_or("–".into(), |point| measure.write(point[1])), 14.5).color(ACCENT));
            from_left(ui, |ui| {
                ui.add(egui::Label::new(RichText::new(measure.meaning).small().color(MUTED)).truncate())
            });
        });
        let values = || self.points.iter().map(|point| point[1]);
        let (low, high) = (values().fold(measure.span.0, f64::min), values().fold(measure.span.1, f64::max));
        let (margin_x, margin_y) = ((0.06 * (last - first)).max(0.3), 0.1 * (high - low));
        let plot = still_plot(measure.name, 124.0)
            .x_grid_spacer(round_marks(6.0, 1.0))
            .y_grid_spacer(round_marks(4.0, 0.1))
            .x_axis_formatter(|mark, _| plain_number(mark.value))
            .y_axis_formatter(|mark, _| plain_number(mark.value))
            .y_axis_min_width(28.0)
            .label_formatter(|hovered| match hovered {
                HoverPosition::NearDataPoint { position, .. } => {
                    Some(format!("Session {}: {}", position.x, measure.write(position.y)))
                }
                HoverPosition::Elsewhere { .. } => None,
            });
        ui.style_mut().text_styles.insert(egui::TextStyle::Body, FontId::proportional(12.0));
        ui.add_space(6.0);
        plot.show(ui, |plot| {
            // Set the bounds in every frame. Default bounds would be fixed in the first, before the summaries exist.
            plot.set_plot_bounds_x(first - margin_x..=last + margin_x);
            plot.set_plot_bounds_y(low - margin_y..=high + margin_y);
            plot.line(Line::new(measure.name, self.points.clone()).color(ACCENT).width(2.0));
            plot.points(Points::new(measure.name, self.points.clone()).color(ACCENT).radius(3.5));
        });
    }
}
