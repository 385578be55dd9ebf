//! A plan made fit for one patient on one set of equipment, or the reasons why it cannot be.

use std::fmt::Display;

use afferent_eeg::StreamInfo;
use afferent_stim::{Capabilities, Limits, Output};

use crate::clearance::today;
use crate::{
    Carryover, DisplayKind, Equipment, Exposure, Feedback, Findings, Header, Patient, Plan, Problem, Problems,
    UncheckedPlan,
};

/// The top of the band in which flicker is most likely to provoke a seizure. Slower flicker counts too, as a margin.
const SLOW_FLICKER_HZ: f64 = 25.0;

/// A plan with one patient's own currents, limits and language. A session can be made only from this.
#[derive(Clone, Debug)]
pub struct Prescription {
    plan: Plan,
    limits: Vec<(Output, Limits)>,
    capabilities: Capabilities,
    warnings: Vec<Problem>,
}

impl Prescription {
    /// Prescribes a plan for a patient with no earlier sessions.
    pub fn new(plan: &Plan, patient: &Patient, equipment: &Equipment) -> Result<Self, Problems> {
        Self::after(&Carryover::default(), plan, patient, equipment)
    }

    /// Prescribes a plan, given the earlier sessions. A current lowered in one stays so until the next titration.
    pub fn after(
        carryover: &Carryover,
        plan: &Plan,
        patient: &Patient,
        equipment: &Equipment,
    ) -> Result<Self, Problems> {
        let mut draft = UncheckedPlan::clone(plan);
        let mut found = Findings::default();
        draft.translate(&patient.language);
        draft.spoken_cues |= patient.spoken_cues && draft.feedback == Feedback::Answer;
        let objection = match draft.stimulation {
            Some(_) => equipment.objection_to_current(patient),
            None => equipment.objection_to_port(patient),
        };
        if let Some(objection) = objection {
            found.refuse("", objection);
        }
        // With simulated EEG a patient on file may still be the one who watches.
        let may_be_watching = equipment.eeg.is_live() || patient.is_on_file() || !patient.screening.answers.is_empty();
        if draft.flickers() && may_be_watching && equipment.display != DisplayKind::None && !equipment.bench {
            check_flicker(&draft, patient, &mut found);
        }
        let limits = fit_doses(&mut draft, patient, carryover, equipment, &mut found);
        let device = equipment.stimulator.device();
        found.problems.extend(draft.beyond(device));
        found.warnings.extend(draft.rounded_by(device));
        for muscle in draft.stimulation.iter_mut().flat_map(|stimulation| &mut stimulation.muscles) {
            muscle.current_ma = device.capabilities.round_down(muscle.current_ma);
        }
        if !found.problems.is_empty() {
            return Err(Problems(found.problems));
        }
        Ok(Self { plan: draft.check()?, limits, capabilities: device.capabilities, warnings: found.warnings })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Each output's limits, for the guard to enforce.
    pub fn limits(&self) -> &[(Output, Limits)] {
        &self.limits
    }

    pub(crate) fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }
}

fn see_the_patient(objection: impl Display) -> String {
    format!("{objection}. See the patient's page in the console")
}

fn check_flicker(plan: &UncheckedPlan, patient: &Patient, found: &mut Findings) {
    let is_slow = plan.classes.iter().filter_map(|class| class.flicker_hz).any(|hertz| hertz <= SLOW_FLICKER_HZ);
    if patient.is_demonstration() {
        found.refuse("", "flicker needs a screened patient. Give --patient, or --bench if nobody is watching");
    } else if let Some(objection) = patient.screening_objection(Exposure::Flicker) {
        found.refuse("", see_the_patient(objection));
    } else if is_slow && !patient.screening.slow_flicker_cleared {
        found.refuse("", see_the_patient("flicker at 25 Hz or less needs its own clearance"));
    }
}

/// Puts the patient's titrated currents in place of the plan's, and returns each output's limits.
fn fit_doses(
    plan: &mut UncheckedPlan,
    patient: &Patient,
    carryover: &Carryover,
    equipment: &Equipment,
    found: &mut Findings,
) -> Vec<(Output, Limits)> {
    let (rest_s, total_s) = (plan.least_rest_s(), plan.stimulation_s());
    let Some(stimulation) = &mut plan.stimulation else { return Vec::new() };
    let for_a_person = equipment.stimulates_a_person() && equipment.eeg.is_live() && !patient.is_demonstration();
    let (width, rate) = (stimulation.width_us, stimulation.rate_hz);
    let mut all_limits = Vec::new();
    for muscle in &mut stimulation.muscles {
        let name = &muscle.name;
        let profile = patient.muscle(name).filter(|_| !equipment.bench);
        let mut limits = profile.map_or(Limits::CEILING, |profile| profile.limits.under_ceiling());
        match profile.and_then(|_| patient.titration(name, for_a_person)) {
            Some(titration) if titration.covers(width, rate) => {
                muscle.current_ma = titration.working_ma;
                // Written so that a comfort level that is not a number allows nothing.
                if titration.comfort_ma.partial_cmp(&limits.current_ma).is_none_or(|order| order.is_lt()) {
                    limits.current_ma = titration.comfort_ma;
                }
                if for_a_person && titration.date != today() {
                    found.warn(
                        "",
                        format!("{name} was last titrated on {}. Electrodes move: check it today", titration.date),
                    );
                }
            }
            Some(_) if for_a_person => {
                found.refuse(
                    "",
                    format!("{name} was titrated with narrower or slower pulses than this plan's. Titrate it again"),
                );
            }
            None if profile.is_some_and(|profile| profile.titration_in_force(for_a_person).is_some()) => {
                let message = format!("{name} was titrated on the other side. Titrate it again");
                if for_a_person { found.refuse("", message) } else { found.warn("", message) }
            }
            None if for_a_person => {
                found.refuse("", format!("{name} has not been titrated. Titrate it in the console"))
            }
            _ => {}
        }
        let cap = carryover.cap(patient, name, for_a_person).filter(|_| !equipment.bench);
        if let Some(cap) = cap.filter(|&cap| cap < muscle.current_ma) {
            found.warn("", format!("{name} was lowered to {} mA, and stays there until it is titrated again", cap.0));
            muscle.current_ma = cap;
        }
        if rest_s < limits.least_rest_s {
            let least_s = limits.least_rest_s;
            found.refuse(
                "",
                format!("{name} would rest {rest_s:.1} s, and this patient needs {least_s} s. Lengthen the trial"),
            );
        }
        if total_s > limits.session_total_s {
            found
                .warn("", format!("{name} may reach its total of {} s, and then gets no more", limits.session_total_s));
        }
        all_limits.push((muscle.output, limits));
    }
    let train = stimulation.train(&[]);
    for ((muscle, dose), (_, limits)) in stimulation.muscles.iter().zip(&train.doses).zip(&all_limits) {
        for breach in limits.breaches(&train, dose) {
            found
                .refuse("", format!("{} on {breach} for this patient. Change the plan, or titrate again", muscle.name));
        }
    }
    all_limits
}

impl Header {
    /// Creates the header of a session that starts now. The caller sets the fields that this leaves empty.
    pub fn new(prescription: &Prescription, patient: &Patient, equipment: Equipment, stream: &StreamInfo) -> Self {
        Self {
            version: Self::VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            started: jiff::Timestamp::now(),
            patient: patient.id.clone(),
            affected_side: patient.affected_side,
            plan: UncheckedPlan::clone(prescription.plan()),
            limits: prescription.limits().to_vec(),
            equipment,
            seed: 0,
            fast: false,
            rate_hz: stream.rate_hz,
            channels: stream.channels.clone(),
            display_latency_ms: 0.0,
            enrolment: None,
            yoked_delays_s: None,
            yoke: None,
            remembered_trials: None,
            headset: None,
            flicker_amplitude: crate::display::flicker_amplitude(prescription.plan()),
        }
    }
}

impl Equipment {
    /// Why this patient may not be given current on this equipment. Sessions and titration both ask here.
    pub fn objection_to_current(&self, patient: &Patient) -> Option<String> {
        let of_screening = || patient.screening_objection(Exposure::Stimulation).map(see_the_patient);
        self.objection_to_port(patient).or_else(|| self.stimulates_a_person().then(of_screening)?)
    }

    /// Why a real stimulator may not be opened, even for a plan that gives no current.
    fn objection_to_port(&self, patient: &Patient) -> Option<String> {
        if !self.stimulates_a_person() {
            None
        } else if !self.eeg.is_live() {
            Some(
                "simulated or replayed EEG never drives a real stimulator. If no person is connected, add --bench"
                    .into(),
            )
        } else if patient.is_demonstration() {
            Some(
                "a real stimulator needs a screened patient. Give --patient, or --bench if no person is connected"
                    .into(),
            )
        } else {
            None
        }
    }
}
