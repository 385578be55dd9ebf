//! A small forward renderer in Bevy's render world: one shadow map, then one pass for each eye.
//!
//! It replaces Bevy's own renderer for three reasons: flicker needs the shader's linear light to reach the display
//! unaltered, every shader must be compiled before the first trial, and a software renderer must be fast enough.
//!
//! On a software renderer Bevy's `StandardMaterial` costs 4.8 to 8.1 times as much, and its default reflectance leaves
//! 11 % of the light in the flicker's dark phase. These shaders as a Bevy `Material` cost 1.4 times as much and give
//! the same pixels. But Bevy draws the sun's shadow map once for each eye, which would take the pitch to 676,000
//! triangles in stereo, over the budget of 600,000.

mod canvas;
mod draw;
mod extract;
mod pipelines;

pub(super) use pipelines::compile_shader;

use std::time::Duration;

use afferent_sculpt::{Detail, Mesh};
use bevy::ecs::system::{SystemParamItem, lifetimeless::SRes};
use bevy::prelude::*;
use bevy::render::camera::CameraRenderGraph;
use bevy::render::extract_component::{ExtractComponent, ExtractComponentPlugin};
use bevy::render::render_asset::{PrepareAssetError, RenderAsset, RenderAssetPlugin};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice, RenderGraph, RenderGraphSystems};
use bevy::render::{MainWorld, RenderApp};
use wgpu::util::{BufferInitDescriptor, DeviceExt};

pub(super) use extract::{MAX_BONES, MAX_PARTS};

pub(super) fn plugin(app: &mut App) {
    app.init_asset::<Model>()
        .init_resource::<Lighting>()
        .register_required_components_with::<Camera3d, _>(|| CameraRenderGraph::new(RenderGraph))
        // `Canvas` does the multisampling, so Bevy's own textures for the camera need none.
        .register_required_components_with::<Camera3d, _>(|| Msaa::Off)
        .add_plugins((RenderAssetPlugin::<GpuModel>::default(), ExtractComponentPlugin::<NoFlicker>::default()))
        .add_systems(PreStartup, choose_quality.run_if(not(resource_exists::<Quality>)));
    app.sub_app_mut(RenderApp)
        .init_resource::<extract::DrawList>()
        .init_resource::<RenderTime>()
        .add_systems(ExtractSchedule, draw::start.run_if(not(resource_exists::<draw::Renderer>)))
        .add_systems(ExtractSchedule, (report_time, extract::list_parts).chain())
        .add_systems(RenderGraph, draw::draw.in_set(RenderGraphSystems::Render));
}

/// The CPU time that the latest frame took to list its parts and record its passes.
/// It excludes submitting them, which is the driver's work.
#[derive(Resource, Default)]
pub struct RenderTime(pub Duration);

fn report_time(mut spent: ResMut<RenderTime>, mut main_world: ResMut<MainWorld>) {
    main_world.insert_resource(std::mem::take(&mut *spent));
}

/// A mesh and its material, drawn in one draw call.
#[derive(Component, Clone)]
#[require(Transform, Visibility)]
pub(super) struct Part {
    pub model: Handle<Model>,
    pub finish: Finish,
    /// The texture, for [`Finish::Textured`] and [`Finish::Picture`]. A picture is not drawn until it has one.
    pub picture: Option<Handle<Image>>,
    pub tint: LinearRgba,
    /// The flicker's luminance factor in this frame, from 0 to 1. A [`NoFlicker`] camera ignores it.
    pub flicker: f32,
    /// A luminance factor like `flicker`, but which applies to the therapist's [`NoFlicker`] camera too.
    pub brightness: f32,
    pub casts_shadow: bool,
    /// The draw order among pictures, which are drawn over the scene. A higher layer is drawn on top.
    pub layer: u8,
}

impl Part {
    pub fn new(model: Handle<Model>, finish: Finish) -> Self {
        Self {
            model,
            finish,
            picture: None,
            tint: LinearRgba::WHITE,
            flicker: 1.0,
            brightness: 1.0,
            casts_shadow: false,
            layer: 0,
        }
    }

    pub fn with_shadow(self) -> Self {
        Self { casts_shadow: true, ..self }
    }

    pub fn is_shown(&self, visibility: &InheritedVisibility) -> bool {
        visibility.get() && (self.finish != Finish::Picture || self.picture.is_some())
    }
}

/// The pose of a skinned [`Part`], relative to its transform.
#[derive(Component, Default)]
pub(super) struct Bones(pub Vec<Mat4>);

/// How a surface is shaded: by the function of this name, in lower case, in `finishes.wgsl`.
///
/// Parts are drawn in this order. Near things come first, so that the depth test skips what they hide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Finish {
    Skin,
    Cloth,
    Football,
    Plain,
    /// Plain, with the part's picture as its colour.
    Textured,
    Wood,
    Distant,
    Grass,
    Sky,
    /// Unlit, with each vertex's opacity.
    Veil,
    Net,
    Picture,
    /// Unlit, and placed on the screen (from -1 to 1) rather than in the world.
    Patch,
}

#[derive(Asset, TypePath, Clone)]
pub(super) struct Model(pub Mesh);

/// Marks a camera that shows no flicker: it draws flickering parts at full luminance.
#[derive(Component, Clone, ExtractComponent)]
pub(super) struct NoFlicker;

/// While this resource exists, hidden parts are drawn too, at zero size, so that their shaders are compiled.
#[derive(Resource)]
pub(super) struct WarmingUp;

/// One sun, the sky's light from above and the ground's from below, in linear light.
#[derive(Resource, Clone, Default)]
pub(super) struct Lighting {
    pub to_sun: Vec3,
    pub sun: Vec3,
    pub sky: Vec3,
    pub bounce: Vec3,
    pub haze: Vec3,
    pub haze_per_metre: f32,
    /// The centre and radius of the sphere that the shadow map covers.
    pub shadowed: (Vec3, f32),
}

/// The rendering quality. Coarse has fewer triangles and pixels, hard shadows and no antialiasing.
#[derive(Resource, Clone, Copy)]
pub(super) struct Quality(pub Detail);

fn choose_quality(mut commands: Commands, adapter: Res<RenderAdapterInfo>) {
    let is_software = adapter.device_type == wgpu::DeviceType::Cpu;
    commands.insert_resource(Quality(if is_software { Detail::Coarse } else { Detail::Fine }));
}

struct GpuModel {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    index_count: u32,
}

impl RenderAsset for GpuModel {
    type SourceAsset = Model;
    type Param = SRes<RenderDevice>;

    fn prepare_asset(
        Model(mesh): Model,
        _: AssetId<Model>,
        device: &mut SystemParamItem<Self::Param>,
        _: Option<&Self>,
    ) -> Result<Self, PrepareAssetError<Model>> {
        let buffer = |contents, usage| {
            device.wgpu_device().create_buffer_init(&BufferInitDescriptor { label: Some("model"), contents, usage })
        };
        Ok(Self {
            vertices: buffer(bytemuck::cast_slice(&mesh.vertices), wgpu::BufferUsages::VERTEX),
            indices: buffer(bytemuck::cast_slice(&mesh.indices), wgpu::BufferUsages::INDEX),
            index_count: mesh.indices.len() as u32,
        })
    }
}
