//! The avatar and its surroundings, sculpted in code.
//!
//! Lengths are metres. The patient sits at the origin and faces -z, with y up and x to their right. Colours are
//! linear light. This is a crate of its own so that it is optimised even where Bevy is not.

pub mod body;
mod clay;
mod mesh;
mod noise;
pub mod props;

pub use mesh::{Detail, Mesh, Vertex};
pub use noise::grain_texture;
