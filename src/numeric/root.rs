//! The root of an increasing function of one variable.

/// The search for a bracket ends this far from zero.
const FARTHEST: f64 = 1e5;
/// The most steps that narrow the bracket. It is only a safeguard: bisection gains a bit with every step.
const MOST_STEPS: usize = 400;

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

/// A point where `function` is within `tolerance` of zero, or else the best point that was found. The function may be
/// infinite on either side of its root.
///
/// The search steps outward from zero until it brackets the root, and narrows the bracket by the Illinois method.
pub(crate) fn increasing_root(function: impl Fn(f64) -> f64, tolerance: f64) -> f64 {
    let at = |x: f64| Point { x, y: function(x) };
    let mut inner = at(0.0);
    let mut outer = at(-inner.y.signum() / 16.0);
    while outer.y.signum() == inner.y.signum() && outer.x.abs() < FARTHEST {
        inner = outer;
        outer = at(2.0 * outer.x);
    }
    let mut best = if inner.y.abs() <= outer.y.abs() {
        inner
    } else {
        outer
    };
    for _ in 0..MOST_STEPS {
        let secant = (inner.x * outer.y - outer.x * inner.y) / (outer.y - inner.y);
        let is_between = |x: f64| (x - inner.x) * (x - outer.x) < 0.0;
        let x = if is_between(secant) {
            secant
        } else {
            inner.x.midpoint(outer.x)
        };
        if best.y.abs() <= tolerance || !is_between(x) {
            break;
        }
        let next = at(x);
        if next.y.signum() == outer.y.signum() {
            inner.y /= 2.0;
        } else {
            inner = outer;
        }
        outer = next;
        if next.y.abs() < best.y.abs() {
            best = next;
        }
    }
    best.x
}
