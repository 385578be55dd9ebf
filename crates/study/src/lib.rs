//! Allocation, statistics, figures and reports.
//!
//! A [`Study`] is frozen when it begins, and gives each participant their arms and visits. [`write_session_report`]
//! describes one session and [`write_course_report`] a patient's course, an [`Analysis`] compares the arms, and
//! [`export`] makes a copy of the data that can be shared.

mod compare;
mod course_report;
mod design;
mod error;
mod export;
mod measures;
mod page;
mod plot;
mod report;
mod save;
mod session;
mod signals;
mod stats;
mod study;
mod summary;
mod text;
mod voluntary_emg;

pub use compare::{Analysis, Written};
pub use course_report::write_course_report;
pub use error::Error;
pub use export::{Export, export};
pub use report::{SessionMeasure, write_session_report};
pub use stats::{SampleSize, SizeAssumptions};
pub use study::{Allocation, Imported, NextArm, Rehearsal, Study, StudyScale, check_session, erase};
pub use summary::{SessionSummary, summarise};
