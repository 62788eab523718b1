//! How near is near enough. Each rule reads the thesis's words, and none reads a result of ours.

pub const RULES: &str = "A printed figure must be met to half a unit in its last digit, or a whole unit where the thesis \
    cuts digits off. A measured one must be met within the scatter that the thesis reports for it, and one that is worked \
    from others within what theirs allows. \"About\" allows 10 %, and \"far\" asks for a factor of two. Something grows \
    with speed if it is greater on each of the three fastest plateaus than on any of the three slowest.";

const ABOUT: f64 = 0.1;
const FAR: f64 = 2.0;

pub fn near(value: f64, target: f64, tolerance: f64) -> bool {
    (value - target).abs() <= tolerance
}

pub fn all_near<const N: usize>(values: [f64; N], targets: [f64; N], tolerances: [f64; N]) -> bool {
    (0..N).all(|index| near(values[index], targets[index], tolerances[index]))
}

pub fn all_within<const N: usize>(values: [f64; N], targets: [f64; N], share: f64) -> bool {
    all_near(values, targets, targets.map(|target| share * target))
}

pub fn about(value: f64, target: f64) -> bool {
    near(value, target, ABOUT * target)
}

pub fn far_less(value: f64, other: f64) -> bool {
    FAR * value <= other
}

/// `by_speed` has a value for each plateau, from the slowest.
pub fn grows<const N: usize>(by_speed: [f64; N]) -> bool {
    by_speed[..3].iter().all(|slow| by_speed[N - 3..].iter().all(|fast| fast > slow))
}
