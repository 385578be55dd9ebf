//! The plans and studies that a therapist can choose from.

use std::path::Path;

use afferent_session::{DataFolder, Feedback, PatientId, Plan, built_in_plans};
use afferent_study::Study;

use super::Job;
use super::history::title_of;

pub const LONGEST_NAME: usize = 40;
pub const NAME_TAKEN: &str = "another plan has this name. Choose a new one";

#[derive(Clone)]
pub struct Library {
    /// The plans in display order: the clinic's own, then the adaptive therapies, the calibrated therapies, the demos,
    /// and the papers' paradigms.
    pub templates: Vec<Template>,
    /// Each study, after a flag for whether the patient is enrolled in it.
    pub studies: Vec<(bool, Study)>,
    /// The names in use: those of every built-in plan and every plan file, valid or not.
    names: Vec<String>,
    /// An error message for each of the clinic's plan files that cannot be loaded.
    pub problems: Vec<String>,
}

#[derive(Clone)]
pub struct Template {
    /// A built-in plan's name, or a path relative to the data folder, so that a course survives moving the folder.
    pub source: String,
    pub plan: Plan,
}

impl Library {
    pub fn load(data: &DataFolder, patient: &PatientId) -> Job<Self> {
        let (data, patient) = (data.clone(), patient.clone());
        Job::start(move || {
            let own = data.plans().into_iter().map(|path| source_of(&data, &path));
            let (mut templates, mut names, mut problems) = (Vec::new(), Vec::new(), Vec::new());
            for source in own.chain(built_in_plans().into_iter().map(String::from)) {
                names.push(Path::new(&source).file_stem().unwrap_or_default().to_string_lossy().into());
                match Plan::load(&locate(&data, &source)) {
                    // A sham plan must be yoked to another session, which only a study provides.
                    Ok(plan) if plan.is_sham() => {}
                    Ok(plan) => templates.push(Template { source, plan }),
                    Err(found) => problems.push(found.to_string()),
                }
            }
            templates.sort_by_key(|it| (!it.is_own(), it.rank(), it.label()));
            let studies =
                Study::available(&data).into_iter().filter(|it| it.has_begun(&data) || it.begins_unasked(&data));
            let studies = studies.map(|it| (it.has_enrolled(&data, &patient), it));
            Ok(Self { templates, studies: studies.collect(), names, problems })
        })
    }

    pub fn find(&self, source: &str) -> Option<&Template> {
        self.templates.iter().find(|template| template.source == source)
    }

    /// Whether a plan saved under this name would take the place of another.
    pub fn is_taken(&self, name: &str) -> bool {
        let file = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "-");
        self.names.iter().any(|taken| file(taken) == file(name))
    }

    /// Returns an unused name based on `like`, with the first free number from 2, such as `kick-therapy-2`.
    pub fn free_name(&self, like: &str) -> String {
        let stem = like.rsplit_once('-').filter(|(stem, end)| end.parse::<u32>().is_ok() && self.is_taken(stem));
        let stem: String = stem.map_or(like, |(stem, _)| stem).chars().take(LONGEST_NAME - 6).collect();
        (2..).map(|number| format!("{stem}-{number}")).find(|name| !self.is_taken(name)).unwrap_or_default()
    }

    /// Saves a new plan. It never replaces one, because other patients' courses may use it.
    pub fn save(&mut self, data: &DataFolder, plan: Plan) -> Result<Template, String> {
        // Lock and list the plans again:
        // another console may have taken the name, and must not take it during the write.
        let _lock = data.lock().map_err(|problem| problem.to_string())?;
        self.names.extend(data.plans().iter().filter_map(|path| Some(path.file_stem()?.to_string_lossy().into())));
        if self.is_taken(&plan.name) {
            return Err(NAME_TAKEN.into());
        }
        let path = data.save_plan(&plan).map_err(|problem| problem.to_string())?;
        self.names.push(plan.name.clone());
        self.templates.insert(0, Template { source: source_of(data, &path), plan });
        Ok(self.templates[0].clone())
    }
}

impl Template {
    pub fn is_own(&self) -> bool {
        !built_in_plans().contains(&self.source.as_str())
    }

    fn rank(&self) -> impl Ord + use<> {
        (self.plan.feedback != Feedback::Answer, self.source.starts_with("demo"), self.plan.adaptive.is_none())
    }

    pub fn label(&self) -> String {
        let title = title_of(&self.plan);
        match self.plan.feedback {
            _ if self.is_own() => format!("{title} ({})", self.plan.name),
            Feedback::Answer => title,
            Feedback::Guide => format!("Research: {title}"),
        }
    }
}

fn source_of(data: &DataFolder, path: &Path) -> String {
    let parts = path.strip_prefix(data.root()).unwrap_or(path).iter().map(|part| part.to_string_lossy());
    parts.collect::<Vec<_>>().join("/")
}

/// Converts a template's `source` to the plan argument of `afferent run`.
pub fn locate(data: &DataFolder, source: &str) -> String {
    if built_in_plans().contains(&source) { source.into() } else { data.root().join(source).display().to_string() }
}
