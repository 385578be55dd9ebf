//! `afferent study size`: how many participants a parallel trial needs.

use afferent_study::{SampleSize, SizeAssumptions};
use serde::Serialize;

use super::failure;
use crate::cli::{Common, Failure};

#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// The difference between the arms that the trial should not miss, in the primary measure's unit
    #[arg(long, value_name = "N")]
    difference: f64,
    /// The standard deviation of the primary measure at the end, within one arm
    #[arg(long, value_name = "N")]
    sd: f64,
    /// Between a participant's baseline and their score at the end. 0 is the cautious choice
    #[arg(long, value_name = "R", default_value_t = 0.0)]
    correlation: f64,
    /// The chance of a significant result if the difference is real
    #[arg(long, value_name = "FRACTION", default_value_t = 0.8)]
    power: f64,
    /// The share who will lack the primary measure
    #[arg(long, value_name = "FRACTION", default_value_t = 0.0)]
    dropout: f64,
}

#[derive(Serialize)]
struct Advice {
    #[serde(flatten)]
    size: SampleSize,
    #[serde(flatten)]
    assumed: SizeAssumptions,
}

pub fn run(&Args { difference, sd, correlation, power, dropout }: &Args, common: &Common) -> Result<(), Failure> {
    let mut assumed = SizeAssumptions::new(difference, sd);
    (assumed.correlation, assumed.power, assumed.dropout) = (correlation, power, dropout);
    let size = assumed.sample_size().map_err(failure)?;
    let for_people = format!(
        "Randomise {} participants, {} in each of two arms.\nThen ANCOVA at the two-sided 0.05 level \
         has a power of {:.3} for a difference of {difference}.\nThis assumes an SD of {sd}, a correlation of \
         {correlation} with the baseline, and a dropout of {dropout}.",
        size.participants, size.per_arm, size.achieved_power
    );
    Ok(common.print(&Advice { size, assumed }, for_people)?)
}
