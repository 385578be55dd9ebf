//! The skin of the hand and wrist, with its nails and creases. Millimetres, as in `digits`.

use std::f32::consts::TAU;

use glam::{Mat4, Vec2, Vec3, vec3};

use super::digits::{DIGITS, FOREARM, HandShape, PALM, first_bone};
use crate::distance_field::{Capsule, DistanceField};
use crate::mesh::{Detail, Mesh, Vertex, ease, rgb};
use crate::noise::noise;

/// The right hand, in skin of the given colour, for the bones of [`Arm::hand`](super::Arm::hand).
pub fn hand(tone: Vec3, detail: Detail) -> Mesh {
    let shape = HandShape::sculpted();
    let field = flesh(&shape);
    let creases = creases(&shape);
    let tips: Vec<Vec3> = (0..DIGITS.len()).map(|digit| joints(&shape, digit)[3]).collect();
    let skin = surface(&field, detail).painted(|vertex| paint(vertex, tone, &creases, &tips));
    let nails = (0..DIGITS.len()).map(|digit| nail(&field, &shape, digit, tone));
    nails.chain([skin]).collect()
}

/// The same hand in a thin cotton glove of this colour, which reaches into the sleeve.
pub fn glove(colour: Vec3, detail: Detail) -> Mesh {
    surface(&flesh(&HandShape::sculpted()), detail).painted(|vertex| {
        let Vec3 { x, y, z } = vertex.position / 1000.0;
        (vertex.colour, vertex.pattern) = (colour, [x + 0.7 * y, z + 0.4 * y, 0.0, 0.0]);
    })
}

fn flesh(shape: &HandShape) -> DistanceField {
    let mut field = palm(shape);
    (0..DIGITS.len()).for_each(|digit| add_digit(&mut field, shape, digit));
    field
}

fn surface(flesh: &DistanceField, detail: Detail) -> Mesh {
    flesh.mesh(detail.pick(2.5, 4.2), 4.6)
}

fn joints(shape: &HandShape, digit: usize) -> [Vec3; 4] {
    let [first, middle, last] = shape.frames(digit);
    let tip = last.transform_point3(Vec3::NEG_Z * DIGITS[digit].lengths[2]);
    [first.w_axis.truncate(), middle.w_axis.truncate(), last.w_axis.truncate(), tip]
}

fn palm(shape: &HandShape) -> DistanceField {
    let mut field = DistanceField::default();
    let forearm = Capsule::bar(vec3(0.0, -1.0, 22.0), 26.5, vec3(0.0, -1.0, 78.0), 30.5);
    field.add(forearm.squashed(Vec3::Y, 0.72).on_bone(FOREARM));
    // The head of the ulna.
    field.add(Capsule::ball(vec3(15.0, 5.5, 16.0), 7.0).blended(6.0).on_bone(FOREARM));

    let mut add = |capsule: Capsule| field.add(capsule.on_bone(PALM));
    add(Capsule::bar(vec3(0.0, -1.0, -2.0), 26.0, vec3(1.0, 0.0, -30.0), 27.0).squashed(Vec3::Y, 0.62).blended(7.0));
    for finger in &DIGITS[1..] {
        let base = vec3(finger.root.x * 0.48, 1.5, -26.0);
        add(Capsule::bar(base, 10.0, finger.root + Vec3::Z * 3.0, finger.radii[0] - 1.0).blended(8.0));
    }
    // The middle of the palm, its heel, and the pad under the knuckles.
    add(Capsule::bar(vec3(0.0, -6.0, -40.0), 20.0, vec3(-2.0, -4.5, -68.0), 25.0).squashed(Vec3::Y, 0.36).blended(5.0));
    add(Capsule::bar(vec3(16.0, -9.0, -20.0), 13.0, vec3(29.0, -7.0, -62.0), 9.5).blended(8.0));
    add(Capsule::bar(vec3(-24.0, -6.0, -91.0), 8.0, vec3(-4.0, -4.0, -96.0), 8.0).blended(6.0));
    add(Capsule::bar(vec3(-4.0, -4.0, -96.0), 8.0, vec3(29.0, -8.0, -81.0), 7.5).blended(4.0));
    for finger in &DIGITS[1..] {
        let knuckle = finger.root + Vec3::Y * (finger.radii[0] - 5.6);
        add(Capsule::ball(knuckle, 6.2).blended(4.0));
        let tendon_start = vec3(finger.root.x * 0.4, 11.6 - 0.09 * finger.root.x.abs(), -34.0);
        add(Capsule::bar(tendon_start, 2.0, knuckle + vec3(0.0, 3.2, 6.0), 2.3).blended(3.5));
    }

    // The ball of the thumb, and the web between it and the index finger.
    let [root, knuckle, ..] = joints(shape, 0);
    add(Capsule::bar(vec3(-25.0, -1.0, -68.0), 7.5, root.lerp(knuckle, 0.4), 10.0).blended(8.0));
    let web = Capsule::bar(vec3(-27.0, -4.0, -66.0), 5.0, knuckle + vec3(3.0, 0.0, -2.0), 6.0);
    field.add(web.blended(9.0).on_bone(PALM));
    let ball = Capsule::bar(vec3(-9.0, -12.0, -22.0), 13.0, root.lerp(knuckle, 0.7) + vec3(7.0, -5.0, -3.0), 12.0);
    field.add(ball.blended(11.0).on_bone(first_bone(0)));
    field
}

fn add_digit(field: &mut DistanceField, shape: &HandShape, digit: usize) {
    let (points, radii) = (joints(shape, digit), DIGITS[digit].radii);
    for (index, frame) in shape.frames(digit).iter().enumerate() {
        let (bone, back) = (first_bone(digit) + index as u8, frame.y_axis.truncate());
        let (from, to) = (points[index], points[index + 1]);
        let blend = if (digit, index) == (0, 0) { 9.0 } else { 2.0 };
        let shaft = Capsule::bar(from, radii[index] - 0.4, to, radii[index + 1] - 0.3);
        field.add(shaft.squashed(back, [0.96, 0.92, 0.82][index]).blended(blend).on_bone(bone));
        let (pad_from, pad_to) = if index == 2 { (0.5, 0.85) } else { (0.42, 0.66) };
        let pad = |along: f32| from.lerp(to, along) - back * 0.26 * radii[index + 1];
        let radius = 0.82 * radii[index + 1];
        field.add(Capsule::bar(pad(pad_from), radius, pad(pad_to), radius).blended(2.0).on_bone(bone));
    }
}

/// A fold in the skin: one line on the palm's side, a patch of wrinkles over a knuckle.
struct Crease {
    /// The transform from the hand's frame to the crease's, in which the line runs along x, on skin that faces +y.
    from_hand: Mat4,
    half_length: f32,
    bow: f32,
    wrinkled: bool,
    depth: f32,
}

fn creases(shape: &HandShape) -> Vec<Crease> {
    let underside = Mat4::from_rotation_z(TAU / 2.0);
    let line = |frame: Mat4, half_length: f32, bow: f32| {
        let from_hand = (frame * underside).inverse();
        Crease { from_hand, half_length, bow, wrinkled: false, depth: 1.0 }
    };
    let on_palm =
        |x: f32, z: f32, turn: f32| Mat4::from_translation(vec3(x, -6.0, z)) * Mat4::from_rotation_y(turn.to_radians());
    let mut creases = vec![
        line(on_palm(13.0, -73.0, -14.0), 30.0, -0.006),
        line(on_palm(-8.0, -63.0, -22.0), 30.0, 0.003),
        line(on_palm(-2.0, -32.0, -72.0), 24.0, 0.014),
        line(on_palm(0.0, -1.0, 0.0), 24.0, 0.003),
    ];
    for digit in 0..DIGITS.len() {
        for (joint, frame) in shape.frames(digit).into_iter().enumerate().skip(usize::from(digit == 0)) {
            let depth = [0.3, 1.0, 0.7][joint];
            creases.push(Crease { from_hand: frame.inverse(), half_length: 10.0, bow: 0.0, wrinkled: true, depth });
            let beyond_web = if joint == 0 { 21.0 } else { 0.0 };
            creases.push(line(frame * Mat4::from_translation(Vec3::NEG_Z * beyond_web), 11.0, 0.0));
        }
    }
    creases
}

impl Crease {
    /// How far across the crease a vertex lies, and how strongly it shows there.
    fn at(&self, vertex: &Vertex) -> (f32, f32) {
        let local = self.from_hand.transform_point3(vertex.position);
        let facing = ease(0.1, 0.6, self.from_hand.transform_vector3(vertex.normal).y);
        let across = local.z - self.bow * local.x * local.x;
        let near = ease(self.half_length, 0.5 * self.half_length, local.x.abs()) * ease(20.0, 15.0, local.y.abs());
        let strength = self.depth * facing * near * ease(8.5, 2.5, across.abs());
        // Wrinkles bow away from the knuckle on both sides.
        (if self.wrinkled { across * (1.0 + 0.012 * local.x * local.x) } else { across }, strength)
    }
}

fn paint(vertex: &mut Vertex, tone: Vec3, creases: &[Crease], tips: &[Vec3]) {
    let position = vertex.position;
    let rank = |(crease, (_, strength)): &(&Crease, (f32, f32))| {
        strength - 1e-4 * crease.from_hand.transform_point3(position).length()
    };
    let nearest = creases.iter().map(|crease| (crease, crease.at(vertex))).max_by(|a, b| rank(a).total_cmp(&rank(b)));
    let (across, wrinkles) = nearest.map_or((0.0, 0.0), |(crease, (across, strength))| {
        (across, if crease.wrinkled { strength } else { -strength })
    });
    vertex.pattern = [across, wrinkles, position.x + 0.7 * position.y, position.z + 0.4 * position.y];

    // Palms hold little pigment, whatever the tone; blood shows at knuckles and fingertips.
    let palm = ease(0.1, -0.6, vertex.normal.y) * ease(28.0, -22.0, position.z);
    let fingertip = tips.iter().map(|tip| ease(22.0, 5.0, tip.distance(position))).fold(0.0, f32::max);
    let knuckle = DIGITS[1..].iter().map(|finger| ease(15.0, 8.0, (finger.root + Vec3::Y * 4.0).distance(position)));
    let flush = 0.6 * fingertip + 0.6 * wrinkles.max(0.0) + 0.4 * knuckle.fold(0.0, f32::max) + 0.25 * palm;
    let flush = flush + 0.22 * noise(position / 13.0);
    let back = ease(0.3, 0.8, vertex.normal.y) * ease(-82.0, -62.0, position.z);
    let vein = back * ease(0.16, 0.0, noise(position * vec3(0.06, 0.0, 0.02) + 3.7).abs());
    let colour = tone.lerp(rgb(0xdcae92), 0.26 * palm) * Vec3::ONE.lerp(vec3(0.97, 0.77, 0.76), flush);
    vertex.colour = colour * Vec3::ONE.lerp(vec3(0.87, 0.93, 0.99), vein);
    vertex.position += vertex.normal * 0.3 * vein;
    vertex.gloss = 0.25;
}

/// Builds a fingernail: a plate laid on the fingertip, in rings from its rim to its middle.
fn nail(field: &DistanceField, shape: &HandShape, digit: usize, tone: Vec3) -> Mesh {
    const RINGS: [(f32, f32); 6] = [(1.14, -0.1), (1.0, 0.2), (0.92, 0.45), (0.72, 0.6), (0.4, 0.7), (0.0, 0.7)];
    const SIDES: usize = 20;
    let (frame, length, radius) = (shape.frames(digit)[2], DIGITS[digit].lengths[2], DIGITS[digit].radii[3]);
    let bed = tone.lerp(rgb(0xe2aea4), 0.3 + 0.6 * tone.x);
    let plate = Mesh::grid(SIDES + 1, RINGS.len(), |side, ring| {
        let (reach, height) = RINGS[ring];
        let round = Vec2::from_angle(TAU * side as f32 / SIDES as f32);
        let place = round.signum() * round.abs().powf(0.68) * reach;
        let along = length - 0.3 * radius + place.y * 0.84 * radius;
        let outwards = vec3(place.x * 0.95, 1.0, -0.35 * ease(0.2, 1.1, place.y)).normalize();
        let normal = frame.transform_vector3(outwards);
        let skin = field.surface_from(frame.transform_point3(Vec3::NEG_Z * along), normal);
        let pale = ease(0.68, 0.9, place.y).max(0.5 * ease(-0.45, -0.75, place.y) * ease(0.8, 0.3, place.x.abs()));
        let (colour, gloss) = match ring {
            0 => (tone * vec3(0.97, 0.82, 0.8), 0.25),
            1 => (tone * vec3(0.74, 0.55, 0.52), 0.25),
            _ => (bed.lerp(rgb(0xf0dfd2), 0.75 * pale), 0.7),
        };
        let normal = frame.transform_vector3((outwards * vec3(0.7, 1.0, 0.8)).normalize());
        Vertex { colour, gloss, ..Vertex::new(skin + normal * height, normal) }
    });
    plate.on_bone(first_bone(digit) + 2)
}
