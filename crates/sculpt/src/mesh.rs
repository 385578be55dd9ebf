//! Triangle meshes, and the plain shapes that furniture is made of.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Quat, Vec2, Vec3, vec2, vec3};

/// Triangles that wind anticlockwise seen from outside.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

/// A vertex, laid out as the shader reads it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    /// From 0 for matt to 1 for polished.
    pub gloss: f32,
    pub colour: Vec3,
    /// The share of the sky that is visible from this point, for ambient occlusion. On translucent surfaces it is the
    /// opacity.
    pub openness: f32,
    /// The coordinates in the surface's pattern: creases, weave, wood grain or a texture.
    pub pattern: [f32; 4],
    pub bones: [u8; 4],
    pub weights: [f32; 4],
}

/// How finely to mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Fine,
    /// About a third of the triangles, for a software renderer.
    Coarse,
}

impl Detail {
    pub(crate) fn pick<T>(self, fine: T, coarse: T) -> T {
        if self == Self::Fine { fine } else { coarse }
    }
}

impl Vertex {
    pub(crate) fn new(position: Vec3, normal: Vec3) -> Self {
        Self { position, normal, colour: Vec3::ONE, openness: 1.0, weights: [1.0, 0.0, 0.0, 0.0], ..Self::zeroed() }
    }
}

impl Mesh {
    pub fn triangles(&self) -> usize {
        self.indices.len() / 3
    }

    /// Reverses the triangles' winding, as drawing under a mirroring transform requires.
    pub fn turned_over(mut self) -> Self {
        self.indices.reverse();
        self
    }

    /// A square of side 1 that faces +z, with the pattern running from its top left corner.
    pub fn square() -> Self {
        Self::grid(2, 2, |column, row| {
            let (u, v) = (column as f32, row as f32);
            Vertex { pattern: [u, 1.0 - v, 0.0, 0.0], ..Vertex::new(vec3(u - 0.5, v - 0.5, 0.0), Vec3::Z) }
        })
    }

    /// A sheet whose front is the side from which columns run rightwards and rows upwards.
    pub(crate) fn grid(columns: usize, rows: usize, vertex: impl Fn(usize, usize) -> Vertex) -> Self {
        let vertices = (0..rows * columns).map(|index| vertex(index % columns, index / columns)).collect();
        let corners = (0..rows - 1).flat_map(|row| (0..columns - 1).map(move |column| row * columns + column));
        let indices = corners.flat_map(|a| [a, a + 1, a + columns + 1, a, a + columns + 1, a + columns]);
        Self { vertices, indices: indices.map(|index| index as u32).collect() }
    }

    /// Spins an outline of (radius, height) points, listed from the bottom up, about the y axis.
    pub(crate) fn lathe(outline: &[Vec2], sides: usize) -> Self {
        Self::grid(sides + 1, outline.len(), |side, row| {
            let along = outline[(row + 1).min(outline.len() - 1)] - outline[row.saturating_sub(1)];
            let turn = Quat::from_rotation_y(TAU * side as f32 / sides as f32);
            Vertex::new(turn * outline[row].extend(0.0), turn * vec3(along.y, -along.x, 0.0).normalize_or(Vec3::Y))
        })
    }

    pub(crate) fn sphere(radius: f32, sides: usize) -> Self {
        let rings = sides / 2;
        let outline = (0..=rings).map(|ring| Vec2::from_angle(PI * ring as f32 / rings as f32 - FRAC_PI_2) * radius);
        Self::lathe(&outline.collect::<Vec<_>>(), sides).painted(|vertex| vertex.normal = vertex.position / radius)
    }

    /// A round bar with domed ends.
    pub(crate) fn rod(from: Vec3, to: Vec3, radius: f32, sides: usize) -> Self {
        let length = from.distance(to);
        let dome = 0.6 * radius;
        let outline = [vec2(0.0, -dome), vec2(radius, 0.0), vec2(radius, length), vec2(0.0, length + dome)];
        let turn = Quat::from_rotation_arc(Vec3::Y, (to - from) / length);
        Self::lathe(&outline, sides).moved(Mat4::from_rotation_translation(turn, from))
    }

    /// A block with rounded edges. Its pattern runs along its longest side, as the grain of a plank does.
    pub(crate) fn block(centre: Vec3, size: Vec3, rounding: f32) -> Self {
        const STEPS: usize = 3;
        let core = size / 2.0 - rounding;
        let angle = |index: usize| FRAC_PI_2 * ((index / STEPS) as f32 + (index % STEPS) as f32 / (STEPS - 1) as f32);
        Self::grid(4 * STEPS + 1, 2 * STEPS + 2, |column, row| {
            let (column, ring) = (column % (4 * STEPS), row.clamp(1, 2 * STEPS) - 1);
            let normal = Quat::from_rotation_y(angle(column)) * Vec2::from_angle(angle(ring) - FRAC_PI_2).extend(0.0);
            let (x, z) = [(1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)][column / STEPS];
            let y = if ring < STEPS { -1.0 } else { 1.0 };
            let is_face_centre = row != ring + 1;
            let corner = if is_face_centre { vec3(0.0, y, 0.0) } else { vec3(x, y, z) };
            let position = centre + corner * core + normal * rounding;
            let along = position[size.max_position()];
            let pattern = [along, position.element_sum() - along, 0.0, 0.0];
            Vertex { pattern, ..Vertex::new(position, normal) }
        })
    }

    /// A convex outline in the plane z = 0, listed either way round, and seen from both sides.
    pub(crate) fn plate(outline: &[Vec2]) -> Self {
        let area: f32 = outline.windows(2).map(|edge| (edge[0] - outline[0]).perp_dot(edge[1] - outline[0])).sum();
        let vertices = outline.iter().map(|point| Vertex::new(point.extend(0.0), Vec3::Z * area.signum())).collect();
        Self { vertices, indices: (2..outline.len() as u32).flat_map(|last| [0, last - 1, last]).collect() }.two_sided()
    }

    pub(crate) fn two_sided(mut self) -> Self {
        self.append(self.clone().turned_over().painted(|vertex| vertex.normal = -vertex.normal));
        self
    }

    pub(crate) fn append(&mut self, other: Self) {
        let first = self.vertices.len() as u32;
        self.indices.extend(other.indices.iter().map(|index| first + index));
        self.vertices.extend(other.vertices);
    }

    pub(crate) fn moved(self, transform: Mat4) -> Self {
        let for_normals = transform.inverse().transpose();
        self.painted(|vertex| {
            vertex.position = transform.transform_point3(vertex.position);
            vertex.normal = for_normals.transform_vector3(vertex.normal).normalize_or(Vec3::Y);
        })
    }

    pub(crate) fn at(self, position: Vec3) -> Self {
        self.moved(Mat4::from_translation(position))
    }

    pub(crate) fn painted(mut self, paint: impl FnMut(&mut Vertex)) -> Self {
        self.vertices.iter_mut().for_each(paint);
        self
    }

    pub(crate) fn coloured(self, colour: Vec3, gloss: f32) -> Self {
        self.painted(|vertex| (vertex.colour, vertex.gloss) = (colour, gloss))
    }

    pub(crate) fn on_bone(self, bone: u8) -> Self {
        self.painted(|vertex| (vertex.bones, vertex.weights) = ([bone, 0, 0, 0], [1.0, 0.0, 0.0, 0.0]))
    }
}

impl FromIterator<Mesh> for Mesh {
    fn from_iter<I: IntoIterator<Item = Mesh>>(meshes: I) -> Self {
        meshes.into_iter().fold(Self::default(), |mut all, mesh| {
            all.append(mesh);
            all
        })
    }
}

/// The linear colour of an sRGB value written `0xRRGGBB`.
pub(crate) fn rgb(hex: u32) -> Vec3 {
    let [_, red, green, blue] = hex.to_be_bytes();
    (vec3(red.into(), green.into(), blue.into()) / 255.0).powf(2.2)
}

/// Smoothstep: rises from 0 at `from` to 1 at `to`, which may be the smaller.
pub(crate) fn ease(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
