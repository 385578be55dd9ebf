//! Decoding of motor imagery, SSVEP and SSSEP from EEG. Arrays in, scores out; no I/O.
//!
//! [`calibrate`] turns labelled [`Trial`]s into a [`Model`], which either [decides](Model::decide) a whole window or
//! [watches](Model::watch) a running trial. [`cross_validate`] scores a [`Method`] on recordings with the same code.
//! An [`adaptive::Learner`] needs no calibration, and learns after each trial. An [`emg::Learner`] does the same
//! for voluntary activity of the muscle.
//! Samples are raw microvolts, time × channels, and a trial's first sample is task onset.

pub mod adaptive;
pub mod emg;

mod artefact;
mod calibrate;
mod check;
mod decoder;
mod detector;
mod fusion;
mod health;
mod math;
mod method;
mod metrics;
mod model;
mod pattern;
mod pipeline;
mod recipe;
mod scalp;
mod setup;
mod steering;
mod transfer;
mod validate;
mod watch;

pub use calibrate::{Options, calibrate, calibrate_without};
pub use health::{ChannelFault, DroppedChannel};
pub use method::{FilterBank, Intermodulation, Method, VisualMethod};
pub use metrics::{itr, wilson_interval};
pub use model::{Decision, Model, Recall, Verdict};
pub use recipe::check;
pub use setup::{Class, Error, Setup, Trial};
pub use validate::{Prediction, Scores, Split, ValidationOptions, cross_validate, cross_validate_with};
pub use watch::{Detection, Evidence, Watcher};
