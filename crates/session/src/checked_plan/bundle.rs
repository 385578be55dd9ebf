//! A copy of a plan with every file that it needs, which can be moved as a whole.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::Plan;
use crate::display::Scene;
use crate::plan::{MovementSpec, UncheckedPlan};
use crate::{Problem, write_atomically};

impl Plan {
    /// Saves the plan as `plan.ron` in `folder`, with its own scenes, movements, pictograms and models under `files/`.
    pub fn save_with_files(&self, folder: &Path) -> Result<PathBuf, Problem> {
        let files = self.own_files()?;
        // The files name one another by relative paths, so they keep their places below the folder that holds them all.
        let holds_all = |root: &&Path| files.iter().all(|file| file.starts_with(root));
        let root = files.first().and_then(|first| first.ancestors().skip(1).find(holds_all)).unwrap_or(Path::new(""));
        let copy_of = |file: &Path| {
            let outside = || Problem::at(file.display(), "is on another drive than the plan's other files. Move it");
            let relative = file.strip_prefix(root).ok().filter(|path| path.is_relative()).ok_or_else(outside)?;
            Ok(relative.iter().fold("files".to_owned(), |path, part| format!("{path}/{}", part.display())))
        };
        for file in &files {
            let bytes = fs::read(file).map_err(|error| Problem::at(file.display(), error))?;
            write_atomically(&folder.join(copy_of(file)?), &bytes)?;
        }
        let mut draft = UncheckedPlan::clone(self);
        for name in draft.movements.values_mut().chain([&mut draft.scene]) {
            if let Some(file) = own_file(name) {
                *name = copy_of(&file)?;
            }
        }
        let path = folder.join("plan.ron");
        write_atomically(&path, draft.to_ron()?.as_bytes())?;
        Ok(path)
    }

    fn own_files(&self) -> Result<BTreeSet<PathBuf>, Problem> {
        let mut names = Scene::load(&self.scene)?.sources()?;
        names.push(self.scene.clone());
        for file in self.movements.values() {
            names.extend([file.clone(), MovementSpec::load(file)?.pictogram]);
        }
        Ok(names.iter().filter_map(|name| own_file(name)).collect())
    }
}

/// The absolute path of the file that `name` refers to. None for a built-in's name, which has no extension.
fn own_file(name: &str) -> Option<PathBuf> {
    let path = Path::new(name);
    path.extension()?;
    // Resolve only the folder: a symbolic link must keep its own name, by which the other files refer to it.
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
