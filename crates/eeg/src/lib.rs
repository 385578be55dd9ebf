//! EEG channels, file readers, live sources, the simulated patient and the recorder.
