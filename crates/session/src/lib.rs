//! Plans, patients, the trial state machine and flicker as a function of time.
