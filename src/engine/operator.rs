//! The resource that takes the operator's interventions, from the window, the terminal or the console.

use afferent_session::Executor;
use bevy::prelude::*;

#[derive(Resource, Clone, Deref)]
pub struct Operator(pub Executor);
