//! The avatar and its surroundings, sculpted in code, assembled from plain shapes, or read from glTF.
//!
//! Lengths are metres. The patient sits at the origin and faces -z, with y up and x to their right. Colours are
//! linear light. This is a crate of its own so that it is optimised even where Bevy is not.

mod assembly;
pub mod body;
mod distance_field;
mod gltf;
mod mesh;
mod noise;
mod prop;
pub mod props;

pub use assembly::{Assembly, Batch};
pub use mesh::{Detail, Mesh, Vertex};
pub use noise::grain_texture;
pub use prop::{Colour, Prop, Repeat, Shape, Surface, strayed};

pub use self::gltf::{GltfError, Imported};
