//! A footer's button that writes a report, and opens it in the browser.

use std::path::PathBuf;

use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::work::Job;

#[derive(Default)]
pub struct ReportButton(Option<Job<()>>);

impl ReportButton {
    /// Draws the button, disabled while a report is being written. Returns whether it was pressed.
    pub fn show(&self, ui: &mut Ui, text: &str, is_enabled: bool) -> bool {
        let is_busy = self.0.as_ref().is_some_and(|job| job.result().is_none());
        clicked_once(&button_if(ui, is_enabled && !is_busy, text))
    }

    /// Runs `write` on a worker thread, then opens the report at the path that it returns.
    pub fn open(&mut self, write: impl FnOnce() -> Result<PathBuf, String> + Send + 'static) {
        self.0 = Some(Job::start(move || {
            let report = write()?;
            opener::open(&report).map_err(|error| format!("no browser would open {}: {error}", report.display()))
        }));
    }

    /// Shows the progress or the result in the remaining width of the footer.
    pub fn show_state(&mut self, ui: &mut Ui, console: &mut ConsoleState) {
        match self.0.as_ref().map(Job::result) {
            Some(None) => from_left(ui, |ui| busy(ui, "Writing the report…")),
            Some(Some(Err(cause))) => {
                console.error = Some(cause.into());
                self.0 = None;
            }
            Some(Some(Ok(()))) => footnote(ui, Tone::Good, Some("The report is in your browser, to print")),
            None => {}
        }
    }
}
