//! Turns the frame's parts into draw calls and the shader's `Scene`.

use std::time::Instant;

use bevy::prelude::*;
use bevy::render::Extract;
use bytemuck::{Pod, Zeroable};

use super::{Bones, Finish, Lighting, Model, Part, RenderTime, WarmingUp};

/// The sizes of the shader's arrays of parts and bones, which must match `light.wgsl`. A checked scene fits both.
pub const MAX_PARTS: usize = 128;
pub const MAX_BONES: usize = 512;

#[derive(Resource)]
pub(super) struct DrawList {
    pub draws: Vec<Draw>,
    pub scene: Box<SceneUniform>,
}

pub(super) struct Draw {
    pub model: AssetId<Model>,
    pub picture: Option<AssetId<Image>>,
    pub finish: Finish,
    pub skinned: bool,
    pub casts_shadow: bool,
    /// The part's index in the shader's `scene.parts`.
    pub index: u32,
    layer: u8,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SceneUniform {
    shadow_from_world: Mat4,
    light: [Vec4; 5],
    parts: [PartUniform; MAX_PARTS],
    bones: [[Mat4; 32]; MAX_BONES / 32],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PartUniform {
    tint: Vec4,
    first_bone: u32,
    flicker: f32,
    brightness: f32,
    padding: u32,
}

impl Default for DrawList {
    fn default() -> Self {
        Self { draws: Vec::new(), scene: Box::new(SceneUniform::zeroed()) }
    }
}

type Drawable<'a> = (&'a Part, &'a GlobalTransform, &'a InheritedVisibility, Option<&'a Bones>);

pub(super) fn list_parts(
    (mut list, mut spent): (ResMut<DrawList>, ResMut<RenderTime>),
    lighting: Extract<Res<Lighting>>,
    warming_up: Extract<Option<Res<WarmingUp>>>,
    parts: Extract<Query<Drawable>>,
) {
    let began = Instant::now();
    let DrawList { draws, scene } = &mut *list;
    scene.light_with(&lighting);
    draws.clear();
    let mut first_bone = 0;
    for (part, transform, visibility, bones) in &parts {
        let is_shown = part.is_shown(visibility);
        if !is_shown && warming_up.is_none() {
            continue;
        }
        let world_from_part = if is_shown { transform.to_matrix() } else { Mat4::ZERO };
        let pose = bones.map_or(&[Mat4::IDENTITY][..], |bones| &bones.0);
        let slots = scene.bones.as_flattened_mut().get_mut(first_bone..first_bone + pose.len());
        let (Some(slots), Some(uniform)) = (slots, scene.parts.get_mut(draws.len())) else { break };
        slots.iter_mut().zip(pose).for_each(|(slot, bone)| *slot = world_from_part * *bone);
        *uniform = PartUniform {
            tint: part.tint.to_vec4(),
            first_bone: first_bone as u32,
            flicker: part.flicker,
            brightness: part.brightness,
            padding: 0,
        };
        first_bone += pose.len();
        draws.push(Draw {
            model: part.model.id(),
            picture: part.picture.as_ref().map(Handle::id),
            finish: part.finish,
            skinned: bones.is_some(),
            casts_shadow: part.casts_shadow,
            index: draws.len() as u32,
            layer: part.layer,
        });
    }
    draws.sort_by_key(|draw| (draw.finish, draw.layer, draw.skinned));
    spent.0 += began.elapsed();
}

impl SceneUniform {
    fn light_with(&mut self, lighting: &Lighting) {
        let Lighting { to_sun, sun, sky, bounce, haze, haze_per_metre, shadowed: (centre, radius) } = *lighting;
        let from_sun = Mat4::look_to_rh(centre, -to_sun, Vec3::Z);
        let depth = 2.0 * radius;
        self.shadow_from_world = Mat4::orthographic_rh(-radius, radius, -radius, radius, -depth, depth) * from_sun;
        self.light = [to_sun, sun, sky, bounce, haze].map(|value| value.extend(haze_per_metre));
    }
}
