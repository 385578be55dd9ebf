//! Somebody at the console: finds controls by their words, and uses the mouse and the keyboard.

use std::path::Path;
use std::time::Duration;

use afferent_session::{DataFolder, Patient, Record, Side};
use bevy_egui::egui::{Event, Key, Modifiers, Pos2, Rect, Shape, accesskit, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};

use crate::console::ui::{Assessor, Console, Fonts};

pub const SCREEN: Rect = Rect { min: Pos2::ZERO, max: Pos2::new(1366.0, 768.0) };
pub const FAST_FORWARD: &str = "Fast-forward: run a whole session in seconds, unseen";
const FRAME: Duration = Duration::from_millis(25);
const PATIENT_FRAMES: usize = 4000;

pub struct Therapist<Window: 'static = Console> {
    pub screen: Harness<'static, Window>,
    pub data: DataFolder,
    /// Clicks, and levels given. Typing is not counted.
    pub presses: usize,
}

/// Saves the patient P001, as `prepare` leaves them.
pub fn register(folder: &Path, prepare: impl FnOnce(&mut Patient)) {
    let mut patient = Patient::new("P001".parse().expect("an ID"), Side::Left);
    prepare(&mut patient);
    DataFolder::at(folder.into()).save_patient(&mut patient).expect("the folder is writable");
}

pub fn register_a_thousand(folder: &Path) {
    register(folder, |_| ());
    let patients = folder.join("sourcedata/patients");
    let text = std::fs::read_to_string(patients.join("P001.ron")).expect("it was just saved");
    for id in (2..=1000).map(|number| format!("P{number:03}")) {
        std::fs::write(patients.join(format!("{id}.ron")), text.replace("P001", &id)).expect("the folder is writable");
    }
}

impl Therapist {
    pub fn at(folder: &Path) -> Self {
        Self::running(env!("CARGO_BIN_EXE_afferent").as_ref(), folder)
    }

    /// At a console whose sessions run with no display whichever it asks for.
    #[cfg(unix)]
    pub fn without_display(folder: &Path) -> Self {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/console/unseen.sh");
        let loopback = concat!(env!("CARGO_MANIFEST_DIR"), "/crates/eeg/tests/sources/loopback.cfg");
        for (file, name) in
            [(script, "unseen"), (loopback, "loopback.cfg"), (env!("CARGO_BIN_EXE_afferent"), "afferent")]
        {
            std::os::unix::fs::symlink(file, folder.join(name)).expect("the folder is writable");
        }
        Self::running(&folder.join("unseen"), folder)
    }

    fn running(program: &Path, folder: &Path) -> Self {
        let console = Console::new(DataFolder::at(folder.into()), program.into(), Fonts::default());
        let builder = Harness::builder().with_size(SCREEN.size());
        let screen = builder.build_ui_state(|ui, console: &mut Console| console.show(ui, 1), console);
        Self { screen, data: DataFolder::at(folder.into()), presses: 0 }
    }

    /// With P001 chosen, and the plan that the console offers.
    pub fn with_plan(folder: &Path) -> Self {
        let mut therapist = Self::at(folder);
        therapist.press(["P001", "Step: Plan", "Next: equipment"]);
        therapist
    }
}

impl Therapist<Assessor> {
    pub fn assessing(folder: &Path, study: afferent_study::Study) -> Self {
        let page = Assessor::new(DataFolder::at(folder.into()), study, Fonts::default());
        let screen =
            Harness::builder().with_size(SCREEN.size()).build_ui_state(|ui, page: &mut Assessor| page.show(ui), page);
        Self { screen, data: DataFolder::at(folder.into()), presses: 0 }
    }
}

impl<Window> Therapist<Window> {
    pub fn words(&self) -> String {
        let nodes = self.screen.root().children_recursive().map(|node| node.accesskit_node());
        let nodes = nodes.filter(|node| node.role() != accesskit::Role::TextRun);
        nodes.flat_map(|node| [node.label(), node.value()]).flatten().collect::<Vec<_>>().join("\n")
    }

    pub fn sees(&self, text: &str) -> bool {
        self.words().contains(text)
    }

    /// What the last frame drew, each with the part of the screen that it is confined to.
    pub fn shapes(&self) -> impl Iterator<Item = (&Shape, Rect)> {
        self.screen.output().shapes.iter().map(|clipped| (&clipped.shape, clipped.clip_rect))
    }

    /// Draws frames, in real time, until it is so.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut is_so: impl FnMut(&Self) -> bool) {
        for _ in 0..PATIENT_FRAMES {
            self.screen.step();
            if is_so(self) {
                return;
            }
            std::thread::sleep(FRAME);
        }
        panic!("gave up waiting for {what}. The screen says:\n{}", self.words());
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(text, |therapist| therapist.sees(text));
    }

    pub fn watch(&mut self, time: Duration) {
        let began = std::time::Instant::now();
        self.wait_until("time to pass", |_| began.elapsed() > time);
    }

    fn find<'a>(&'a self, label: &'a str) -> Option<Node<'a>> {
        let is_usable = |node: &Node| node.accesskit_node().role() != accesskit::Role::Label;
        self.screen.query_all_by_label(label).find(is_usable)
    }

    pub fn may_use(&self, label: &str) -> bool {
        self.find(label).is_some_and(|node| !node.accesskit_node().is_disabled())
    }

    /// Waits for a control, and scrolls to it if it is not between the header and the footer.
    #[track_caller]
    pub fn control<'a>(&'a mut self, label: &'a str) -> Node<'a> {
        self.wait_until(label, |therapist| therapist.may_use(label));
        if let Some(node) = self.find(label).filter(|node| !SCREEN.shrink2(vec2(0.0, 90.0)).contains_rect(node.rect()))
        {
            node.scroll_to_me();
            self.screen.run_steps(3);
        }
        let node = self.find(label).expect("it was there a frame ago");
        assert!(SCREEN.contains_rect(node.rect()), "`{label}` is off the screen");
        node
    }

    #[track_caller]
    pub fn press<const N: usize>(&mut self, labels: [&str; N]) {
        for label in labels {
            self.control(label).click();
            self.presses += 1;
            self.screen.run_steps(3);
        }
    }

    /// Replaces what a field holds.
    #[track_caller]
    pub fn write(&mut self, label: &str, text: &str) {
        self.control(label).focus();
        self.screen.run_steps(2);
        self.screen.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.screen.event(Event::Text(text.into()));
        self.screen.run_steps(2);
    }

    pub fn hit(&mut self, key: Key) {
        self.screen.key_press(key);
        self.screen.run_steps(2);
    }

    /// Puts the mouse button down on a control, and leaves it there.
    #[track_caller]
    pub fn hold(&mut self, label: &str) {
        let place = self.control(label).rect().center();
        self.screen.hover_at(place);
        self.screen.drag_at(place);
        self.screen.step();
    }

    pub fn let_go(&mut self) {
        self.screen.drop_at(Pos2::ZERO);
        self.screen.run_steps(2);
    }

    pub fn give_this_level(&mut self) {
        self.presses += 1;
        // On a busy computer a frame may outlast the lease, which cuts the train short.
        for _ in 0..20 {
            self.hold("Hold to stimulate");
            let began = std::time::Instant::now();
            let is_given = |therapist: &Self| {
                therapist.sees("This level has been given") || therapist.sees("This is the patient's limit")
            };
            self.wait_until("the level", |it| is_given(it) || began.elapsed() > Duration::from_secs(5));
            self.let_go();
            if is_given(self) {
                return;
            }
        }
        panic!("the level was never given:\n{}", self.words());
    }

    pub fn patient(&self) -> Patient {
        let id = self.data.patient_ids().pop().expect("somebody is registered");
        self.data.patient(&id).expect("the file opens").expect("it is there")
    }

    pub fn records(&self) -> Vec<Record> {
        self.data.records_of(&self.patient().id).iter().map(|vhdr| Record::open(vhdr).expect("it opens")).collect()
    }
}
