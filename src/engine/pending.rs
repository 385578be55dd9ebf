//! Collects the session's inputs during a frame.

use afferent_session::Inputs;
use bevy::prelude::*;

/// What the session will be told at its next step.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct Pending(pub Inputs);
