//! What listing an n-gram gains.

/// The nats saved by predicting an event's true `count` in place of `predicted`: `count · ln(count / predicted)`.
pub(super) fn nats(count: f64, predicted: f64) -> f64 {
    if count > 0.0 {
        count * (count / predicted.max(f64::MIN_POSITIVE)).ln()
    } else {
        0.0
    }
}
