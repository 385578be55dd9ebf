//! `afferent preview`.

use super::{Common, Failure, Outcome};

#[derive(clap::Args, Debug)]
pub struct Args {}

pub fn run(_args: Args, _common: &Common) -> Outcome {
    Err(Failure::bad_input("not built yet"))
}
