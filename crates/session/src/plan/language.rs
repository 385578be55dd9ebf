//! The patient's own language for the words of the built-in plans.

use std::collections::BTreeMap;

use include_dir::{Dir, include_dir};
use serde::Deserialize;

use super::{UncheckedPlan, Words};
use crate::ron_file;

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../config/languages");

/// The built-in phrases in one language, keyed by their English text.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Phrasebook {
    name: String,
    phrases: BTreeMap<String, String>,
}

impl Phrasebook {
    /// Loads the phrasebook for a code from [`languages`]. Any other code gives an empty one.
    pub fn of(code: &str) -> Self {
        phrasebook(code).unwrap_or_default()
    }

    /// Translates a phrase. One that the phrasebook lacks, such as a clinic's own, is returned as written.
    pub fn translate<'a>(&'a self, english: &'a str) -> &'a str {
        self.phrases.get(english).map_or(english, String::as_str)
    }

    /// The English that this text translates, or else the text itself.
    pub fn english<'a>(&'a self, text: &'a str) -> &'a str {
        self.phrases.iter().find(|(_, translation)| *translation == text).map_or(text, |(english, _)| english)
    }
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

impl UncheckedPlan {
    pub(crate) fn translate(&mut self, code: &str) {
        let book = Phrasebook::of(code);
        let Words { get_ready, rest, praise, encouragement, take_a_break, paused, finished, flicker_warning } =
            &mut self.words;
        let cues = self.classes.iter_mut().map(|class| &mut class.cue);
        for text in
            cues.chain([get_ready, rest, praise, encouragement, take_a_break, paused, finished, flicker_warning])
        {
            *text = book.translate(text).into();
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
