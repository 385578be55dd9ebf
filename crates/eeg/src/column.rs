//! One column of an amplifier's samples, as the amplifier describes it, live or in an XDF file.

use crate::triggers::is_trigger;
use crate::units;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub unit: String,
    /// The size of one count, in `unit`.
    pub resolution: f64,
    /// For a trigger, the bits that carry its code.
    pub trigger_bits: Option<i64>,
}

impl Column {
    /// Builds a column from a `channel` element of an LSL stream's description. `field` returns an empty string for a
    /// missing field.
    pub fn of_lsl<'a>(field: impl Fn(&str) -> &'a str) -> Self {
        let name = if field("label").is_empty() { field("name") } else { field("label") };
        let trigger_bits = (is_trigger(name) || is_trigger(field("type"))).then_some(-1);
        // Brain Products' programs can send counts, and then still give microvolts as the unit.
        let factor = field("scaling_factor").replace(',', ".").parse().ok().filter(|factor: &f64| factor.is_normal());
        let resolution = factor.filter(|_| trigger_bits.is_none()).unwrap_or(1.0);
        Self { name: name.into(), unit: units::from_lsl(field("unit")).into(), resolution, trigger_bits }
    }
}
