//! Doses, limits, the guard, and the MotionStim8 on the wire.
