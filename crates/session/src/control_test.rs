//! A sequential test of whether the EEG follows the patient's attempts. Current flows only while it says so.
//!
//! Before each cue, the schedule knows the chance that it is an attempt. The decoder, which is not told the cue, then
//! gives its own probability. The evidence is the product, over trials, of how much better it foretold the cue than
//! that chance did. If the EEG does not depend on the cue, the expected evidence never rises, however the signal drifts
//! and whatever the decoder has learned. So by Ville's inequality it ever reaches 20 with a probability of 1 in 20 at
//! most.
//! Evidence carried over from a good session loosens that bound to about 1 in 4.

/// The evidence at which current flows.
pub(crate) const ON_THRESHOLD: f64 = 20.0;
/// Current then goes on until the evidence has fallen below this, so that one miss does not switch it off.
const OFF_THRESHOLD: f64 = 5.0;
/// The cap on the evidence, so that a loss of control stops the current within a few dozen trials.
const MAX_EVIDENCE: f64 = 400.0;
/// The test's initial evidence of 1 is split in three: `FRESH` is fixed, `CARRIED` is multiplied by the last session's
/// evidence, and `RESERVE` is released gradually, so that a patient who gains control late can still show it.
const FRESH: f64 = 0.4;
const CARRIED: f64 = 0.3;
const RESERVE: f64 = 0.3;
const RESERVE_TRIALS: f64 = 60.0;
/// The cap on carried-over evidence, which leaves a factor of about four to be shown in this session.
const MOST_CARRIED: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlTest {
    evidence: f64,
    reserve: f64,
    shows_control: bool,
}

impl ControlTest {
    /// Starts the test. `earlier` is the evidence with which the patient's last session, or this one's last run, ended.
    pub fn new(earlier: Option<f64>) -> Self {
        let earlier = earlier.filter(|evidence| *evidence >= 0.0).map_or(1.0, |evidence| evidence.min(MOST_CARRIED));
        Self { evidence: FRESH + CARRIED * earlier, reserve: RESERVE, shows_control: false }
    }

    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    pub fn shows_control(&self) -> bool {
        self.shows_control
    }

    /// Updates the evidence with one trial. `attempt_chance` is the probability, given all earlier cues, that the trial
    /// would be an attempt. `decoded` is the decoder's probability of an attempt, assuming equal priors.
    pub fn update(&mut self, attempt_chance: f64, is_attempt: bool, decoded: f64) {
        let if_attempt = if decoded.is_nan() { 0.5 } else { decoded.clamp(0.01, 0.99) };
        let overall = attempt_chance * if_attempt + (1.0 - attempt_chance) * (1.0 - if_attempt);
        let ratio = if is_attempt { if_attempt } else { 1.0 - if_attempt } / overall;
        let released = self.reserve / RESERVE_TRIALS;
        self.reserve -= released;
        self.evidence = ((self.evidence + released) * ratio).min(MAX_EVIDENCE);
        self.shows_control = self.evidence >= if self.shows_control { OFF_THRESHOLD } else { ON_THRESHOLD };
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Whether current would flow after each of 220 trials. `rate` is the chance that a trial looks like an
    /// attempt, by trial and cue.
    fn session(seed: u64, earlier: Option<f64>, rate: impl Fn(usize, bool) -> f64) -> Vec<bool> {
        let (mut test, mut dice) = (ControlTest::new(earlier), ChaCha8Rng::seed_from_u64(seed));
        let trial = |number| {
            let is_attempt = dice.random_bool(2.0 / 3.0);
            test.update(2.0 / 3.0, is_attempt, if dice.random_bool(rate(number, is_attempt)) { 0.8 } else { 0.27 });
            test.shows_control()
        };
        (0..220).map(trial).collect()
    }

    fn skilled(is_attempt: bool) -> f64 {
        if is_attempt { 0.7 } else { 0.15 }
    }

    #[test]
    fn without_control_under_one_session_in_twenty_ever_passes_however_the_signal_drifts() {
        let drifts: [fn(usize) -> f64; 4] =
            [|_| 0.25, |_| 0.9, |trial| trial as f64 / 220.0, |trial| f64::from(trial / 10 % 2 == 0)];
        for drift in drifts {
            let passed = (0..4000).filter(|&seed| session(seed, None, |trial, _| drift(trial)).contains(&true)).count();
            assert!(passed < 200, "{passed} of 4000");
        }
    }

    #[test]
    fn control_is_found_soon_and_sooner_after_a_good_session_but_never_without_trials_of_today() {
        let median_wait = |earlier| {
            let wait = |seed| session(seed, earlier, |_, cue| skilled(cue)).iter().take_while(|flows| !**flows).count();
            let mut waits: Vec<usize> = (0..200).map(wait).collect();
            waits.sort_unstable();
            waits[100]
        };
        let (first_day, later) = (median_wait(None), median_wait(Some(MAX_EVIDENCE)));
        assert!(first_day < 30 && 2 * later < first_day + 2, "{first_day} {later}");
        assert!(!ControlTest::new(Some(f64::INFINITY)).shows_control());
    }

    #[test]
    fn the_current_stops_when_control_is_lost_and_starts_when_it_comes_late() {
        let flowing_at_the_end = |has_control: fn(usize) -> bool| {
            let rate = |trial, cue| if has_control(trial) { skilled(cue) } else { 0.25 };
            (0..200).filter(|&seed| session(seed, None, rate)[219]).count()
        };
        let (lost, late) = (flowing_at_the_end(|trial| trial < 110), flowing_at_the_end(|trial| trial >= 110));
        assert!(lost < 30 && late > 180, "{lost} {late}");
    }
}
