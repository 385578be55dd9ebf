//! A clinical trial, from the day that it is frozen to its report, on good days and bad.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;

mod allocation;
mod blinding;
mod freezing;
mod outcomes;
mod rehearsal;
mod site;
