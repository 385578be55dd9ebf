//! One glTF primitive as a mesh.

use glam::{Mat4, Vec3, Vec4};
use gltf::accessor::{DataType, Dimensions};
use gltf::mesh::Mode;
use gltf::{Accessor, Primitive, Semantic};

use super::resources::Resources;
use super::{GltfError, MOST_TRIANGLES};
use crate::{Mesh, Vertex};

/// The furthest that a vertex may lie from the origin. A larger model was almost surely made in millimetres, and would
/// enclose the patient.
const FARTHEST_M: f32 = 100.0;

/// Reads a primitive as a mesh of at most `room` triangles.
pub fn read(primitive: &Primitive, resources: &Resources, placement: Mat4, room: usize) -> Result<Mesh, GltfError> {
    use DataType::{F32, U8, U16, U32};
    use Dimensions as D;
    if primitive.mode() != Mode::Triangles {
        return Err(GltfError::NotTriangles(format!("{:?}", primitive.mode())));
    }
    let material = primitive.material();
    let paint = material.pbr_metallic_roughness();
    let uv_set = paint.base_color_texture().map_or(0, |texture| texture.tex_coord());
    let accessors = [
        (primitive.get(&Semantic::Positions), &[D::Vec3][..], &[F32][..]),
        (primitive.get(&Semantic::Normals), &[D::Vec3], &[F32]),
        (primitive.get(&Semantic::Colors(0)), &[D::Vec3, D::Vec4], &[F32, U8, U16]),
        (primitive.get(&Semantic::TexCoords(uv_set)), &[D::Vec2], &[F32, U8, U16]),
        (primitive.indices(), &[D::Scalar], &[U8, U16, U32]),
    ];
    for (accessor, shapes, types) in
        accessors.iter().filter_map(|(it, shapes, types)| Some((it.as_ref()?, shapes, types)))
    {
        if accessor.count() > 3 * MOST_TRIANGLES {
            return Err(GltfError::TooManyTriangles);
        } else if !shapes.contains(&accessor.dimensions()) || !types.contains(&accessor.data_type()) || !fits(accessor)
        {
            return Err(GltfError::Accessor(accessor.index()));
        }
    }

    let reader = primitive.reader(|buffer| resources.buffer(buffer.index()));
    let base = Vec4::from(paint.base_color_factor()).truncate();
    let gloss = 0.6 * (1.0 - paint.roughness_factor()).clamp(0.0, 1.0);
    let plain = |position: [f32; 3]| Vertex { colour: base, gloss, ..Vertex::new(position.into(), Vec3::ZERO) };
    let mut vertices: Vec<Vertex> = reader.read_positions().into_iter().flatten().map(plain).collect();
    for (vertex, normal) in vertices.iter_mut().zip(reader.read_normals().into_iter().flatten()) {
        vertex.normal = Vec3::from(normal).normalize_or_zero();
    }
    for (vertex, colour) in vertices.iter_mut().zip(reader.read_colors(0).into_iter().flat_map(|it| it.into_rgb_f32()))
    {
        vertex.colour *= Vec3::from(colour);
    }
    let places = reader.read_tex_coords(uv_set).into_iter().flat_map(|it| it.into_f32());
    vertices.iter_mut().zip(places).for_each(|(vertex, [u, v])| vertex.pattern = [u, v, 0.0, 0.0]);
    let indices: Vec<u32> = match reader.read_indices() {
        Some(indices) => indices.into_u32().collect(),
        None => (0..vertices.len() as u32).collect(),
    };

    let sides = if material.double_sided() { 2 } else { 1 };
    if sides * (indices.len() / 3) > room {
        return Err(GltfError::TooManyTriangles);
    }
    let corners = indices.as_chunks::<3>().0.iter().map(|corners| {
        let [a, b, c] = corners.map(|index| vertices.get(index as usize).copied());
        Some(with_normals([a?, b?, c?]))
    });
    let corners: Option<Vec<[Vertex; 3]>> = corners.collect();
    let vertices = corners.ok_or(GltfError::MissingCorners)?.into_flattened();
    let front = Mesh { indices: (0..vertices.len() as u32).collect(), vertices }.moved(placement);
    if let Some(vertex) = front.vertices.iter().find(|it| !(0.0..=FARTHEST_M).contains(&it.position.length())) {
        return Err(GltfError::TooFar { metres: vertex.position.length(), limit: FARTHEST_M });
    }
    let front = if placement.determinant() < 0.0 { front.turned_over() } else { front };
    Ok(if material.double_sided() { front.two_sided() } else { front })
}

/// Whether all of the accessor's items lie within its buffer view, which the `gltf` crate's readers assume.
fn fits(accessor: &Accessor) -> bool {
    let Some(view) = accessor.view().filter(|_| accessor.sparse().is_none()) else { return false };
    let stride = view.stride().unwrap_or(accessor.size());
    let end = accessor
        .count()
        .checked_sub(1)
        .and_then(|last| (last * stride + accessor.size()).checked_add(accessor.offset()));
    stride >= accessor.size() && end.is_some_and(|end| end <= view.length())
}

/// Gives the triangle's face normal to any vertex that has no normal.
fn with_normals([a, b, c]: [Vertex; 3]) -> [Vertex; 3] {
    let flat = (b.position - a.position).cross(c.position - a.position).normalize_or(Vec3::Y);
    [a, b, c].map(|vertex| Vertex { normal: if vertex.normal == Vec3::ZERO { flat } else { vertex.normal }, ..vertex })
}
