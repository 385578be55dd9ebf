//! The clinical scales that the console offers.

use crate::console::ui::kit::{decimal, plain_number};

/// Scores run from 0.
pub struct Scale {
    /// The key in the record, so it must not change.
    pub name: &'static str,
    pub most: f64,
    pub unit: &'static str,
}

pub const SCALES: [Scale; 8] = [
    Scale { name: "Fugl-Meyer, upper limb", most: 66.0, unit: "of 66" },
    Scale { name: "Fugl-Meyer, lower limb", most: 34.0, unit: "of 34" },
    Scale { name: "Action Research Arm Test", most: 57.0, unit: "of 57" },
    Scale { name: "Box and Block Test", most: 150.0, unit: "blocks" },
    Scale { name: "Modified Ashworth Scale", most: 4.0, unit: "of 4, 1+ is 1.5" },
    Scale { name: "10-metre walk", most: 4.0, unit: "m/s" },
    Scale { name: "Timed Up and Go", most: 600.0, unit: "s" },
    Scale { name: "Barthel Index", most: 100.0, unit: "of 100" },
];

impl Scale {
    /// A blank means that it was not measured.
    pub fn read(&self, text: &str) -> Result<Option<f64>, String> {
        if text.trim().is_empty() {
            return Ok(None);
        }
        let score = decimal(text).filter(|score| (0.0..=self.most).contains(score));
        let remedy =
            || format!("{}: give a number from 0 to {}, or leave it blank", self.name, plain_number(self.most));
        score.map(Some).ok_or_else(remedy)
    }
}
