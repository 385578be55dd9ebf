//! Finds a plan, follows what it extends, and tells which file and line each field came from.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use crate::plan::{Findings, Overrides, UncheckedPlan, VERSION};
use crate::problem::suggestion;
use crate::{Problem, Problems, ron_file};

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../config/plans");
const LONGEST_CHAIN: usize = 8;

/// The names of the plans that are built in.
pub fn built_in_plans() -> Vec<&'static str> {
    let mut names: Vec<_> = BUILT_IN.files().filter_map(|file| file.path().file_stem()?.to_str()).collect();
    names.sort_unstable();
    names
}

struct PlanText {
    name: String,
    origin: String,
    /// The folder that the plan's relative paths start from. A built-in plan has none.
    folder: Option<PathBuf>,
    text: String,
}

impl UncheckedPlan {
    /// Reads a built-in plan or a file, and lists all its problems and warnings with their places.
    pub fn examine(name_or_path: &str) -> Result<(Self, Findings), Problems> {
        let mut chain = Vec::new();
        let mut draft = resolve(find(name_or_path, Path::new(""))?, &mut chain)?;
        draft.fill_in_movements();
        let mut findings = draft.findings();
        for finding in findings.problems.iter_mut().chain(&mut findings.warnings) {
            finding.place = locate(finding.field, &chain);
        }
        Ok((draft, findings))
    }

    /// Writes the plan as RON text, complete without any `extends`.
    pub fn to_ron(&self) -> Result<String, Problem> {
        let mut written = self.clone();
        let from_files = written.classes.iter_mut().filter(|class| self.movements.contains_key(&class.name));
        from_files.for_each(|class| class.movement = None);
        ron_file::to_text(&written).map_err(|error| Problem::at(&self.name, error))
    }
}

fn find(name_or_path: &str, folder: &Path) -> Result<PlanText, Problem> {
    if let Some(text) = BUILT_IN.get_file(format!("{name_or_path}.ron")).and_then(|file| file.contents_utf8()) {
        let origin = format!("built-in plan {name_or_path}");
        return Ok(PlanText { name: name_or_path.into(), origin, folder: None, text: text.into() });
    }
    let path = folder.join(name_or_path);
    if !path.exists() && path.extension().is_none() {
        let hint = suggestion(name_or_path, built_in_plans());
        return Err(Problem::at(name_or_path, format!("is neither a file nor a built-in plan. {hint}")));
    }
    Ok(PlanText {
        name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
        origin: path.display().to_string(),
        folder: path.parent().map(Path::to_owned),
        text: ron_file::read_text(&path)?,
    })
}

/// Merges a plan with those that it extends. Appends to `chain` this plan and then its ancestors.
fn resolve(plan: PlanText, chain: &mut Vec<PlanText>) -> Result<UncheckedPlan, Problem> {
    let mut overrides: Overrides = ron_file::parse_versioned(&plan.text, &plan.origin, VERSION)?;
    let (origin, folder) = (plan.origin.clone(), plan.folder.clone().unwrap_or_default());
    overrides.name.get_or_insert_with(|| plan.name.clone());
    let scene = overrides.scene.iter_mut().filter(|scene| scene.ends_with(".ron"));
    for file in scene.chain(overrides.movements.iter_mut().flat_map(|movements| movements.values_mut())) {
        *file = ron_file::beside(&folder, file);
    }
    chain.push(plan);
    let mut base = match &overrides.extends {
        None => UncheckedPlan::default(),
        Some(_) if chain.len() == LONGEST_CHAIN => {
            let message =
                format!("plans extend one another in a circle, or over {LONGEST_CHAIN} deep. Break the chain");
            return Err(Problem::at(origin, message));
        }
        Some(parent) => {
            let unfound = |problem| Problem {
                field: "extends",
                ..Problem::at(locate("extends", &chain[chain.len() - 1..]), problem)
            };
            resolve(find(parent, &folder).map_err(unfound)?, chain)?
        }
    };
    if let Some(classes) = &overrides.classes {
        // A class keeps its inherited movement file only if it is still there, and has no movement of its own.
        base.movements.retain(|name, _| classes.iter().any(|class| class.name == *name && class.movement.is_none()));
    }
    Ok(overrides.over(base))
}

/// The first file of the chain that sets the field, and the line.
fn locate(field: &str, chain: &[PlanText]) -> String {
    let sets_field = |line: &str| {
        let code = line.split("//").next().unwrap_or_default();
        code.match_indices(field).any(|(at, _)| {
            !code[..at].ends_with(|before: char| before.is_alphanumeric() || before == '_')
                && code[at + field.len()..].trim_start().starts_with(':')
        })
    };
    let place = |plan: &PlanText| Some(format!("{}:{}", plan.origin, plan.text.lines().position(sets_field)? + 1));
    chain.iter().find_map(place).or_else(|| chain.first().map(|plan| plan.origin.clone())).unwrap_or_default()
}
