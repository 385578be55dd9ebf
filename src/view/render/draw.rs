//! Records and submits the frame's passes.

use std::collections::HashMap;
use std::time::Instant;

use afferent_sculpt::{Detail, grain_texture};
use bevy::asset::AssetId;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::{Commands, Entity, Has, Image, Query, Res, ResMut, Resource, UVec2};
use bevy::render::Extract;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::BindGroupEntries;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::GpuImage;
use bevy::render::view::{ExtractedView, ViewTarget};
use wgpu::util::{DeviceExt, TextureDataOrder};
use wgpu::*;

use super::canvas::{Canvas, DEPTH, attachment, cleared_depth, flat_texture, uniform_buffer};
use super::extract::{Draw, DrawList, SceneUniform};
use super::pipelines::Pipelines;
use super::{GpuModel, NoFlicker, Quality, RenderTime};

#[derive(Resource)]
pub(super) struct Renderer {
    detail: Detail,
    pipelines: Pipelines,
    scene: Buffer,
    shadow_map: TextureView,
    shadow_and_samplers: BindGroup,
    grain: BindGroup,
    pictures: HashMap<AssetId<Image>, BindGroup>,
    canvases: EntityHashMap<Canvas>,
}

pub(super) fn draw(
    (mut renderer, mut spent): (ResMut<Renderer>, ResMut<RenderTime>),
    list: Res<DrawList>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
    (models, images): (Res<RenderAssets<GpuModel>>, Res<RenderAssets<GpuImage>>),
    eyes: Query<(Entity, &ExtractedView, &ViewTarget, Has<NoFlicker>)>,
) {
    let began = Instant::now();
    let (renderer, device) = (&mut *renderer, device.wgpu_device());
    queue.write_buffer(&renderer.scene, 0, bytemuck::bytes_of(&*list.scene));
    renderer.bind_pictures(device, &list.draws, &images);
    let mut encoder = device.create_command_encoder(&CommandEncoderDescriptor::default());
    let mut has_shadows = false;

    for (entity, view, target, steady) in &eyes {
        let display = target.out_texture_color_attachment(None);
        let (Some(display), Some(format)) = (display, target.out_texture_view_format()) else { continue };
        let output = (UVec2::new(view.viewport.z, view.viewport.w), format);
        let new = || Canvas::new(device, &renderer.pipelines.groups[0], &renderer.scene, output, renderer.detail);
        let canvas = renderer.canvases.remove(&entity).filter(|canvas| canvas.output == output).unwrap_or_else(new);
        let clip_from_world = view.clip_from_view * view.world_from_view.to_matrix().inverse();
        canvas.look_from(&queue, clip_from_world, view.world_from_view.translation(), steady);

        if !std::mem::replace(&mut has_shadows, true) {
            renderer.cast_shadows(&mut encoder, &canvas, &list.draws, &models);
        }
        renderer.paint(device, canvas.begin(&mut encoder), &canvas, &list.draws, &models);
        canvas.copy_to(device, &mut encoder, display.view);
        renderer.canvases.insert(entity, canvas);
    }
    let passes = encoder.finish();
    spent.0 += began.elapsed();
    queue.submit([passes]);
}

pub(super) fn start(
    mut commands: Commands,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    quality: Extract<Res<Quality>>,
) {
    commands.insert_resource(Renderer::new(device.wgpu_device(), &queue, quality.0));
}

impl Renderer {
    fn new(device: &Device, queue: &Queue, detail: Detail) -> Self {
        const GRAIN_SIDE: u32 = 256;
        let is_fine = detail == Detail::Fine;
        let pipelines = Pipelines::new(device, detail);
        let shadow_map = attachment(device, UVec2::splat(if is_fine { 1024 } else { 768 }), DEPTH, 1);
        let smooth =
            SamplerDescriptor { mag_filter: FilterMode::Linear, min_filter: FilterMode::Linear, ..Default::default() };
        let comparing =
            device.create_sampler(&SamplerDescriptor { compare: Some(CompareFunction::LessEqual), ..smooth });
        let tiling = device.create_sampler(&SamplerDescriptor {
            address_mode_u: AddressMode::Repeat,
            address_mode_v: AddressMode::Repeat,
            mipmap_filter: if is_fine { MipmapFilterMode::Linear } else { MipmapFilterMode::Nearest },
            ..smooth
        });
        let entries = BindGroupEntries::sequential((
            &shadow_map,
            BindingResource::Sampler(&comparing),
            BindingResource::Sampler(&tiling),
        ));
        let shadow_and_samplers = device.create_bind_group(&BindGroupDescriptor {
            label: None,
            layout: &pipelines.groups[1],
            entries: &entries,
        });

        let grain = flat_texture(UVec2::splat(GRAIN_SIDE), TextureFormat::Rgba8Unorm, TextureUsages::TEXTURE_BINDING);
        let grain = TextureDescriptor { mip_level_count: GRAIN_SIDE.ilog2() + 1, ..grain };
        let texels = grain_texture(GRAIN_SIDE as usize);
        let grain = device.create_texture_with_data(queue, &grain, TextureDataOrder::MipMajor, &texels);
        Self {
            detail,
            scene: uniform_buffer(device, size_of::<SceneUniform>()),
            grain: bind_image(device, &pipelines, &grain.create_view(&TextureViewDescriptor::default())),
            pipelines,
            shadow_map,
            shadow_and_samplers,
            pictures: HashMap::new(),
            canvases: EntityHashMap::default(),
        }
    }

    fn bind_pictures(&mut self, device: &Device, draws: &[Draw], images: &RenderAssets<GpuImage>) {
        self.pictures.retain(|id, _| images.get(*id).is_some());
        for (id, image) in draws.iter().filter_map(|draw| draw.picture.zip(images.get(draw.picture?))) {
            self.pictures.entry(id).or_insert_with(|| bind_image(device, &self.pipelines, &image.texture_view));
        }
    }

    fn cast_shadows(
        &self,
        encoder: &mut CommandEncoder,
        canvas: &Canvas,
        draws: &[Draw],
        models: &RenderAssets<GpuModel>,
    ) {
        let mut pass = encoder.begin_render_pass(&RenderPassDescriptor {
            label: Some("shadows"),
            depth_stencil_attachment: Some(cleared_depth(&self.shadow_map, 1.0, StoreOp::Store)),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipelines.shadow);
        pass.set_bind_group(0, &canvas.eye_and_scene, &[]);
        draws.iter().filter(|draw| draw.casts_shadow).for_each(|draw| draw_model(&mut pass, draw, models));
    }

    fn paint(
        &mut self,
        device: &Device,
        mut pass: RenderPass,
        canvas: &Canvas,
        draws: &[Draw],
        models: &RenderAssets<GpuModel>,
    ) {
        pass.set_bind_group(0, &canvas.eye_and_scene, &[]);
        pass.set_bind_group(1, &self.shadow_and_samplers, &[]);
        for draw in draws {
            let Some(image) = draw.picture.map_or(Some(&self.grain), |id| self.pictures.get(&id)) else { continue };
            pass.set_pipeline(self.pipelines.finish(device, draw.finish, draw.skinned));
            pass.set_bind_group(2, image, &[]);
            draw_model(&mut pass, draw, models);
        }
    }
}

fn draw_model(pass: &mut RenderPass, draw: &Draw, models: &RenderAssets<GpuModel>) {
    let Some(model) = models.get(draw.model) else { return };
    pass.set_vertex_buffer(0, model.vertices.slice(..));
    pass.set_index_buffer(model.indices.slice(..), IndexFormat::Uint32);
    pass.draw_indexed(0..model.index_count, 0, draw.index..draw.index + 1);
}

fn bind_image(device: &Device, pipelines: &Pipelines, image: &TextureView) -> BindGroup {
    let entries = BindGroupEntries::single(image);
    device.create_bind_group(&BindGroupDescriptor { label: None, layout: &pipelines.groups[2], entries: &entries })
}
