//! The shader, and a pipeline for each way of using it.

use std::collections::HashMap;

use afferent_sculpt::{Detail, Vertex};
use bevy::render::render_resource::BindGroupLayoutEntries;
use bevy::render::render_resource::binding_types::{sampler, texture_2d, texture_depth_2d, uniform_buffer_sized};
use wgpu::*;

use super::Finish;
use super::canvas::{COLOUR, DEPTH, samples};

const SHADER: &str =
    concat!(include_str!("../../../assets/shaders/light.wgsl"), include_str!("../../../assets/shaders/finishes.wgsl"));

const VERTICES: VertexBufferLayout = VertexBufferLayout {
    array_stride: size_of::<Vertex>() as u64,
    step_mode: VertexStepMode::Vertex,
    attributes: &vertex_attr_array![0 => Float32x3, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Uint8x4, 5 => Float32x4],
};

pub(super) struct Pipelines {
    /// The layouts of the bind groups: 0 for the eye and the scene, 1 for the shadow map and samplers, 2 for an image.
    pub groups: [BindGroupLayout; 3],
    pub shadow: RenderPipeline,
    finishes: HashMap<(Finish, bool), RenderPipeline>,
    shader: ShaderModule,
    detail: Detail,
}

impl Pipelines {
    pub fn new(device: &Device, detail: Detail) -> Self {
        let source = format!("const FINE = {};\n{SHADER}", detail == Detail::Fine);
        let shader = device.create_shader_module(ShaderModuleDescriptor {
            label: Some("view"),
            source: ShaderSource::Wgsl(source.into()),
        });
        let group =
            |entries: &[_]| device.create_bind_group_layout(&BindGroupLayoutDescriptor { label: None, entries });
        let uniform = uniform_buffer_sized(false, None);
        let samplers = [SamplerBindingType::Comparison, SamplerBindingType::Filtering].map(sampler);
        let image = texture_2d(TextureSampleType::Float { filterable: true });
        let groups = [
            group(&BindGroupLayoutEntries::sequential(ShaderStages::VERTEX_FRAGMENT, (uniform, uniform))),
            group(&BindGroupLayoutEntries::sequential(
                ShaderStages::FRAGMENT,
                (texture_depth_2d(), samplers[0], samplers[1]),
            )),
            group(&BindGroupLayoutEntries::single(ShaderStages::FRAGMENT, image)),
        ];
        let shadow = device.create_render_pipeline(&RenderPipelineDescriptor {
            label: Some("shadow"),
            layout: Some(&layout(device, &groups[..1])),
            vertex: vertex_stage(&shader, "from_the_sun"),
            // Only back faces cast shadows, so a lit surface cannot shadow itself.
            primitive: PrimitiveState { cull_mode: Some(Face::Front), ..Default::default() },
            depth_stencil: Some(depth_test(CompareFunction::Less, true)),
            multisample: MultisampleState::default(),
            fragment: None,
            multiview_mask: None,
            cache: None,
        });
        Self { groups, shadow, finishes: HashMap::new(), shader, detail }
    }

    /// Returns the pipeline for a finish. Its first use compiles it, which blocks.
    pub fn finish(&mut self, device: &Device, finish: Finish, skinned: bool) -> &RenderPipeline {
        self.finishes.entry((finish, skinned)).or_insert_with(|| {
            let (vertex, fragment) = match (finish, skinned) {
                (Finish::Patch, _) => ("on_screen", "veil".to_owned()),
                (_, true) => ("skinned", format!("{finish:?}").to_lowercase()),
                (_, false) => ("rigid", format!("{finish:?}").to_lowercase()),
            };
            let is_solid = finish < Finish::Veil;
            let nearer = if finish < Finish::Picture { CompareFunction::GreaterEqual } else { CompareFunction::Always };
            let blend = (!is_solid).then_some(BlendState::PREMULTIPLIED_ALPHA_BLENDING);
            device.create_render_pipeline(&RenderPipelineDescriptor {
                label: Some(&fragment),
                layout: Some(&layout(device, &self.groups)),
                vertex: vertex_stage(&self.shader, vertex),
                primitive: PrimitiveState { cull_mode: is_solid.then_some(Face::Back), ..Default::default() },
                depth_stencil: Some(depth_test(nearer, is_solid)),
                multisample: MultisampleState { count: samples(self.detail), ..Default::default() },
                fragment: Some(FragmentState {
                    module: &self.shader,
                    entry_point: Some(&fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(ColorTargetState { format: COLOUR, blend, write_mask: ColorWrites::ALL })],
                }),
                multiview_mask: None,
                cache: None,
            })
        })
    }
}

/// Tests the shader compiler by building the most demanding pipeline. Like all of wgpu, it panics on failure.
pub fn compile_shader(device: &Device) {
    Pipelines::new(device, Detail::Fine).finish(device, Finish::Skin, true);
}

fn layout(device: &Device, groups: &[BindGroupLayout]) -> PipelineLayout {
    let groups: Vec<_> = groups.iter().map(Some).collect();
    device.create_pipeline_layout(&PipelineLayoutDescriptor { bind_group_layouts: &groups, ..Default::default() })
}

fn vertex_stage<'a>(module: &'a ShaderModule, entry: &'a str) -> VertexState<'a> {
    VertexState { module, entry_point: Some(entry), compilation_options: Default::default(), buffers: &[VERTICES] }
}

fn depth_test(passes: CompareFunction, writes: bool) -> DepthStencilState {
    DepthStencilState {
        format: DEPTH,
        depth_write_enabled: Some(writes),
        depth_compare: Some(passes),
        stencil: StencilState::default(),
        bias: DepthBiasState::default(),
    }
}
