//! What can go wrong between the driver and a stimulator.

use std::io;

/// Each message completes a sentence that begins "the stimulator". An `output` is named together with its muscle.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DeviceError {
    #[error("is gone ({0}). Check its cable")]
    Gone(#[from] io::Error),
    #[error("was not ready when a train began. Check its power and cable")]
    NotReadyInTime,
    #[error("does not answer. Check its power and cable, and {advice}")]
    NoHandshake { advice: &'static str },
    #[error("did not answer a pulse on {output}. Check its power and cable")]
    NoReply { output: String },
    #[error("could not be sent a pulse on {output} ({cause}). Check its cable")]
    SendFailed { output: String, cause: io::Error },
    #[error("was lost during a pulse on {output} ({cause}). Check its cable")]
    LostDuringPulse { output: String, cause: io::Error },
    #[error("restarted during a train. Check its power and cable")]
    Restarted,
    #[error("{0}, and may still be stimulating. Switch it off and on again")]
    NotStopped(&'static str),
    #[error("says that its emergency switch is pressed or unplugged. Release it to go on")]
    EmergencySwitch,
    #[error("reports {0}. Switch it off and on again")]
    Broken(&'static str),
    #[error("refused a pulse on {output}: {why}. Check its display and electrodes")]
    PulseRefused { output: String, why: &'static str },
    #[error("reports an electrode error on {output}. Check the pads and their leads")]
    Electrode { output: String },
    #[error("sent an unexpected reply. Check its cable, and {advice}")]
    UnexpectedReply { advice: &'static str },
}
