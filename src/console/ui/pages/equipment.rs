//! Step 3: the amplifier, the stimulator and the display, remembered for this station.

use std::time::Duration;

use afferent_eeg::lsl::{self, Stream};
use afferent_eeg::{Skill, SourceSpec};
use afferent_session::{DisplayKind, Station};
use afferent_stim::{DEVICES, StimulatorSpec};

use super::Page;
use crate::console::ui::kit::*;
use crate::console::ui::state::{ConsoleState, Rehearsal};
use crate::console::ui::step::Step;
use crate::console::ui::work::Job;

const SEARCH: Duration = Duration::from_secs(2);

pub struct EquipmentPage {
    station: Station,
    /// The EEG source when the page opened. Changing the source clears the result of the signal check.
    eeg_before: Option<SourceSpec>,
    amplifier: Amplifier,
    /// The typed list of EMG channels, separated by commas.
    emg: String,
    streams: Option<Job<Vec<Stream>>>,
    ports: Job<Vec<String>>,
}

/// The form fields that describe an EEG source.
struct Amplifier {
    kind: Kind,
    stream: String,
    host: String,
    port: u16,
    montage: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lsl,
    Curry,
    Scan,
}

impl EquipmentPage {
    pub fn new(console: &ConsoleState) -> Self {
        let amplifier = Amplifier::of(console.station.eeg.as_ref().and_then(|text| text.parse().ok()));
        Self {
            station: console.station.clone(),
            eeg_before: console.equipment().map(|equipment| equipment.eeg),
            amplifier,
            emg: console.station.emg.join(", "),
            streams: None,
            ports: list_ports(),
        }
    }

    fn amplifier(&mut self, ui: &mut Ui) {
        let Amplifier { kind, stream, host, port, montage } = &mut self.amplifier;
        let before = *kind;
        labelled(ui, "Connects through", |ui| {
            choice(ui, kind, [(Kind::Lsl, "Lab Streaming Layer"), (Kind::Curry, "Curry"), (Kind::Scan, "Scan")]);
        });
        if *kind != before {
            *port = if *kind == Kind::Scan { 4000 } else { 4455 };
        }
        if *kind == Kind::Lsl {
            streams(ui, stream, &mut self.streams);
        } else {
            field(ui, "Recording computer", |ui| ui.add(text_box(host, "Its name or address", 220.0)));
            field(ui, "Its network port", |ui| number(ui, port, 1..=u16::MAX, 1.0, ""));
        }
        fold(ui, "Advanced", |ui| {
            if *kind == Kind::Lsl {
                field(ui, "Stream's name", |ui| ui.add(text_box(stream, "", 300.0)));
            }
            field(ui, "Channel names", |ui| ui.add(text_box(montage, "The amplifier's own", 300.0)));
            hint(ui, "For an amplifier that sends none: quik-cap-64, openbci-8, a list such as C3,Cz,C4, or a file.");
        });
        field(ui, "EMG channels", |ui| ui.add(text_box(&mut self.emg, "None, or those called EMG", 300.0)));
        hint(
            ui,
            "Of the trained muscle: names, or pairs such as EX1-EX2. Put lsl:NAME first for a stream of their own.",
        );
        labelled(ui, "Mains", |ui| {
            let mains = [(None, "As in the plan"), (Some(50.0), "50 Hz"), (Some(60.0), "60 Hz")];
            choice(ui, &mut self.station.mains_hz, mains);
        });
    }

    fn stimulator(&mut self, ui: &mut Ui) {
        let stimulator = &mut self.station.stimulator;
        let mut device = stimulator.device();
        labelled(ui, "Make", |ui| choice(ui, &mut device, DEVICES.iter().map(|&device| (device, device.name))));
        if device != stimulator.device() {
            // One make's commands have unknown effects on another, so changing the make clears the port.
            *stimulator = StimulatorSpec::emulating(device);
        }
        hint(ui, &sentence(&device.capabilities.to_string()));
        let on_port = |port: &str| StimulatorSpec::on_port(device, port.into());
        let mut options = vec![(StimulatorSpec::emulating(device), "None: no current is given".to_owned())];
        let ports = self.ports.result().and_then(Result::ok).into_iter().flatten();
        options.extend(ports.map(|port| (on_port(port), port.clone())));
        let mut path = stimulator.port().unwrap_or_default().to_owned();
        let mut looks_again = false;
        field(ui, "Port", |ui| {
            let list = list(ui, stimulator, &path, options);
            looks_again = ui.button("Look again").clicked();
            list
        });
        match self.ports.result() {
            Some(Err(cause)) => remark(ui, Tone::Bad, cause),
            Some(Ok(ports)) if ports.is_empty() => {
                hint(ui, "No serial port was found. Plug in the stimulator's adapter.")
            }
            _ => hint(ui, "Keep the stimulator's own cut-off within reach."),
        }
        fold(ui, "Advanced", |ui| {
            if field(ui, "Port's path", |ui| ui.add(text_box(&mut path, "", 300.0))).changed() {
                *stimulator =
                    if path.trim().is_empty() { StimulatorSpec::emulating(device) } else { on_port(path.trim()) };
            }
        });
        if looks_again {
            self.ports = list_ports();
        }
    }

    fn display(&mut self, ui: &mut Ui, console: &mut ConsoleState) {
        let mut kinds = vec![(DisplayKind::Xr, "Headset"), (DisplayKind::Window, "Monitor")];
        let kind = if console.is_rehearsal { &mut console.rehearsal.display } else { &mut self.station.display };
        kinds.extend(console.is_rehearsal.then_some((DisplayKind::None, "Nothing")));
        labelled(ui, "The patient looks at", |ui| choice(ui, kind, kinds));
        let screen = &mut self.station.screen;
        match kind {
            DisplayKind::Xr => hint(ui, "Start the headset's own software before the session."),
            DisplayKind::None => hint(ui, "The session runs unseen, and the console shows its cues."),
            DisplayKind::Window => {
                let whole = (1..=console.monitors).map(|number| (Some(number), format!("All of monitor {number}")));
                let places = [(None, "Beside the console".to_owned())].into_iter().chain(whole).collect();
                field(ui, "Shown in", |ui| list(ui, &mut screen.monitor, "A monitor that is absent", places));
                field(ui, "Width of the picture", |ui| number(ui, &mut screen.width_cm, 5.0..=1000.0, 1.0, "cm"));
                field(ui, "Distance to the eyes", |ui| number(ui, &mut screen.distance_cm, 5.0..=1000.0, 1.0, "cm"));
                hint(ui, "Monitors count from the left. The console's own is shared, so that STOP stays in view.");
            }
        }
        fold(ui, "Advanced", |ui| {
            field(ui, "Display's delay", |ui| number(ui, &mut screen.latency_ms, 0.0..=200.0, 1.0, "ms"));
            field(ui, "Photodiode patch", |ui| ui.checkbox(&mut screen.photodiode, ""));
            field(ui, "Headset's flicker measured", |ui| ui.checkbox(&mut screen.flicker_checked, ""));
            let mut sounds = screen.sounds.as_ref().map(|folder| folder.display().to_string()).unwrap_or_default();
            if field(ui, "Folder of own sounds", |ui| ui.add(text_box(&mut sounds, "Built-in sounds", 220.0))).changed()
            {
                screen.sounds = (!sounds.is_empty()).then(|| sounds.into());
            }
        });
    }
}

impl Page for EquipmentPage {
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
        let obstacle = self.amplifier.spec().err().filter(|_| !console.is_rehearsal);
        let (action, step) = match console.visit {
            Some(_) => ("Next: signal", Step::Signal),
            None => ("Next: patient", Step::Patient),
        };
        let goes_on = simple_footer(ui, action, obstacle.as_deref());
        let [mut left, mut right] = columns(ui, 0.55);
        scrolling(&mut left, |ui| {
            card(ui, "", |ui| {
                let modes = [(false, "Use this station's equipment"), (true, "Try without equipment")];
                ui.horizontal(|ui| choice(ui, &mut console.is_rehearsal, modes));
            });
            if console.is_rehearsal {
                return card(ui, "Simulated patient", |ui| rehearsal(ui, &mut console.rehearsal));
            }
            card(ui, "Amplifier", |ui| self.amplifier(ui));
            card(ui, "Stimulator", |ui| self.stimulator(ui));
        });
        scrolling(&mut right, |ui| card(ui, "Display", |ui| self.display(ui, console)));
        goes_on.then_some(step)
    }

    fn leave(&mut self, console: &mut ConsoleState) -> Result<(), String> {
        self.station.eeg = self.amplifier.spec().ok().map(String::from);
        self.station.emg = self.emg.split(',').map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect();
        if self.station != console.station {
            // Never overwrite a station file that cannot be read: its settings may only be misspelt.
            console
                .data
                .station()
                .and_then(|_| console.data.save_station(&self.station))
                .map_err(|it| it.to_string())?;
            console.station = self.station.clone();
        }
        if console.equipment().map(|it| it.eeg) != self.eeg_before {
            console.set_check(Step::Signal, None);
        }
        Ok(())
    }
}

impl Amplifier {
    fn of(spec: Option<SourceSpec>) -> Self {
        let local = || "localhost".to_owned();
        let (kind, stream, host, port, montage) = match spec {
            Some(SourceSpec::Lsl { name, montage }) => (Kind::Lsl, name, local(), 0, montage),
            Some(SourceSpec::Curry { host, port, montage }) => (Kind::Curry, String::new(), host, port, montage),
            Some(SourceSpec::Scan { host, port, montage }) => (Kind::Scan, String::new(), host, port, montage),
            _ => (Kind::Lsl, String::new(), local(), 0, None),
        };
        Self { kind, stream, host, port, montage: montage.unwrap_or_default() }
    }

    fn spec(&self) -> Result<SourceSpec, String> {
        let montage = Some(self.montage.trim().to_owned()).filter(|montage| !montage.is_empty());
        let (name, host, port) = (self.stream.trim().to_owned(), self.host.trim().to_owned(), self.port);
        match self.kind {
            Kind::Lsl if name.is_empty() => Err("search for the amplifier, and choose it".into()),
            Kind::Lsl => Ok(SourceSpec::Lsl { name, montage }),
            _ if host.is_empty() => Err("give the name or address of the recording computer".into()),
            Kind::Curry => Ok(SourceSpec::Curry { host, port, montage }),
            Kind::Scan => Ok(SourceSpec::Scan { host, port, montage }),
        }
    }
}

fn list_ports() -> Job<Vec<String>> {
    Job::start(|| afferent_stim::list_ports().map_err(|error| format!("the ports cannot be listed: {error}")))
}

fn streams(ui: &mut Ui, chosen: &mut String, search: &mut Option<Job<Vec<Stream>>>) {
    let describe = |stream: &Stream| match &stream.source {
        Some(SourceSpec::Lsl { name, .. }) => {
            // Show the host, because on a clinic's network a stream may come from the amplifier in another room.
            Some((name.clone(), format!("{} on {}, {}", stream.name, stream.host, count(stream.channels, "channel"))))
        }
        _ => None,
    };
    let found = search.as_ref().and_then(|search| search.result()?.ok());
    let options: Vec<_> = found.into_iter().flatten().filter_map(describe).collect();
    let is_empty = options.is_empty();
    if let ([(only, _)], true) = (&options[..], chosen.is_empty()) {
        chosen.clone_from(only);
    }
    field(ui, "Amplifier", |ui| {
        ui.spacing_mut().combo_width = 280.0;
        let other = if chosen.is_empty() { "None chosen".to_owned() } else { chosen.clone() };
        let list = list(ui, chosen, &other, options);
        if ui.button("Search").clicked() {
            *search = Some(Job::start(|| lsl::discover(SEARCH).map_err(|error| error.to_string())));
        }
        list
    });
    match search.as_ref().map(Job::result) {
        Some(None) => busy(ui, "Searching the network…"),
        Some(Some(Err(cause))) => remark(ui, Tone::Bad, cause),
        Some(Some(Ok(_))) if is_empty => {
            remark(ui, Tone::Caution, "No amplifier answered. Start its own software, and switch on its LSL stream");
        }
        _ => {}
    }
}

fn rehearsal(ui: &mut Ui, rehearsal: &mut Rehearsal) {
    ui.label("The EEG is simulated and the stimulator is emulated, so no current flows.");
    labelled(ui, "Its intention is", |ui| {
        let skills = [(Skill::STRONG, "Clear"), (Skill::TYPICAL, "Typical"), (Skill::NONE, "Not detectable")];
        choice(ui, &mut rehearsal.skill, skills);
    });
    ui.checkbox(&mut rehearsal.is_fast, "Fast-forward: run a whole session in seconds, unseen");
    hint(ui, "Such sessions are marked in their records and reports, and kept apart from a patient's real progress.");
}
