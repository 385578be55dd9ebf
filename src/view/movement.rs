//! Works out, from the view and the time, how each limb is posed and lit.

use afferent_sculpt::body::KICK_CONTACT;
use afferent_session::display::{self, Hands, Setting, Targets};
use afferent_session::{Class, Feedback, Motion, Movement, PhaseKind, Side, Stage};
use bevy::prelude::*;

use super::ViewSetup;
use super::layout::Layout;
use crate::engine::frame::{Clock, Frame, PatientView};

/// Evidence arrives in steps; the limb follows it with this time constant.
const FOLLOWING_S: f32 = 0.18;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Body>()
        .add_systems(Update, (follow_intention, pose).chain().in_set(Frame::Draw).in_set(Posing));
}

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Posing;

#[derive(Resource, Default)]
pub(super) struct Body {
    sides: [Limbs; 2],
    /// The latest kick that reached the ball, until the next trial.
    pub shot: Option<Shot>,
    /// Ren's idle trials show the background alone.
    pub is_hidden: bool,
    /// The class that evidence is stirring, and how far into its movement.
    stirring: Option<(usize, f32)>,
    /// The latest whole movement, and how far the limb had stirred when it began.
    moving: Option<(Motion, f32)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Limbs {
    pub grip: f32,
    pub lift: f32,
    pub kick: f32,
    pub hand_light: f32,
    pub leg_light: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Shot {
    pub side: Side,
    pub struck_s: f64,
}

impl Body {
    pub fn limbs(&self, side: Side) -> Limbs {
        self.sides[side as usize]
    }

    pub fn is_about_to_kick(&self) -> bool {
        self.stirring.is_none() && self.sides.iter().any(|limbs| limbs.kick > 0.0 && limbs.kick < KICK_CONTACT)
    }
}

fn follow_intention(
    mut body: ResMut<Body>,
    mut last_s: Local<f64>,
    view: Res<PatientView>,
    clock: Res<Clock>,
    setup: Res<ViewSetup>,
) {
    let frame_s = (clock.shown_s - std::mem::replace(&mut *last_s, clock.shown_s)) as f32;
    if let Some(motion) = view.motion.filter(|&motion| body.moving.is_none_or(|(known, _)| known != motion)) {
        let stirred =
            body.stirring.take().filter(|&(class, _)| class == motion.class).map_or(0.0, |(_, progress)| progress);
        body.moving = Some((motion, stirred));
    }
    let is_answered = body.moving.is_some_and(|(motion, _)| motion.since_s >= view.since_s);
    let listens =
        view.stage == Stage::Trial(PhaseKind::Task) && setup.plan.feedback == Feedback::Answer && !is_answered;
    let cued = view.cued.filter(|_| listens);
    if let Some(class) = cued.or(body.stirring.map(|(class, _)| class)) {
        // Evidence lifts the foot or moves the fingers a little; only detection goes further.
        let furthest = if setup.plan.classes[class].movement == Some(Movement::Kick) { 0.24 } else { 0.14 };
        let wanted = if cued.is_some() { furthest * view.evidence.clamp(0.0, 1.0) } else { 0.0 };
        let so_far = body.stirring.filter(|&(stirring, _)| stirring == class).map_or(0.0, |(_, progress)| progress);
        body.stirring = Some((class, wanted.lerp(so_far, (-frame_s / FOLLOWING_S).exp())));
    }
}

fn pose(mut body: ResMut<Body>, view: Res<PatientView>, clock: Res<Clock>, setup: Res<ViewSetup>, layout: Res<Layout>) {
    let (plan, body) = (&setup.plan, &mut *body);
    let side_of = |class: &Class| class.side.side(setup.patient.affected_side);
    let rest = resting_grip(&plan.classes, layout.scene.setting);
    body.sides = [Limbs { grip: rest, hand_light: 1.0, leg_light: 1.0, ..default() }; 2];

    let elapsed = |motion: Motion| ((clock.shown_s - motion.since_s) / plan.movement_s) as f32;
    let moving = body.moving.map(|(motion, stirred)| (motion.class, stirred + elapsed(motion)));
    let underway = moving.filter(|&(_, progress)| progress < 1.0);
    if let Some((class, progress)) =
        underway.or(body.stirring).map(|(class, progress)| (&plan.classes[class], progress))
    {
        let reach = ease(progress / 0.38) * ease((1.0 - progress) / 0.32);
        if class.motion_hz.is_none() {
            body.sides[side_of(class) as usize].perform(class.movement, reach, progress);
        }
    }

    let awaits_next_trial = matches!(view.stage, Stage::Trial(PhaseKind::Result | PhaseKind::Rest) | Stage::Finished);
    body.shot = body.moving.and_then(|(motion, stirred)| {
        let class = &plan.classes[motion.class];
        let struck_s = motion.since_s + f64::from(KICK_CONTACT - stirred) * plan.movement_s;
        let is_fresh =
            underway.is_some() || motion.since_s >= view.since_s || (awaits_next_trial && body.shot.is_some());
        let has_kicked =
            class.movement == Some(Movement::Kick) && class.motion_hz.is_none() && clock.shown_s >= struck_s;
        (has_kicked && is_fresh).then_some(Shot { side: side_of(class), struck_s })
    });

    let in_task = view.stage == Stage::Trial(PhaseKind::Task);
    let is_guided_idle = plan.feedback == Feedback::Guide && view.cued.is_some_and(|cued| plan.classes[cued].is_idle());
    // Flicker that went with the body would tell the decoder the cue.
    body.is_hidden = in_task && is_guided_idle && !plan.flickers();
    if layout.scene.targets != Targets::Limbs {
        return;
    }
    let after_s = clock.shown_s - view.since_s;
    for (index, class) in plan.classes.iter().enumerate() {
        let limbs = &mut body.sides[side_of(class) as usize];
        let is_cued = view.stage == Stage::Trial(PhaseKind::Cue) && view.cued == Some(index);
        if let Some(hertz) = class.motion_hz.filter(|_| in_task || is_cued) {
            // A rhythmic grasp starts from a closed hand, as Chi's does.
            let movement = class.movement.filter(|&movement| movement != Movement::Grasp).or(Some(Movement::Open));
            limbs.perform(movement, display::motion(class, after_s) as f32, (hertz * after_s).fract() as f32);
        }
        if in_task && class.flicker_hz.is_some() {
            let light =
                if class.movement == Some(Movement::Kick) { &mut limbs.leg_light } else { &mut limbs.hand_light };
            *light = display::luminance(class, plan.contrast, after_s) as f32;
        }
    }
}

impl Limbs {
    /// `reach` goes out to 1 and back, while `progress` goes from 0 to 1.
    fn perform(&mut self, movement: Option<Movement>, reach: f32, progress: f32) {
        match movement {
            Some(Movement::Kick) => self.kick = progress,
            Some(Movement::Grasp) => self.grip = self.grip.lerp(1.0, reach),
            Some(Movement::Open) => self.grip = self.grip.lerp(-1.0, reach),
            Some(Movement::LiftForearm) => self.lift = reach,
            None => {}
        }
    }
}

/// A hand that is only ever asked to open rests closed, and the other way round, so that the movement is large.
fn resting_grip(classes: &[Class], setting: Setting) -> f32 {
    let closes = classes.iter().any(|class| class.movement == Some(Movement::Grasp) && class.motion_hz.is_none());
    let opens = classes.iter().any(|class| class.movement == Some(Movement::Open) || class.motion_hz.is_some());
    match (setting, closes, opens) {
        (Setting::Table { hands: Hands::OverBalls }, true, false) => -0.5,
        (Setting::Table { hands: Hands::OverBalls }, false, true) => 1.0,
        (Setting::Table { hands: Hands::PalmsUp }, false, true) => 0.7,
        _ => 0.0,
    }
}

pub(super) fn ease(share: f32) -> f32 {
    SmoothStepCurve.sample_clamped(share)
}
