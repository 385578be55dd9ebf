//! Earlier names, kept so that programs which use them go on compiling.

#[deprecated(note = "renamed to `Marker`")]
pub type Mark = crate::Marker;

#[deprecated(note = "renamed to `SimInput`")]
pub type Senses = crate::SimInput;

#[deprecated(note = "renamed to `SimFrame`")]
pub type Experience = crate::SimFrame;
