//! The clinical scores of a course, against the minimal clinically important difference.

use afferent_session::{DatedScore, ScoreHistory, TimePoint};

use super::day;
use crate::page::Page;
use crate::plot::colour::{BLUE, FAINT};
use crate::plot::{Axis, Chart, Figure, Pen, Shape, Sheet};
use crate::text::or_missing;

pub fn write(page: &mut Page, histories: &[ScoreHistory]) {
    page.heading("Assessments");
    if histories.is_empty() {
        return page.paragraph("None was recorded.");
    }
    let row = |history: &ScoreHistory| {
        let cell = |dated: Option<&DatedScore>| {
            or_missing(dated, |it| format!("{} ({})", history.write(it.score).replace(' ', "\u{a0}"), day(it.date)))
        };
        let during = history.scores.iter().rfind(|it| matches!(it.point, None | Some(TimePoint::Interim)));
        let [baseline, end, follow_up] =
            [TimePoint::Baseline, TimePoint::End, TimePoint::FollowUp].map(|it| history.at(it));
        let scores = [baseline, during, end, follow_up].map(cell);
        [history.name.clone()].into_iter().chain(scores).chain([history.change()]).collect()
    };
    let header = ["Scale", "Baseline", "Latest interim", "End", "Follow\u{2011}up", "Latest against baseline"];
    page.table(&header, header.len(), histories.iter().map(row));
    let mut sheet = Sheet::new(4, [226.0, 140.0]);
    histories.iter().filter_map(chart).for_each(|chart| sheet.add(chart));
    if !sheet.is_empty() {
        let caption = "Grey: less than the minimal clinically important difference from the baseline. Published values \
                       vary, and are larger soon after a stroke. “Unable” is not plotted.";
        page.figure(&Figure::new("Scores over time", caption, sheet));
    }
}

/// Plots one scale's scores over time. `None` with fewer than two numeric scores.
fn chart(history: &ScoreHistory) -> Option<Chart> {
    let first = history.scores.first()?.date;
    let point = |it: &DatedScore| Some([f64::from((it.date - first).get_days()), it.score.value()?]);
    let points: Vec<_> = history.scores.iter().filter_map(point).collect();
    let [_, .., [last_day, _]] = points[..] else { return None };
    let band = history.unimportant_range().map(|[low, high]| [low.max(0.0), high]);
    let values = points.iter().map(|point| point[1]).chain(band.into_iter().flatten());
    let days = [-0.06, 1.06].map(|share| share * last_day.max(1.0));
    let x = Axis::between("Day", days[0], days[1]).with_whole_ticks();
    let mut chart = Chart::new(&history.name, x, Axis::around(history.scale.map_or("", |scale| scale.unit), values));
    band.inspect(|&band| chart.block(days, band, FAINT));
    chart.line(points.iter().copied(), Pen::new(BLUE, 1.2));
    points.into_iter().for_each(|point| chart.marker(point, Shape::Dot, 2.8, BLUE));
    Some(chart)
}
