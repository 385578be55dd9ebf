//! The arm's resting postures and forward kinematics.

use glam::{Mat4, Vec3, vec3};

use super::digits::{BALL_CENTRE, BALL_RADIUS, BONES, FOREARM, HandShape, first_bone};
use super::{Joint, Pose, SUPPORT};

pub(super) const SHOULDER: Vec3 = vec3(0.18, 0.93, 0.07);
pub(super) const FOREARM_LENGTH: f32 = 0.255;

/// How the forearm and hand lie at rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
pub enum Posture {
    OnArmrest,
    /// On a table, with the hand over a ball.
    OverBall,
    /// On a table.
    PalmUp,
}

/// The right arm.
#[derive(Clone)]
pub struct Arm {
    pub(super) elbow: Vec3,
    /// The forearm's turn inwards, its slope upwards and its roll from palm down, in degrees.
    angles: Vec3,
    wrist_extension: f32,
    /// The hand's shapes when wide open, at rest, and closed.
    shapes: [HandShape; 3],
    /// The inverse bind matrix of each bone of each digit.
    unposed: [[Mat4; 3]; 5],
}

impl Arm {
    pub fn new(posture: Posture) -> Self {
        let (elbow, angles, wrist_extension, rest, closed) = match posture {
            Posture::OnArmrest => ((0.3, -0.06), vec3(-3.0, -3.0, 4.0), 6.0, HandShape::flat(), HandShape::fist()),
            Posture::OverBall => {
                ((0.235, -0.135), vec3(19.0, 3.2, 22.0), 13.0, HandShape::slack(), HandShape::on_ball())
            }
            Posture::PalmUp => ((0.22, -0.135), vec3(16.0, -3.0, 160.0), 0.0, HandShape::slack(), HandShape::fist()),
        };
        let sculpted = HandShape::sculpted();
        Self {
            elbow: vec3(elbow.0, SUPPORT + 0.04, elbow.1),
            angles,
            wrist_extension,
            shapes: [HandShape::open(), rest, closed],
            unposed: std::array::from_fn(|digit| sculpted.frames(digit).map(|frame| frame.inverse())),
        }
    }

    /// Returns the bone transforms for [`hand`](super::hand). `grip` is -1 wide open, 0 at rest and 1 closed; `lift` is
    /// 0 to 1.
    pub fn hand(&self, grip: f32, lift: f32) -> [Mat4; BONES] {
        self.posed_hand(&lifted(grip, lift))
    }

    /// Returns the bone transforms for [`sleeve`](super::sleeve), with the forearm lifted from 0 to 1.
    pub fn sleeve(&self, lift: f32) -> [Mat4; 2] {
        self.posed_sleeve(&lifted(0.0, lift))
    }

    /// Returns the bone transforms for [`hand`](super::hand) in a pose.
    pub fn posed_hand(&self, pose: &Pose) -> [Mat4; BONES] {
        let grip = pose[Joint::Grip];
        let [open, rest, closed] = &self.shapes;
        // A parabola through the three shapes, so that the fingers pass through rest without a jerk.
        let shape = open.towards(rest, grip + 1.0).towards(&rest.towards(closed, grip), grip.midpoint(1.0));
        // The muscles that open the hand also raise it.
        let palm = self.palm(pose, 3.0 * grip * (grip - 1.0));
        let mut bones = [palm; BONES];
        bones[usize::from(FOREARM)] = self.wrist(pose) * Mat4::from_scale(Vec3::splat(0.001));
        for (digit, unposed) in self.unposed.iter().enumerate() {
            for (joint, frame) in shape.frames(digit).into_iter().enumerate() {
                bones[usize::from(first_bone(digit)) + joint] = palm * frame * unposed[joint];
            }
        }
        bones
    }

    /// Returns the bone transforms for [`sleeve`](super::sleeve) in a pose.
    pub fn posed_sleeve(&self, pose: &Pose) -> [Mat4; 2] {
        [upper_arm(pose), self.wrist(pose) * self.wrist(&Pose::default()).inverse()]
    }

    pub fn middle_of_hand(&self) -> Vec3 {
        self.palm(&Pose::default(), 0.0).transform_point3(vec3(-10.0, -15.0, -75.0))
    }

    /// The centre of a ball that the hand holds.
    pub fn held(&self, pose: &Pose) -> Vec3 {
        self.palm(pose, 0.0).transform_point3(BALL_CENTRE)
    }

    /// The centre and radius of the ball that the hand closes on in [`Posture::OverBall`].
    pub(crate) fn ball(&self) -> (Vec3, f32) {
        (self.held(&Pose::default()), BALL_RADIUS / 1000.0)
    }

    /// The wrist's frame, in which the forearm lies along +z.
    pub(super) fn wrist(&self, pose: &Pose) -> Mat4 {
        let moved = vec3(0.0, pose[Joint::ElbowFlexion], pose[Joint::Supination]);
        let [turn, slope, roll] = (self.angles + moved).to_array().map(f32::to_radians);
        upper_arm(pose)
            * Mat4::from_translation(self.elbow)
            * Mat4::from_euler(glam::EulerRot::YXZ, turn, slope, -roll)
            * Mat4::from_translation(Vec3::NEG_Z * FOREARM_LENGTH)
    }

    fn palm(&self, pose: &Pose, extension: f32) -> Mat4 {
        let bend = Mat4::from_rotation_x((self.wrist_extension + pose[Joint::WristExtension] + extension).to_radians());
        self.wrist(pose) * bend * Mat4::from_scale(Vec3::splat(0.001))
    }
}

fn upper_arm(pose: &Pose) -> Mat4 {
    let [inwards, upwards] = [Joint::ShoulderAdduction, Joint::ShoulderFlexion].map(|joint| pose[joint].to_radians());
    Mat4::from_translation(SHOULDER)
        * Mat4::from_euler(glam::EulerRot::YXZ, inwards, upwards, 0.0)
        * Mat4::from_translation(-SHOULDER)
}

/// The pose for a grip and a lift of the forearm from 0 to 1. The wrist extends a little as the elbow flexes.
fn lifted(grip: f32, lift: f32) -> Pose {
    [(Joint::Grip, grip), (Joint::ElbowFlexion, 36.0 * lift), (Joint::WristExtension, 8.0 * lift)].into_iter().collect()
}
