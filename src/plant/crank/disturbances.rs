//! What disturbs the crank's own motion. Each disturbance slows or hastens the teeth that it covers, and all that
//! follows moves with them.

use std::f64::consts::TAU;

use super::{Curve, Motion, Rpm, Stretch, Wheel};
use crate::kernel::{Instant, Span, Window};

/// The misfires and the stalls are in order of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Disturbances {
    pub ripple: Option<Ripple>,
    /// The speed dips by a share over half a revolution, and recovers over the next revolution and a half.
    pub misfires: Vec<(Instant, f64)>,
    /// The crank slows to rest over half a revolution, stays there, and speeds up over another half.
    pub stalls: Vec<Window>,
}

/// A sine in the speed, locked to the crank's angle, which leaves the mean speed alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Ripple {
    /// Its peak, as a share of the speed.
    pub percent: Curve,
    pub per_revolution: f64,
    pub phase_deg: f64,
}

impl Disturbances {
    pub(super) fn disturb<'a>(
        &'a self,
        motion: Box<dyn Motion + 'a>,
        wheel: &'a Wheel,
        resolution: Span,
    ) -> Box<dyn Motion + 'a> {
        if *self == Self::default() {
            return motion;
        }
        let (misfires, stalls) = (&self.misfires[..], &self.stalls[..]);
        Box::new(Disturbed {
            motion,
            wheel,
            resolution,
            ripple: self.ripple.as_ref(),
            misfires,
            stalls,
            misfire: None,
            stall: None,
            revolutions: 0.0,
            now: Instant::START,
        })
    }
}

struct Disturbed<'a> {
    motion: Box<dyn Motion + 'a>,
    wheel: &'a Wheel,
    resolution: Span,
    ripple: Option<&'a Ripple>,
    /// The misfires and stalls that are still to come.
    misfires: &'a [(Instant, f64)],
    stalls: &'a [Window],
    /// The latest misfire's angle in revolutions, and its depth.
    misfire: Option<(f64, f64)>,
    /// The latest stall's angle of rest, and how much of the rest is still to come.
    stall: Option<(f64, Span)>,
    /// The angle at the start of the next stretch.
    revolutions: f64,
    now: Instant,
}

impl Disturbed<'_> {
    /// The speed at an angle, as a share of the `undisturbed` speed.
    fn speed_at(&self, revolutions: f64, undisturbed: Rpm) -> f64 {
        let ripple = self.ripple.map_or(1.0, |Ripple { percent, per_revolution, phase_deg }| {
            let share = 0.01 * percent.at(undisturbed);
            (1.0 + share * libm::sin(TAU * (per_revolution * revolutions).fract() + phase_deg.to_radians()))
                / (1.0 - share * share).sqrt()
        });
        let misfire = self.misfire.map_or(1.0, |(from, depth)| {
            1.0 - depth * (2.0 * (revolutions - from)).min((2.0 - revolutions + from) / 1.5).max(0.0)
        });
        let stall =
            self.stall.map_or(1.0, |(rest, _)| (2.0 * (revolutions - rest).abs()).sqrt().clamp(0.05, 1.0));
        ripple * misfire * stall
    }

    /// How long the crank takes between two angles, which would take `undisturbed`.
    fn cross(&mut self, from: f64, to: f64, undisturbed: Span) -> Span {
        if let [(_, depth), later @ ..] = self.misfires
            && self.misfires[0].0 <= self.now
        {
            (self.misfire, self.misfires) = (Some((from, *depth)), later);
        }
        if let [stall, later @ ..] = self.stalls
            && stall.at <= self.now
            && self.stall.is_none_or(|(rest, _)| rest < from)
        {
            (self.stall, self.stalls) = (Some((from + 0.5, stall.length)), later);
        }
        const PARTS: u8 = 4;
        let rpm = Rpm(60.0 * (to - from) / undisturbed.seconds().max(f64::EPSILON));
        let slowness = (0..PARTS).map(|part| {
            1.0 / self.speed_at(from + (to - from) * (f64::from(part) + 0.5) / f64::from(PARTS), rpm)
        });
        let moving = undisturbed.scaled(slowness.sum::<f64>() / f64::from(PARTS));
        match &mut self.stall {
            Some((rest, left)) if *rest < to => moving + std::mem::take(left),
            _ => moving,
        }
    }
}

impl Motion for Disturbed<'_> {
    fn advance(&mut self, stretch: &mut Stretch) -> bool {
        if !self.motion.advance(stretch) || self.now.elapsed() > Span::LONGEST {
            return false;
        }
        let (start, before) = (self.now, stretch.marks[stretch.marks.len() - 1] - stretch.marks[0]);
        let mut undisturbed = stretch.marks[0];
        for (edge, mark) in stretch.marks.iter_mut().enumerate() {
            let [from, to] = [edge.saturating_sub(1), edge]
                .map(|edge| self.revolutions + self.wheel.edge_deg(edge) / 360.0);
            let level = self.cross(from, to, *mark - std::mem::replace(&mut undisturbed, *mark));
            self.now += level.min(Span::LONGEST);
            *mark = Instant::after_start(self.now.elapsed().floor_to(self.resolution));
        }
        self.revolutions += 1.0 / f64::from(self.wheel.cycles_per_revolution());
        stretch.rpm = stretch.rpm.map(|rpm| Rpm(rpm.0 * before.ratio(self.now - start)));
        true
    }
}
