//! The patient's own language for the words of the built-in plans.

use std::collections::BTreeMap;

use include_dir::{Dir, include_dir};
use serde::Deserialize;

use super::{Draft, Words};
use crate::ron_file;

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../config/languages");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Phrasebook {
    name: String,
    phrases: BTreeMap<String, String>,
}

fn phrasebook(code: &str) -> Option<Phrasebook> {
    ron_file::parse(BUILT_IN.get_file(format!("{code}.ron"))?.contents_utf8()?, code).ok()
}

/// The code and the English name of each language that the cues come in.
pub fn languages() -> Vec<(String, String)> {
    let codes = BUILT_IN.files().filter_map(|file| file.path().file_stem()?.to_str());
    let mut languages: Vec<_> = codes.filter_map(|code| Some((code.to_owned(), phrasebook(code)?.name))).collect();
    languages.sort();
    languages
}

impl Draft {
    /// Words that the phrasebook lacks, such as a clinic's own, stay as written.
    pub(crate) fn translate(&mut self, code: &str) {
        let Some(book) = phrasebook(code) else { return };
        let Words { get_ready, rest, praise, encouragement, take_a_break, paused, finished, flicker_warning } =
            &mut self.words;
        let cues = self.classes.iter_mut().map(|class| &mut class.cue);
        for text in
            cues.chain([get_ready, rest, praise, encouragement, take_a_break, paused, finished, flicker_warning])
        {
            if let Some(translation) = book.phrases.get(text) {
                text.clone_from(translation);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Plan, built_in_plans};

    #[test]
    fn every_phrasebook_covers_every_built_in_plan() {
        assert_eq!(languages().len(), BUILT_IN.files().count());
        for (code, _) in languages().iter().filter(|(code, _)| code != "en") {
            let book = phrasebook(code).unwrap();
            for name in built_in_plans() {
                let plan = Plan::load(name).unwrap();
                let words = serde_json::to_value(&plan.words).unwrap();
                let words = words.as_object().unwrap().values().map(|text| text.as_str().unwrap());
                for text in words.chain(plan.classes.iter().map(|class| class.cue.as_str())) {
                    assert!(book.phrases.contains_key(text) || !text.contains(char::is_alphabetic), "{code}: {text}");
                }
            }
        }
    }
}
