//! A seated adult, seen from their own eyes. Limbs are the right ones; mirror x for the left.

mod arm;
mod clothes;
mod digits;
mod hand;
mod leg;
mod neck;
mod pose;
mod shoe;

pub use arm::{Arm, Posture};
pub use clothes::{sleeve, torso, trouser_leg};
use glam::{Vec3, vec3};
pub use hand::{glove, hand};
pub use leg::{KICK_CONTACT, kick, leg};
pub use neck::{HEAD_PIVOT, head, neck};
pub use pose::{Joint, Pose, through_keys};
pub use shoe::{shoe, toe, toe_at_contact};

/// The point between the eyes.
pub const EYES: Vec3 = vec3(0.0, 1.15, 0.0);

/// The height of the table or the armrests.
pub(crate) const SUPPORT: f32 = 0.67;
