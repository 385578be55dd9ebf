//! Exports a de-identified copy of the data. Only known kinds of file are copied, so nothing private is included by
//! oversight.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use afferent_eeg::SourceSpec;
use afferent_session::link::Intervention;
use afferent_session::{DataFolder, Event, Header, Record};
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use crate::Error;
use crate::compare::side_name;
use crate::save::{save, save_json};
use crate::session::Session;
use crate::study::{AllocationSlot, ClinicalRecord, Register};
use crate::text::{file_name, local_date};

/// The date that each participant's first session is shifted to: 1 January 1900. BIDS asks that shifted dates lie
/// before 1926, so that nobody takes them for real.
const FIRST_SESSION: Timestamp = Timestamp::constant(-2_208_988_800, 0);
const BIDS_FILES: [&str; 7] =
    ["eeg.vhdr", "eeg.vmrk", "eeg.eeg", "eeg.json", "channels.tsv", "events.tsv", "events.json"];
const README: &str = "\
EEG recorded by Afferent during brain-computer interface training, exported for sharing.

Notes, screening answers, patients' files and reports are left out. Dates are shifted so that each participant's first
session falls on 1 January 1900; the time between their sessions is true.

sourcedata/ holds each session's plan, journal, model, answers and clinical scores, and each study's allocation, visits,
withdrawals and adverse events, from which `afferent compare` repeats the analysis.
";

/// The counts and warnings of an export.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Export {
    pub participants: usize,
    pub records: usize,
    pub warnings: Vec<String>,
}

/// Copies the sessions of one study, or all, into a new BIDS folder, without notes, screening answers or real dates.
pub fn export(data: &DataFolder, study: Option<&str>, out: &Path) -> Result<Export, Error> {
    let copy = DataFolder::at(out.into());
    if copy.root().starts_with(data.root()) || fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::in_file(out, "must be a new or empty folder, outside the data folder"));
    }
    let (mut export, mut exported) = (Export::default(), BTreeMap::new());
    for patient in data.participants() {
        let (mut sessions, problems) = Session::all_of(data, &patient);
        export.warnings.extend(problems.iter().map(|problem| format!("a record is left out: {problem}")));
        sessions.retain(|session| study.is_none_or(|study| session.arm_in(study).is_some()));
        let Some(first) = sessions.first() else { continue };
        let shift = FIRST_SESSION.duration_since(first.header().started);
        for record in sessions.iter().flat_map(Session::runs) {
            copy_record(record, copy.root(), shift)?;
            export.records += 1;
        }
        exported.insert(patient, (first.header().affected_side, first.header().started));
    }
    let mut registers = Register::all(data);
    registers.retain(|register| study.is_none_or(|name| register.study.name == name));
    if exported.is_empty() {
        let of_study = study.map(|name| format!(" of the study `{name}`")).unwrap_or_default();
        return Err(Error::in_file(data.root(), format!("holds no session{of_study}. Check --data")));
    }
    for mut register in registers {
        if register.is_blind() {
            export
                .warnings
                .push(format!("the study `{}` is still blinded, but its records name their arms", register.study.name));
        }
        for place in &mut register.places {
            let first_session = place.participant.as_ref().and_then(|id| exported.get(id)).map(|&(_, started)| started);
            make_anonymous(place, data, &register.study.name, first_session)?;
        }
        register.unblinded = register.unblinded.map(|_| FIRST_SESSION);
        register.editions.iter_mut().for_each(|edition| edition.date = local_date(FIRST_SESSION));
        register.exclusions.iter_mut().for_each(|exclusion| exclusion.candidate = None);
        register.study.arms.iter_mut().for_each(|arm| arm.plan = file_name(&arm.plan));
        register.save(&copy)?;
    }
    let rows: String = exported.iter().map(|(id, &(side, _))| format!("sub-{id}\t{}\n", side_name(side))).collect();
    save(&out.join("participants.tsv"), format!("participant_id\taffected_side\n{rows}"))?;
    let side = serde_json::json!({"affected_side": {"Description": "The side of the paresis, at the first session"}});
    save_json(&out.join("participants.json"), &side)?;
    save(&out.join("README"), README)?;
    copy_file(&data.root().join("dataset_description.json"), &out.join("dataset_description.json"))?;
    Ok(Export { participants: exported.len(), ..export })
}

/// Copies the participant's visits and adverse events into `place`, without the events' free text, and shifts its dates
/// by the same offset as their sessions.
fn make_anonymous(
    place: &mut AllocationSlot,
    data: &DataFolder,
    study: &str,
    first_session: Option<Timestamp>,
) -> Result<(), Error> {
    let sessions = place.participant.as_ref().map(|id| Session::of_study(data, id, study)).unwrap_or_default();
    let mut clinical = ClinicalRecord::of(data, place, &sessions)?;
    let origin = first_session.map(local_date).or(place.randomised).unwrap_or_else(|| local_date(Timestamp::now()));
    let shift = |date: &mut Date| *date = local_date(FIRST_SESSION).saturating_add(*date - origin);
    for event in &mut clinical.adverse_events {
        (event.details, event.acknowledged) = (String::new(), None);
        shift(&mut event.date);
    }
    clinical.visits.iter_mut().chain(&mut place.baseline).for_each(|visit| shift(&mut visit.date));
    place.withdrawal.iter_mut().chain(&mut place.unblinding).for_each(|event| shift(&mut event.date));
    place.randomised.iter_mut().for_each(shift);
    place.clinical = Some(clinical);
    Ok(())
}

fn copy_record(record: &Record, out: &Path, shift: SignedDuration) -> Result<(), Error> {
    let (data, vhdr) = (record.data_folder(), record.vhdr());
    let name = vhdr.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.trim_end_matches("eeg.vhdr");
    let session = PathBuf::from_iter(stem.split('_').take(2));
    let bids = |suffix: &str| session.join("eeg").join(format!("{stem}{suffix}"));
    let source = |suffix: &str| Path::new("sourcedata").join(&session).join(format!("{stem}{suffix}"));

    let exists = |file: &PathBuf| data.root().join(file).exists();
    let models = (1..).map(|number| source(&format!("model-{number}.json"))).take_while(exists);
    let optional = ["frames.tsv", "memory.json"].map(source).into_iter().filter(exists);
    for file in BIDS_FILES.map(bids).into_iter().chain(models).chain(optional) {
        copy_file(&data.root().join(&file), &out.join(&file))?;
    }
    save_json(&out.join(source("header.json")), &anonymous(record.header().clone(), shift)?)?;
    let mut journal = String::new();
    for entry in record.journal() {
        let mut entry = entry.clone();
        match &mut entry.event {
            Event::Intervention { what: Intervention::Note(_) } => continue,
            // A fault's message may name a path, a stream or a host.
            Event::Finished { early: Some(reason) } => *reason = "withheld".into(),
            _ => {}
        }
        journal += &(serde_json::to_string(&entry).map_err(Error::output)? + "\n");
    }
    save(&out.join(source("journal.jsonl")), journal)?;
    let mut assessment = record.assessment()?;
    assessment.note.clear();
    save_json(&out.join(source("assessment.json")), &assessment)
}

/// Returns the header with its start time shifted, and without the paths, stream names and host names, which could hold
/// a date or a person's name.
fn anonymous(mut header: Header, shift: SignedDuration) -> Result<Header, Error> {
    header.started = header.started.checked_add(shift).map_err(Error::input)?;
    header.plan.scene = file_name(&header.plan.scene);
    header.plan.movements.values_mut().for_each(|file| *file = file_name(file));
    if header.plan.emg_stream().is_some() {
        header.plan.emg[0] = "lsl:withheld".into();
    }
    match &mut header.equipment.eeg {
        SourceSpec::Sim(_) => {}
        SourceSpec::Replay(files) => files.fill("withheld".into()),
        SourceSpec::Lsl { name, montage }
        | SourceSpec::Curry { host: name, montage, .. }
        | SourceSpec::Scan { host: name, montage, .. } => {
            (*name, *montage) = ("withheld".into(), None);
        }
    }
    Ok(header)
}

/// Copies only a file's contents, because `fs::copy` keeps the file's date on some systems.
fn copy_file(from: &Path, to: &Path) -> Result<(), Error> {
    let mut original = File::open(from).map_err(|error| Error::in_file(from, error))?;
    let folder = to.parent().map_or(Ok(()), fs::create_dir_all);
    let copied = folder.and_then(|()| io::copy(&mut original, &mut File::create(to)?));
    copied.map(drop).map_err(|error| Error::output(format!("{}: cannot be written: {error}", to.display())))
}
