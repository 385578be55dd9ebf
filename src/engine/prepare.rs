//! Everything that can refuse a session, done before anything is written or shown.

use afferent_decode::Model;
use afferent_eeg::{Senses, SimSettings, SimulatedPatient, SourceSpec, StreamInfo};
use afferent_session::link::Fallback;
use afferent_session::{
    Draft, Header, Knowledge, Montage, Patient, Prescription, Record, Resumption, Settings, Station,
};
use anyhow::{Context, Result, anyhow, bail, ensure};

use super::acquisition::Feed;
use super::order::{Attendant, Order};

pub struct Prepared {
    pub patient: Patient,
    pub station: Station,
    pub prescription: Prescription,
    pub header: Header,
    pub stream: StreamInfo,
    pub feed: Feed,
    pub senses: Option<Senses>,
    pub montage: Montage,
    pub knowledge: Knowledge,
    pub settings: Settings,
    pub warnings: Vec<String>,
}

pub fn prepare(order: &Order) -> Result<Prepared> {
    let equipment = &order.equipment;
    ensure!(
        !order.fast || !(equipment.eeg.is_live() || equipment.stimulator.is_real()),
        "--fast steps the clock, which a live amplifier or a real stimulator cannot follow. Leave it out"
    );
    let is_replay = matches!(equipment.eeg, SourceSpec::Replay(_));
    ensure!(
        is_replay || order.class_marks.is_empty(),
        "--class names the marks of a replay. Add --eeg replay:FILES, or leave it out"
    );
    let mut warnings = Vec::new();
    let station = order.data.station()?;
    let patient = find_patient(order, &mut warnings)?;
    let mut draft = Draft::clone(&order.plan);
    draft.mains_hz = station.mains_hz.unwrap_or(draft.mains_hz);
    // Refused now, a patient who may not be stimulated is never made to wait for an amplifier.
    Prescription::new(&draft.clone().check()?, &patient, equipment)?;
    let yoked_delays_s = yoked_delays(order)?;

    let seed = order.seed.unwrap_or_else(|| default_seed(order));
    let day = order.patient.as_ref().map_or(0, |id| order.data.records_of(id).len() as u32);
    let (feed, senses) = connect(order, seed, day, draft.mains_hz)?;
    let stream = match &feed {
        Feed::Flowing(source) => {
            warnings.extend_from_slice(source.warnings());
            source.info().clone()
        }
        Feed::Cued(recording) => {
            warnings.extend_from_slice(&recording.warnings);
            StreamInfo { name: "replay".into(), channels: recording.channels.clone(), rate_hz: recording.rate_hz }
        }
    };
    let montage = Montage::new(&draft, &stream).map_err(|cause| anyhow!(cause))?;
    if !montage.missing().is_empty() {
        warnings.push(format!("the EEG lacks the plan's channels {}; the rest are used", montage.missing().join(", ")));
    }
    afferent_decode::check(montage.setup(), &draft.decoder)?;

    let mut settings = Settings {
        seed: seed.wrapping_add(day.into()),
        yoked_delays_s: yoked_delays_s.clone().unwrap_or_default(),
        fallback: (order.attendant != Attendant::Console).then_some(order.fallback),
        resumes_by_itself: !equipment.stimulates_a_person(),
        ..Settings::default()
    };
    let mut knowledge = Knowledge { earlier: earlier_model(order, &montage), ..Knowledge::default() };
    if let Some(blocks) = draft.recalibration_blocks.filter(|_| knowledge.earlier.is_some() && order.resumes.is_none())
    {
        draft.calibration_blocks = blocks;
        // So few trials often fail to show a signal that is there, so try the rest before giving up.
        if settings.fallback == Some(Fallback::PracticeWithoutCurrent) {
            settings.fallback = Some(Fallback::MoreTrials);
        }
    }
    let prescription = Prescription::new(&draft.check()?, &patient, equipment)?;
    warnings.extend(prescription.warnings().iter().map(ToString::to_string));
    if let Some(last) = &order.resumes {
        let runs = [last.earlier_runs()?, vec![last.clone()]].concat();
        (knowledge.fitted, knowledge.trials) = Resumption::calibration(&runs, &montage)?;
        settings.resumption = Resumption::after(&runs);
    }
    if let (Feed::Cued(recording), SourceSpec::Replay(files)) = (&feed, &equipment.eeg) {
        let replay = super::replay::Replay::new(order, prescription.plan())?;
        knowledge.trials = replay.calibration(&files[..files.len() - 1], &montage, &mut warnings)?;
        settings.script = Some(replay.script(&files[files.len() - 1], recording, &mut warnings)?);
    }

    let mut header = Header::new(&prescription, &patient, equipment.clone(), &stream);
    (header.seed, header.fast, header.display_latency_ms) = (seed, order.fast, station.screen.latency_ms);
    (header.enrolment, header.yoked_delays_s) = (order.enrolment.clone(), yoked_delays_s);
    Ok(Prepared {
        patient,
        station,
        prescription,
        header,
        stream,
        feed,
        senses,
        montage,
        knowledge,
        settings,
        warnings,
    })
}

fn find_patient(order: &Order, warnings: &mut Vec<String>) -> Result<Patient> {
    let mut stand_in = Patient::demonstration();
    let Some(id) = order.patient.as_ref().filter(|&id| *id != stand_in.id) else { return Ok(stand_in) };
    if let Some(patient) = order.data.patient(id)? {
        return Ok(patient);
    }
    let absent = format!("there is no patient {id} in {}", order.data.root().display());
    ensure!(!order.equipment.eeg.is_live(), "{absent}. Check the ID and --data, or add the patient in the console");
    warnings.push(format!("{absent}; the session is recorded under that ID, with no screening or limits of its own"));
    stand_in.id = id.clone();
    Ok(stand_in)
}

/// A named simulated patient stays the same person from one session to the next.
fn default_seed(order: &Order) -> u64 {
    match (&order.patient, &order.equipment.eeg) {
        (Some(id), SourceSpec::Sim(_)) => {
            id.as_str().bytes().fold(0_u32, |seed, letter| seed.wrapping_mul(131).wrapping_add(letter.into())).into()
        }
        // Small enough to type, and for any reader of JSON.
        _ => rand::random::<u32>().into(),
    }
}

fn connect(order: &Order, seed: u64, day: u32, mains_hz: f64) -> Result<(Feed, Option<Senses>)> {
    Ok(match &order.equipment.eeg {
        &SourceSpec::Sim(skill) => {
            let usual = SimSettings::default();
            let rate_hz = order.sim_rate_hz.unwrap_or(usual.rate_hz);
            let (patient, senses) = SimulatedPatient::new(SimSettings { seed, day, skill, mains_hz, rate_hz, ..usual });
            (Feed::Flowing(Box::new(patient)), Some(senses))
        }
        SourceSpec::Replay(files) => {
            (Feed::Cued(afferent_eeg::read(files.last().context("the replay names no file")?)?), None)
        }
        live => (Feed::Flowing(afferent_eeg::connect(live)?), None),
    })
}

fn yoked_delays(order: &Order) -> Result<Option<Vec<Option<f64>>>> {
    match (&order.resumes, &order.yoked, order.plan.is_sham()) {
        (Some(last), ..) => Ok(last.header().yoked_delays_s.clone()),
        (None, None, false) => Ok(None),
        (None, None, true) => bail!("this plan is a sham, and follows another session. Name its record with --yoked"),
        (None, Some(_), false) => bail!("--yoked is for a plan with `timing: Yoked`, such as kick-sham"),
        (None, Some(vhdr), true) => {
            let leader = Record::open(vhdr)?;
            ensure!(
                leader.header().equipment.records_a_person() || !order.equipment.records_a_person(),
                "{}: is not a person's session, so a patient's sham cannot follow it. Record a pilot volunteer first",
                vhdr.display()
            );
            let delays_s = leader.movement_delays_s()?;
            ensure!(
                !delays_s.is_empty(),
                "{}: has no feedback trials to follow. Choose another record",
                vhdr.display()
            );
            Ok(Some(delays_s))
        }
    }
}

/// The patient's latest model for the same task on the same kind of EEG.
fn earlier_model(order: &Order, montage: &Montage) -> Option<Model> {
    // In a study it would carry one arm's training into the next.
    let id =
        order.patient.as_ref().filter(|_| order.plan.recalibration_blocks.is_some() && order.enrolment.is_none())?;
    let tasks = |plan: &Draft| plan.classes.iter().map(|class| (class.movement, class.side)).collect::<Vec<_>>();
    let kind = |eeg: &SourceSpec| (eeg.is_live(), matches!(eeg, SourceSpec::Sim(_)));
    let model_of = |record: Record| {
        let Header { plan, equipment, .. } = record.header();
        let is_alike = tasks(plan) == tasks(&order.plan)
            && plan.decoder == order.plan.decoder
            && kind(&equipment.eeg) == kind(&order.equipment.eeg)
            && equipment.bench == order.equipment.bench
            && order.resumes.as_ref().is_none_or(|last| last.session() != record.session());
        is_alike
            .then(|| record.model().ok())??
            .filter(|model| model.setup() == montage.setup() && model.verdict().above_chance)
    };
    order.data.records_of(id).iter().rev().filter_map(|vhdr| Record::open(vhdr).ok()).find_map(model_of)
}
