//! Afferent: imagined movement, decoded from EEG, moves a first-person avatar and contracts the muscle.

mod cli;
mod console;
mod engine;
mod failure;
mod frame;
mod panics;
mod system;
mod view;

fn main() -> std::process::ExitCode {
    cli::main()
}
