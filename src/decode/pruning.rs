//! Cutting a list of hypotheses down to its best.

/// Keeps the `count` items of greatest worth, in no order.
pub(super) fn keep_best<T>(items: &mut Vec<T>, count: usize, worth: impl Fn(&T) -> f64) {
    if items.len() > count {
        items.select_nth_unstable_by(count, |a, b| worth(b).total_cmp(&worth(a)));
        items.truncate(count);
    }
}
