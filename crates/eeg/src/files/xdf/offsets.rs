//! Converts a stream's timestamps to the recorder's clock.

/// A change this large between two measurements means that the sender's computer was restarted.
const RESET_S: f64 = 1.0;

/// Corrects `stamps` in place. Each of `offsets` is a time on the stream's clock and the offset to add at that time, in
/// seconds.
pub fn apply(offsets: &[[f64; 2]], stamps: &mut [f64]) {
    let runs = offsets.chunk_by(|before, after| after[0] >= before[0] && (after[1] - before[1]).abs() < RESET_S);
    let mut runs = runs.map(Run::fit).peekable();
    let Some(mut run) = runs.next() else { return };
    for stamp_s in stamps {
        while let Some(next) = runs.next_if(|next| next.distance_s(*stamp_s) < run.distance_s(*stamp_s)) {
            run = next;
        }
        *stamp_s += run.through[1] + run.slope * (*stamp_s - run.through[0]);
    }
}

/// The offset between two resets, as a straight line.
struct Run {
    span_s: [f64; 2],
    through: [f64; 2],
    slope: f64,
}

impl Run {
    /// Fits a line through the medians of the two halves, so that one slow round trip does not bias it.
    fn fit(offsets: &[[f64; 2]]) -> Self {
        let median = |half: &[[f64; 2]]| {
            [0, 1].map(|axis| {
                let mut values: Vec<_> = half.iter().map(|offset| offset[axis]).collect();
                values.sort_by(f64::total_cmp);
                (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
            })
        };
        let (early, late) = (median(&offsets[..offsets.len().div_ceil(2)]), median(&offsets[offsets.len() / 2..]));
        let slope = if late[0] > early[0] { (late[1] - early[1]) / (late[0] - early[0]) } else { 0.0 };
        Self { span_s: [offsets[0][0], offsets[offsets.len() - 1][0]], through: early, slope }
    }

    fn distance_s(&self, stamp_s: f64) -> f64 {
        (self.span_s[0] - stamp_s).max(stamp_s - self.span_s[1]).max(0.0)
    }
}
