//! Modelling with a signed distance field of smoothly blended capsules, which is meshed and skinned to bones.

use fast_surface_nets::ndshape::{RuntimeShape, Shape};
use fast_surface_nets::{SurfaceNetsBuffer, surface_nets};
use glam::{UVec3, Vec3};

use crate::mesh::{Mesh, Vertex};

/// A solid defined by a signed distance field: its `Capsule`s, blended in the order in which they were added.
#[derive(Default)]
pub(crate) struct DistanceField {
    capsules: Vec<Capsule>,
    relief: Option<Box<dyn Fn(Vec3, f32) -> f32>>,
}

/// A tapered capsule, the primitive of a `DistanceField`.
#[derive(Clone, Copy)]
pub(crate) struct Capsule {
    from: Vec3,
    span: Vec3,
    radii: (f32, f32),
    squash: (Vec3, f32),
    blend: f32,
    bone: u8,
    hollow: bool,
}

impl DistanceField {
    pub fn add(&mut self, capsule: Capsule) {
        self.capsules.push(capsule);
    }

    /// Sets a displacement of the surface: `relief` takes a point and its distance from the lumps, and gives the final
    /// distance.
    pub fn rework(&mut self, relief: impl Fn(Vec3, f32) -> f32 + 'static) {
        self.relief = Some(Box::new(relief));
    }

    /// The approximate signed distance from a point to the surface, positive outside.
    pub fn distance(&self, point: Vec3) -> f32 {
        let distance = self.capsules.iter().fold(f32::MAX, |so_far, capsule| match capsule.hollow {
            false => smooth_min(so_far, capsule.distance(point), capsule.blend),
            true => -smooth_min(-so_far, capsule.distance(point), capsule.blend),
        });
        self.relief.as_ref().map_or(distance, |relief| relief(point, distance))
    }

    /// Where a ray from a point inside leaves the solid.
    pub fn surface_from(&self, inside: Vec3, direction: Vec3) -> Vec3 {
        (0..16).fold(inside, |point, _| point - direction * 0.8 * self.distance(point))
    }

    /// Meshes the surface with edges about `cell` long. Skinning weights blend between bones over about `joint_width`.
    pub fn mesh(&self, cell: f32, joint_width: f32) -> Mesh {
        let (low, high) = self.bounds();
        let origin = low - 3.0 * cell;
        let size = ((high - origin) / cell).as_uvec3() + 4;
        let shape = RuntimeShape::<u32, 3>::new(size.to_array());
        let mut net = SurfaceNetsBuffer::default();
        surface_nets(&self.sample(origin, cell, &shape), &shape, [0; 3], (size - 1).to_array(), &mut net);

        let vertices = net.positions.iter().map(|&place| self.vertex(origin + Vec3::from(place) * cell, cell));
        let mut mesh = Mesh { vertices: vertices.collect(), indices: net.indices };
        self.bind(&mut mesh, (2.0 * (joint_width / cell).powi(2)).ceil() as usize);
        mesh
    }

    fn bounds(&self) -> (Vec3, Vec3) {
        self.capsules.iter().filter(|capsule| !capsule.hollow).fold((Vec3::MAX, Vec3::MIN), |(low, high), capsule| {
            let reach = capsule.radii.0.max(capsule.radii.1) + capsule.blend / 2.0;
            let to = capsule.from + capsule.span;
            (low.min(capsule.from.min(to) - reach), high.max(capsule.from.max(to) + reach))
        })
    }

    /// Samples the field, taking one value for each whole block that lies far from the surface.
    fn sample(&self, origin: Vec3, cell: f32, shape: &RuntimeShape<u32, 3>) -> Vec<f32> {
        const BLOCK: u32 = 3;
        let at = |index: UVec3| self.distance(origin + index.as_vec3() * cell);
        let blocks = RuntimeShape::<u32, 3>::new(shape.as_array().map(|side| side.div_ceil(BLOCK)));
        let rough: Vec<f32> = (0..blocks.size()).map(|i| at(UVec3::from(blocks.delinearize(i)) * BLOCK + 1)).collect();
        let sample = |linear: u32| {
            let index = UVec3::from(shape.delinearize(linear));
            let rough = rough[blocks.linearize((index / BLOCK).to_array()) as usize];
            if rough.abs() > 3.5 * cell { rough } else { at(index) }
        };
        (0..shape.size()).map(sample).collect()
    }

    fn vertex(&self, near: Vec3, cell: f32) -> Vertex {
        let slope = |axis: Vec3| self.distance(near + axis * 0.4 * cell) - self.distance(near - axis * 0.4 * cell);
        let normal = Vec3::from(Vec3::AXES.map(slope)).normalize_or(Vec3::Y);
        let position = near - normal * self.distance(near).clamp(-cell / 2.0, cell / 2.0);
        let clearance = |reach: f32| (1.15 * self.distance(position + normal * reach) / reach).clamp(0.0, 1.0);
        let openness = [1.5, 3.0, 6.0].iter().map(|cells| clearance(cells * cell)).sum::<f32>() / 3.0;
        Vertex { openness, ..Vertex::new(position, normal) }
    }

    /// Computes the skinning weights. Each vertex takes its nearest lump's bone, and the weights are then blurred along
    /// edges, so that no finger pulls on its neighbour.
    fn bind(&self, mesh: &mut Mesh, passes: usize) {
        let bones = self.capsules.iter().map(|capsule| usize::from(capsule.bone) + 1).fold(4, usize::max);
        let mut weights = vec![0.0_f32; mesh.vertices.len() * bones];
        for (vertex, weights) in mesh.vertices.iter().zip(weights.chunks_mut(bones)) {
            let solid = self.capsules.iter().filter(|capsule| !capsule.hollow);
            let nearest = solid
                .map(|capsule| (capsule.distance(vertex.position), capsule.bone))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            weights[nearest.map_or(0, |(_, bone)| bone.into())] = 1.0;
        }
        for _ in 0..passes {
            let before = weights.clone();
            for (a, b) in mesh.indices.chunks(3).flat_map(|t| [(t[0], t[1]), (t[1], t[2]), (t[2], t[0])]) {
                let neighbour = &before[b as usize * bones..][..bones];
                weights[a as usize * bones..].iter_mut().zip(neighbour).for_each(|(own, other)| *own += other);
            }
            weights.chunks_mut(bones).for_each(normalise);
        }
        for (vertex, weights) in mesh.vertices.iter_mut().zip(weights.chunks(bones)) {
            let mut order: Vec<usize> = (0..bones).collect();
            order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
            vertex.bones = std::array::from_fn(|rank| order[rank] as u8);
            vertex.weights = std::array::from_fn(|rank| weights[order[rank]]);
            normalise(&mut vertex.weights);
        }
    }
}

impl Capsule {
    pub fn bar(from: Vec3, from_radius: f32, to: Vec3, to_radius: f32) -> Self {
        let radii = (from_radius, to_radius);
        Self { from, span: to - from, radii, squash: (Vec3::Y, 1.0), blend: 0.0, bone: 0, hollow: false }
    }

    pub fn ball(centre: Vec3, radius: f32) -> Self {
        Self::bar(centre, radius, centre, radius)
    }

    /// Flattens the lump along a unit `axis` to this share of its thickness.
    pub fn squashed(self, axis: Vec3, share: f32) -> Self {
        Self { squash: (axis, share), ..self }
    }

    /// Blends the lump into the earlier ones over this distance.
    pub fn blended(self, blend: f32) -> Self {
        Self { blend, ..self }
    }

    pub fn on_bone(self, bone: u8) -> Self {
        Self { bone, ..self }
    }

    /// Subtracts the lump from the earlier ones.
    pub fn hollow(self) -> Self {
        Self { hollow: true, ..self }
    }

    fn distance(&self, point: Vec3) -> f32 {
        let (axis, share) = self.squash;
        let stretch = |offset: Vec3| offset + axis * (offset.dot(axis) * (1.0 / share - 1.0));
        let (offset, span) = (stretch(point - self.from), stretch(self.span));
        let along = (offset.dot(span) / span.length_squared().max(1e-12)).clamp(0.0, 1.0);
        let radius = self.radii.0 + (self.radii.1 - self.radii.0) * along;
        ((offset - span * along).length() - radius) * (1.0 + share) / 2.0
    }
}

pub(crate) fn smooth_min(a: f32, b: f32, blend: f32) -> f32 {
    let overlap = (blend - (a - b).abs()).max(0.0);
    a.min(b) - overlap * overlap / (4.0 * blend).max(1e-12)
}

fn normalise(weights: &mut [f32]) {
    let total: f32 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
