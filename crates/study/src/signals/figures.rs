//! The papers' figures of EEG, for one session or for the means of several arms. Each is `None` without its data.

use afferent_eeg::channels::position;
use afferent_session::{Class, Timing, UncheckedPlan};

use super::Band;
use super::periodogram::{HIGHEST_HZ, LOWEST_HZ};
use super::rhythms::MOTOR_CHANNELS;
use super::traces::{Kind, Trace, Traces};
use crate::plot::colour::{self, GREY, INK, VERMILION};
use crate::plot::{Axis, Chart, ColourScale, Figure, Pen, Point, ScalpMap, Shape, Sheet};

/// The traces of one arm. A single session is an arm without a name.
pub struct Source<'a> {
    pub arm: &'a str,
    pub plan: &'a UncheckedPlan,
    pub traces: &'a Traces,
}

impl Source<'_> {
    /// Returns a panel's title: the arm's name and `parts`, joined by commas, without the empty ones.
    pub fn title(&self, parts: &[&str]) -> String {
        [self.arm].iter().chain(parts).filter(|part| !part.is_empty()).copied().collect::<Vec<_>>().join(", ")
    }

    fn classes(&self) -> impl Iterator<Item = (usize, &Class)> {
        self.plan.classes.iter().enumerate()
    }

    fn scalp(&self, kind: Kind) -> Vec<(Point, f64)> {
        let electrode = |(name, trace): (&str, &Trace)| Some((position(name)?.map(f64::from), trace.value()));
        self.traces.channels(kind).filter_map(electrode).collect()
    }
}

pub fn power_maps(sources: &[Source]) -> Option<Figure> {
    let maps = sources.iter().flat_map(|source| {
        source.classes().map(move |(class, about)| (source.title(&[&about.name]), source.scalp(Kind::Power { class })))
    });
    let sheet = scalp_sheet(maps, |values| ColourScale::sequential("Power (dB re 1 µV²/Hz)", values))?;
    Some(Figure::new("Power over the scalp", "Mean power spectral density at 8–30 Hz during the task.", sheet))
}

pub fn erd_maps(sources: &[Source]) -> Option<Figure> {
    let maps = sources.iter().flat_map(|source| {
        let bands = source.classes().flat_map(|class| [(class, Band::ALPHA), (class, Band::BETA)]);
        bands.map(|((class, about), band)| {
            (source.title(&[&about.name, band.symbol]), source.scalp(Kind::Erd { class, band }))
        })
    });
    let sheet = scalp_sheet(maps, |values| ColourScale::diverging("Change (dB)", values))?;
    let caption = "Change in α (8–13 Hz) and β (14–30 Hz) power from baseline to task. Blue is a fall, the event-related \
                   desynchronisation (ERD) that imagery causes over the motor cortex.";
    Some(Figure::new("ERD over the scalp", caption, sheet))
}

const BY_LESION: &str = "in the trials of the affected limb. The maps of those whose left side is affected are mirrored, \
                         so that the lesioned hemisphere is on the left for everybody.";

pub fn power_maps_by_lesion(sources: &[Source]) -> Option<Figure> {
    let maps = sources.iter().map(|source| (source.title(&[]), source.scalp(Kind::PowerByLesion)));
    let sheet = scalp_sheet(maps, |values| ColourScale::sequential("Power (dB re 1 µV²/Hz)", values))?;
    Some(Figure::new("Power by lesioned side", format!("Power at 8–30 Hz {BY_LESION}"), sheet))
}

pub fn erd_maps_by_lesion(sources: &[Source]) -> Option<Figure> {
    let maps = sources.iter().flat_map(|source| {
        [Band::ALPHA, Band::BETA].map(|band| (source.title(&[band.symbol]), source.scalp(Kind::ErdByLesion { band })))
    });
    let sheet = scalp_sheet(maps, |values| ColourScale::diverging("Change (dB)", values))?;
    Some(Figure::new("ERD by lesioned side", format!("The change from baseline to task {BY_LESION}"), sheet))
}

pub fn patterns(sources: &[Source]) -> Option<Figure> {
    let maps = sources.iter().map(|source| (source.title(&[]), source.scalp(Kind::Pattern)));
    let sheet =
        scalp_sheet(maps, |values| ColourScale::sequential("Relative weight", values.into_iter().chain([0.0])))?;
    let caption = "The spatial pattern of the fitted decoder: dark is where the EEG's power follows its output most closely, \
                   and grey has no electrode that it may read. For imagery, weight at the back of the head means that it reads vision, and at the \
                   front or sides, eyes or muscle.";
    Some(Figure::new("Where the decoder looks", caption, sheet))
}

/// Lays out scalp maps on one colour scale. A map with fewer than three electrodes is left out.
fn scalp_sheet(
    maps: impl Iterator<Item = (String, Vec<(Point, f64)>)>,
    scale: impl FnOnce(Vec<f64>) -> ColourScale,
) -> Option<Sheet> {
    let maps: Vec<_> = maps.filter(|(_, electrodes)| electrodes.len() >= 3).collect();
    let scale = scale(maps.iter().flat_map(|(_, electrodes)| electrodes).map(|(_, value)| *value).collect());
    let mut sheet = Sheet::new(if maps.len() == 6 { 3 } else { 4 }, [150.0, 156.0]);
    for (title, electrodes) in maps {
        sheet.add(ScalpMap { title, electrodes, scale: scale.clone() });
    }
    sheet.colour_bar(scale);
    (!sheet.is_empty()).then_some(sheet)
}

pub fn ersp(sources: &[Source]) -> Option<Figure> {
    let panels: Vec<_> = (sources.iter())
        .flat_map(|source| source.classes().map(move |class| (source, class)))
        .flat_map(|(source, (class, about))| {
            MOTOR_CHANNELS.into_iter().filter_map(move |channel| {
                let trace = source.traces.get(Kind::Ersp { class }, channel)?;
                Some((source.title(&[&about.name, channel]), source.plan, trace.extent, trace.mean()))
            })
        })
        .collect();
    // FES artefact and SSVEP can be far stronger than the ERD, so the colour range is set by the deepest ERD.
    let deepest = panels.iter().flat_map(|(.., grid)| grid).fold(-1f64, |deepest, &db| deepest.min(db));
    let scale = ColourScale::diverging("Change (dB)", [deepest]);
    let mut sheet = Sheet::new(3, [230.0, if panels.len() > 12 { 150.0 } else { 180.0 }]);
    let mut shows_current = false;
    for (title, plan, [from_s, to_s], grid) in panels {
        let frequency = Axis::between("Frequency (Hz)", LOWEST_HZ as f64, HIGHEST_HZ as f64);
        let mut chart = Chart::new(title, Axis::between("Time (s)", from_s, to_s), frequency);
        chart.field(grid, &scale);
        let (before_s, task_s) = plan.task_span_s();
        [0.0, task_s].into_iter().for_each(|time_s| chart.upright(time_s, Pen::new(INK, 0.9).dashed()));
        if let Some(stimulation) = &plan.stimulation
            && let Timing::At(start_s) = stimulation.timing
        {
            let span_s = [start_s, start_s + stimulation.ramp.seconds()].map(|time_s| time_s - before_s);
            chart.block(span_s, [HIGHEST_HZ as f64 - 1.2, HIGHEST_HZ as f64], INK);
            shows_current = true;
        }
        sheet.add(chart);
    }
    sheet.colour_bar(scale);
    let caption = format!(
        "Event-related spectral perturbation (ERSP): power relative to baseline, with the task between the dashed lines. \
         Rises beyond the scale take its last colour.{}",
        if shows_current { " The black bar marks stimulation, whose artefact is left in." } else { "" }
    );
    (!sheet.is_empty()).then(|| Figure::new("Time and frequency", caption, sheet))
}

pub fn r_squared(sources: &[Source]) -> Option<Figure> {
    let all = sources.iter().flat_map(|source| source.traces.channels(Kind::RSquared));
    let heights = all.flat_map(|(_, trace)| trace.curve()).map(|[_, mean, error]| mean + error.max(0.0));
    let y = Axis::around("R²", heights.chain([0.0]));
    let mut sheet = Sheet::new(3, [230.0, 190.0]);
    for channel in
        MOTOR_CHANNELS.into_iter().filter(|name| sources.iter().any(|s| s.traces.get(Kind::RSquared, name).is_some()))
    {
        let mut chart =
            Chart::new(channel, Axis::between("Frequency (Hz)", LOWEST_HZ as f64, HIGHEST_HZ as f64), y.clone());
        for (arm, source) in sources.iter().enumerate() {
            let curve = source.traces.get(Kind::RSquared, channel).map(Trace::curve).unwrap_or_default();
            chart.band(
                &curve.iter().map(|&[x, mean, error]| [x, mean - error, mean + error]).collect::<Vec<_>>(),
                colour::series(arm),
            );
            chart.line(curve.iter().map(|&[x, mean, _]| [x, mean]), arm_pen(arm));
        }
        sheet.add(chart);
    }
    for (arm, source) in sources.iter().enumerate() {
        sheet.key_line(source.arm, arm_pen(arm));
    }
    let caption = "The share of the trial-to-trial variance in log power that the class explains; fewer trials raise it by chance. Bands are one standard error.";
    (!sheet.is_empty()).then(|| Figure { name: "r2-spectra".into(), ..Figure::new("R² spectra", caption, sheet) })
}

/// Returns an arm's line style. Every second arm is dashed, for greyscale print.
fn arm_pen(arm: usize) -> Pen {
    let pen = Pen::new(colour::series(arm), 1.5);
    if arm % 2 == 1 { pen.dashed() } else { pen }
}

pub fn flicker_spectra(sources: &[Source]) -> Option<Figure> {
    let panels: Vec<_> = (sources.iter())
        .flat_map(|source| source.classes().map(move |class| (source, class)))
        .filter_map(|(source, (class, about))| {
            let (channel, trace) = source.traces.channels(Kind::Flicker { class }).next()?;
            let motion = about.motion_hz.map(|hz| format!("f = {hz} Hz")).unwrap_or_default();
            Some((source.title(&[&about.name, &motion, channel]), about, trace.extent, trace.curve()))
        })
        .collect();
    let highest = panels.iter().flat_map(|(.., curve)| curve).map(|point| point[1]).fold(0.0, f64::max);
    let mut sheet = Sheet::new(2, [340.0, if panels.len() > 6 { 122.0 } else { 170.0 }]);
    let moves = panels.iter().any(|(_, about, ..)| about.motion_hz.is_some());
    for (title, about, [from_hz, to_hz], curve) in panels {
        let mut chart = Chart::new(
            title,
            Axis::between("Frequency (Hz)", from_hz, to_hz),
            Axis::between("Amplitude (µV)", 0.0, 1.1 * highest),
        );
        let harmonics = about.flicker_hz.into_iter().flat_map(|hz| [hz, 2.0 * hz]);
        harmonics.clone().filter(|&hz| hz < to_hz).for_each(|hz| chart.upright(hz, Pen::new(GREY, 0.8).dashed()));
        chart.line(curve.iter().map(|&[x, mean, _]| [x, mean]), Pen::new(colour::BLUE, 1.0));
        let offsets = about.motion_hz.into_iter().flat_map(|hz| [-2.0 * hz, -hz, hz, 2.0 * hz]);
        for term_hz in offsets.flat_map(|offset| harmonics.clone().map(move |hz| hz + offset)) {
            let nearest = curve.iter().min_by(|a, b| (a[0] - term_hz).abs().total_cmp(&(b[0] - term_hz).abs()));
            if let Some(&[x, mean, _]) = nearest.filter(|_| (from_hz..=to_hz).contains(&term_hz)) {
                chart.marker([x, mean], Shape::Ring, 2.2, VERMILION);
            }
        }
        sheet.add(chart);
    }
    sheet.key_line("Flicker F and 2F", Pen::new(GREY, 0.8).dashed());
    if moves {
        sheet.key_marker("Intermodulation with the motion f: F±f, F±2f, 2F±f, 2F±2f", Shape::Ring, VERMILION);
    }
    let caption = "Amplitude spectrum of the mean response to each target, over the whole task.";
    (!sheet.is_empty()).then(|| Figure::new("SSVEP spectra", caption, sheet))
}

pub fn confusion(sources: &[Source], caption: &str) -> Option<Figure> {
    let scale = ColourScale::sequential("Share of cued trials (%)", [0.0, 100.0]);
    let most = sources.iter().map(|source| source.plan.classes.len()).max()?;
    let side = 140.0 + 20.0 * most as f64;
    let mut sheet = Sheet::new(if most > 4 { 1 } else { 3 }, [side + 25.0, side]);
    for source in sources {
        let Some(trace) = source.traces.get(Kind::Confusion, "") else { continue };
        let names = || source.plan.classes.iter().map(|class| class.name.as_str());
        let mut chart =
            Chart::new(source.arm, Axis::categories("Decoded", names()), Axis::categories("Cued", names()).reversed());
        for ((cued, decoded), share) in trace.mean().indexed_iter().filter(|(_, share)| share.is_finite()) {
            let (x, y, percent) = (decoded as f64, cued as f64, 100.0 * share);
            chart.block([x - 0.49, x + 0.49], [y - 0.49, y + 0.49], scale.colour(percent));
            if most <= 4 || percent >= 0.5 {
                chart.text([x, y], format!("{percent:.0}"), if percent > 55.0 { colour::WHITE } else { INK });
            }
        }
        sheet.add(chart);
    }
    sheet.colour_bar(scale);
    (!sheet.is_empty()).then(|| Figure::new("Confusion matrix", caption, sheet))
}

/// Each arm's mean accuracy with its standard error, along `x`.
pub fn accuracy_curves(sources: &[Source], kind: Kind, x: impl FnOnce(Vec<f64>) -> Axis) -> Option<Sheet> {
    let curves: Vec<_> =
        sources.iter().map(|source| source.traces.get(kind, "").map(Trace::curve).unwrap_or_default()).collect();
    let points = || curves.iter().flatten();
    points().next()?;
    let chance = 1.0 / sources.first()?.plan.classes.len() as f64;
    let heights = points().flat_map(|[_, mean, error]| [*mean, mean - error, mean + error]).chain([chance]);
    let (xs, chance_pen) = (points().map(|point| point[0]).collect::<Vec<_>>(), Pen::new(GREY, 0.8).dashed());
    let mut chart = Chart::new("", x(xs), Axis::around("Accuracy", heights));
    let mut sheet = Sheet::new(1, [380.0, 210.0]);
    chart.level(chance, chance_pen);
    for (arm, (source, curve)) in sources.iter().zip(&curves).enumerate() {
        let colour = colour::series(arm);
        chart.line(curve.iter().map(|&[x, mean, _]| [x, mean]), Pen::new(colour, 1.5));
        for &[x, mean, error] in curve {
            chart.line([[x, mean - error], [x, mean + error]], Pen::new(colour, 1.0));
            chart.marker([x, mean], Shape::series(arm), 3.2, colour);
        }
        sheet.key_marker(source.arm, Shape::series(arm), colour);
    }
    sheet.key_line("Chance", chance_pen);
    sheet.add(chart);
    Some(sheet)
}
