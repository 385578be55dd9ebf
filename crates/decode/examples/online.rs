//! Measures detection, memory and fusion on the public recordings, and prints the tables of `docs/decoders.md`.

#[path = "../tests/decode/recordings.rs"]
mod recordings;

use std::path::PathBuf;

use afferent_decode::{Error, Method, Model, Options, Trial, calibrate};
use recordings::{Person, Tally, decided_rightly, fusion};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let data = PathBuf::from(std::env::args().nth(1).ok_or("usage: online DATA_FOLDER")?);
    let grasping: Vec<Person> = (1..=10).map(|number| Person::grasping(&data, number)).collect();
    let gazing: Vec<Person> = (1..=6).map(|number| Person::gazing(&data, number)).collect();

    println!(
        "| Task | Decoder | Calibrations | Hits | False triggers | Median time to a hit |\n|---|---|---|---|---|---|"
    );
    detection("imagery", &grasping, &Method::Auto)?;
    detection("imagery", &grasping, &Method::TangentLr)?;
    detection("SSVEP", &gazing, &Method::Auto)?;

    println!("\n| Task | Today's trials a class | Alone | With the earlier model |\n|---|---|---|---|");
    memory("imagery", &grasping, &[2, 5, 10, 15])?;
    memory("SSVEP", &gazing, &[2, 3, 4, 6])?;

    println!("\n| Signal | Imagery alone | SSVEP alone | Fused |\n|---|---|---|---|");
    for (condition, scores) in fusion(&data)? {
        println!("| {condition} | {} |", scores.map(|score| format!("{:.1} %", 100.0 * score)).join(" | "));
    }
    Ok(())
}

/// Measures online detection, calibrating on all of a person's files but one and testing on that one.
fn detection(task: &str, people: &[Person], method: &Method) -> Result<(), Error> {
    let options = Options { false_trigger_rate: Some(0.1), earlier: None };
    let mut groups = [("all", 0, Tally::default()), ("above chance", 0, Tally::default())];
    for person in people {
        for (file, trials) in person.files.iter().enumerate() {
            let model = calibrate(&person.setup, method, &person.without(file), &options)?;
            for (_, count, tally) in &mut groups[..1 + usize::from(model.verdict().above_chance)] {
                *count += 1;
                tally.add(&model, trials);
            }
        }
    }
    for (group, count, mut tally) in groups {
        tally.hits_after_s.sort_by(f64::total_cmp);
        let median_s = tally.hits_after_s.get(tally.hits_after_s.len() / 2).unwrap_or(&f64::NAN);
        let (hits, false_triggers) = (100.0 * tally.hit_rate(), 100.0 * tally.false_trigger_rate());
        println!("| {task} | {method} | {group} ({count}) | {hits:.0} % | {false_triggers:.0} % | {median_s:.1} s |");
    }
    Ok(())
}

/// Measures transfer between sessions. One file is the earlier session; the first trials of the others calibrate and
/// their later ones test, with each file in turn as the earlier.
fn memory(task: &str, people: &[Person], sizes: &[usize]) -> Result<(), Error> {
    let most = sizes.iter().copied().max().unwrap_or(0);
    let mut right = vec![[0usize; 2]; sizes.len()];
    let mut decided = 0;
    for person in people {
        let fit = |trials: &[Trial], earlier: Option<&Model>| {
            calibrate(&person.setup, &Method::Auto, trials, &Options { false_trigger_rate: None, earlier })
        };
        for (file, trials) in person.files.iter().enumerate() {
            let earlier = fit(trials, None)?;
            let today = person.without(file);
            let (_, test) = Person::first_of_each_class(&today, most);
            decided += test.len();
            for (&size, right) in sizes.iter().zip(&mut right) {
                for (earlier, right) in [None, Some(&earlier)].into_iter().zip(right) {
                    let model = fit(&Person::first_of_each_class(&today, size).0, earlier)?;
                    *right += decided_rightly(&model, &test);
                }
            }
        }
    }
    for (size, right) in sizes.iter().zip(right) {
        let [alone, remembering] = right.map(|right| 100.0 * right as f64 / decided as f64);
        println!("| {task} | {size} | {alone:.1} % | {remembering:.1} % |");
    }
    Ok(())
}
