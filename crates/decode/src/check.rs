//! Validation of the crate's inputs, so that the numerical code can rely on them.

use crate::{Error, Method, Setup, Trial, math::class_counts};

const RATES_HZ: (f64, f64) = (100.0, 50_000.0);
const WINDOW_LENGTHS_S: (f64, f64) = (0.2, 120.0);

pub fn check_setup(setup: &Setup) -> Result<(), Error> {
    within("the sampling rate in Hz", setup.rate_hz, RATES_HZ)?;
    within("the window's start, in seconds after onset,", setup.window_s.0, (0.0, 3600.0))?;
    // Rounded to microseconds, so that floating-point error does not make a window of 0.1 to 0.3 s too short.
    let length_s = ((setup.window_s.1 - setup.window_s.0) * 1e6).round() / 1e6;
    within("the window's length in seconds", length_s, WINDOW_LENGTHS_S)?;
    if setup.channels.is_empty() {
        return Err(Error::Setup("there is no channel to decode".into()));
    }
    if setup.classes.len() < 2 || setup.classes.iter().all(|class| class.idle) {
        return Err(Error::Setup("decoding needs at least two classes, one of them not idle".into()));
    }
    for class in &setup.classes {
        let name = &class.name;
        class.flicker_hz.map_or(Ok(()), |hz| within(&format!("the flicker of `{name}` in Hz"), hz, (2.0, 100.0)))?;
        class.motion_hz.map_or(Ok(()), |hz| within(&format!("the motion of `{name}` in Hz"), hz, (0.05, 20.0)))?;
    }
    setup.mains_hz.map_or(Ok(()), |hz| within("the mains frequency in Hz", hz, (45.0, 65.0)))?;
    setup.sssep_hz.map_or(Ok(()), |hz| within("the SSSEP rate in Hz", hz, (2.0, 100.0)))
}

pub fn check_method(setup: &Setup, method: &Method) -> Result<(), Error> {
    let field = |name: &str, value: f64, range| within(&format!("`{name}` of {method}"), value, range);
    let count = |name: &str, value: usize, least: f64| field(name, value as f64, (least, 32.0));
    match *method {
        Method::Auto | Method::CspLda | Method::TangentLr | Method::Efbcca { .. } => Ok(()),
        Method::SubbandCspSvm { ref bands_hz, pairs, crop_s, .. } => {
            within("the number of `bands_hz`", bands_hz.len() as f64, (1.0, 64.0))?;
            for &(low, high) in bands_hz {
                within("a band's lower edge in Hz", low, (0.1, 200.0))?;
                within("a band's upper edge in Hz", high, (low + 0.5, 250.0))?;
            }
            field("crop_s", crop_s, WINDOW_LENGTHS_S).and(count("pairs", pairs, 1.0))
        }
        Method::FbcspSvm { pairs, .. } => count("pairs", pairs, 1.0),
        Method::TrcsspSvm { alpha, delay_s, pairs } => field("alpha", alpha, (0.0, 1.0))
            .and(field("delay_s", delay_s, (0.001, 0.1)))
            .and(count("pairs", pairs, 1.0)),
        Method::CfpLda { segment_s, pairs, .. } => {
            field("segment_s", segment_s, (0.1, 4.0)).and(count("pairs", pairs, 1.0))
        }
        Method::Fbcca { harmonics } => count("harmonics", harmonics, 1.0),
        Method::Tdca { delays, filters } => count("delays", delays, 0.0).and(count("filters", filters, 1.0)),
        Method::HybridCdf { .. } if setup.classes.len() != 2 => Err(Error::Setup(format!(
            "hybrid-cdf tells two classes apart, and there are {}; use `auto`",
            setup.classes.len()
        ))),
        Method::HybridCdf { beta, normal, .. } => field("beta", beta.0, (0.01, 100.0))
            .and(field("beta", beta.1, (0.01, 100.0)))
            .and(field("normal", normal.0, (-1.0, 1.0)))
            .and(field("normal", normal.1, (1e-4, 10.0))),
    }
}

/// Rejects a trial with an unknown class or the wrong number of channels, which are mistakes of the caller. A trial
/// that is merely short or damaged is skipped later.
pub fn check_trials(setup: &Setup, trials: &[Trial]) -> Result<(), Error> {
    let (classes, channels) = (setup.classes.len(), setup.channels.len());
    match trials.iter().position(|trial| trial.class >= classes || trial.samples.ncols() != channels) {
        None => Ok(()),
        Some(i) => Err(Error::Trials(format!(
            "trial {} has class number {} and {} channels, where the set-up has {classes} classes and {channels} channels",
            i + 1,
            trials[i].class,
            trials[i].samples.ncols()
        ))),
    }
}

/// Checks that each class has at least `least` trials. In the error, `context` follows "class X has N usable trials".
pub fn check_enough(setup: &Setup, labels: &[usize], least: usize, context: &str) -> Result<(), Error> {
    let counts = class_counts(labels.iter().copied(), setup.classes.len());
    match setup.classes.iter().zip(counts).find(|&(_, count)| count < least) {
        None => Ok(()),
        Some((class, count)) => Err(Error::Trials(format!(
            "class `{}` has {count} usable trials{context}, and needs at least {least}",
            class.name
        ))),
    }
}

pub fn within(what: &str, value: f64, (least, most): (f64, f64)) -> Result<(), Error> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    Err(Error::Setup(format!("{what} is {value}, and must be from {least} to {most}")))
}
