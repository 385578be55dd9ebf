//! Filters, spatial filters, classifiers, fusion and cross-validation for EEG.

mod method;
mod setup;

pub use method::{FilterBank, Intermodulation, Method, VisualMethod};
pub use setup::{Class, Error, Setup, Trial};
