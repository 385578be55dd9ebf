//! The render targets for one eye's picture, which is then copied to the display.

use afferent_sculpt::Detail;
use bevy::math::{Mat4, UVec2, Vec3};
use bevy::render::render_resource::BindGroupEntries;
use bytemuck::{Pod, Zeroable};
use wgpu::util::{TextureBlitter, TextureBlitterBuilder};
use wgpu::*;

/// The colour target's format. Blending and antialiasing work in linear light, which is encoded to sRGB on writing.
pub(super) const COLOUR: TextureFormat = TextureFormat::Rgba8UnormSrgb;
pub(super) const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// The most pixels that a software renderer draws. The picture is stretched to fit the display.
const COARSE_PIXELS: f32 = 800.0 * 450.0;

pub(super) fn samples(detail: Detail) -> u32 {
    if detail == Detail::Fine { 4 } else { 1 }
}

pub(super) struct Canvas {
    /// The size and format of the display that this was made for.
    pub output: (UVec2, TextureFormat),
    pub eye_and_scene: BindGroup,
    eye: Buffer,
    colour: TextureView,
    multisampled: Option<TextureView>,
    depth: TextureView,
    copier: TextureBlitter,
}

/// The shader's `Eye`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct EyeUniform {
    clip_from_world: Mat4,
    position: Vec3,
    steady: f32,
}

impl Canvas {
    pub fn new(
        device: &Device,
        layout: &BindGroupLayout,
        scene: &Buffer,
        output: (UVec2, TextureFormat),
        detail: Detail,
    ) -> Self {
        let full = output.0.as_vec2();
        let scale = if detail == Detail::Fine { 1.0 } else { (COARSE_PIXELS / full.element_product()).sqrt().min(1.0) };
        let size = (full * scale).ceil().as_uvec2();
        let samples = samples(detail);
        let eye = uniform_buffer(device, size_of::<EyeUniform>());
        let entries = BindGroupEntries::sequential((eye.as_entire_binding(), scene.as_entire_binding()));
        let filter = if scale < 1.0 { FilterMode::Linear } else { FilterMode::Nearest };
        Self {
            output,
            eye_and_scene: device.create_bind_group(&BindGroupDescriptor { label: None, layout, entries: &entries }),
            colour: attachment(device, size, COLOUR, 1),
            multisampled: (samples > 1).then(|| attachment(device, size, COLOUR, samples)),
            depth: attachment(device, size, DEPTH, samples),
            copier: TextureBlitterBuilder::new(device, output.1).sample_type(filter).build(),
            eye,
        }
    }

    pub fn look_from(&self, queue: &Queue, clip_from_world: Mat4, position: Vec3, steady: bool) {
        let eye = EyeUniform { clip_from_world, position, steady: steady.into() };
        queue.write_buffer(&self.eye, 0, bytemuck::bytes_of(&eye));
    }

    pub fn begin<'a>(&self, encoder: &'a mut CommandEncoder) -> RenderPass<'a> {
        let resolve_target = self.multisampled.is_some().then_some(&self.colour);
        let store = if resolve_target.is_some() { StoreOp::Discard } else { StoreOp::Store };
        encoder.begin_render_pass(&RenderPassDescriptor {
            label: Some("eye"),
            color_attachments: &[Some(RenderPassColorAttachment {
                view: self.multisampled.as_ref().unwrap_or(&self.colour),
                depth_slice: None,
                resolve_target,
                ops: Operations { load: LoadOp::Clear(Color::BLACK), store },
            })],
            // Bevy's depth runs from 1 at the near plane to 0 at infinity.
            depth_stencil_attachment: Some(cleared_depth(&self.depth, 0.0, StoreOp::Discard)),
            ..Default::default()
        })
    }

    pub fn copy_to(&self, device: &Device, encoder: &mut CommandEncoder, display: &TextureView) {
        self.copier.copy(device, encoder, &self.colour, display);
    }
}

pub(super) fn uniform_buffer(device: &Device, size: usize) -> Buffer {
    let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
    device.create_buffer(&BufferDescriptor { label: None, size: size as u64, usage, mapped_at_creation: false })
}

pub(super) fn attachment(device: &Device, size: UVec2, format: TextureFormat, sample_count: u32) -> TextureView {
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
    let texture = device.create_texture(&TextureDescriptor { sample_count, ..flat_texture(size, format, usage) });
    texture.create_view(&TextureViewDescriptor::default())
}

pub(super) fn flat_texture(size: UVec2, format: TextureFormat, usage: TextureUsages) -> TextureDescriptor<'static> {
    TextureDescriptor {
        label: None,
        size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    }
}

pub(super) fn cleared_depth(view: &TextureView, far: f32, store: StoreOp) -> RenderPassDepthStencilAttachment<'_> {
    let depth_ops = Some(Operations { load: LoadOp::Clear(far), store });
    RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
}
