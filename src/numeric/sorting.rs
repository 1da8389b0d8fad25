//! Stable sorts that are compiled once.
//!
//! The standard library compiles its whole sort for every closure that it is given. These sort the items' positions
//! instead, and then move the items. That allocates, so a sort in an inner loop stays with the standard library.

use std::cmp::Ordering;

/// Stable sorts of a slice.
pub(crate) trait Sorting<T> {
    /// Sorts by a whole number, least first.
    fn sort_by_number(&mut self, number: impl Fn(&T) -> usize);
    /// Sorts by a value, least first, in the order of `f64::total_cmp`.
    fn sort_ascending(&mut self, value: impl Fn(&T) -> f64);
    /// Sorts by a value, greatest first, in the order of `f64::total_cmp`.
    fn sort_descending(&mut self, value: impl Fn(&T) -> f64);
    /// Sorts by a comparison.
    fn sort_with(&mut self, compare: impl Fn(&T, &T) -> Ordering);
    /// Sorts by any key, least first.
    fn sort_with_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.sort_with(|one, other| key(one).cmp(&key(other)));
    }
}

impl<T> Sorting<T> for [T] {
    fn sort_by_number(&mut self, number: impl Fn(&T) -> usize) {
        let order = order_by_rank(self.len(), &|at| number(&self[at]) as u64);
        rearrange(order, &mut |one, other| self.swap(one, other));
    }

    fn sort_ascending(&mut self, value: impl Fn(&T) -> f64) {
        let order = order_by_rank(self.len(), &|at| rank_of(value(&self[at])));
        rearrange(order, &mut |one, other| self.swap(one, other));
    }

    fn sort_descending(&mut self, value: impl Fn(&T) -> f64) {
        let order = order_by_rank(self.len(), &|at| !rank_of(value(&self[at])));
        rearrange(order, &mut |one, other| self.swap(one, other));
    }

    fn sort_with(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let order = order_by(self.len(), &|one, other| compare(&self[one], &self[other]));
        rearrange(order, &mut |one, other| self.swap(one, other));
    }
}

/// A whole number that orders values as `f64::total_cmp` does.
fn rank_of(value: f64) -> u64 {
    const SIGN: u64 = 1 << 63;
    if value.is_sign_negative() {
        !value.to_bits()
    } else {
        value.to_bits() | SIGN
    }
}

/// The positions below `count`, by rank and then by position.
fn order_by_rank(count: usize, rank: &dyn Fn(usize) -> u64) -> Vec<usize> {
    let mut ranked: Vec<(u64, usize)> = (0..count).map(|at| (rank(at), at)).collect();
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, at)| at).collect()
}

/// The positions below `count`, by the comparison and then by position.
fn order_by(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&one, &other| compare(one, other));
    order
}

/// Brings the item at `order[place]` to each place, by swaps along the cycles of the permutation.
fn rearrange(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for first in 0..order.len() {
        let mut place = first;
        while order[place] != first {
            let next = order[place];
            swap(place, next);
            order[place] = place;
            place = next;
        }
        order[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;

    use super::*;
    use crate::numeric::seeded;

    /// A value, and its first position.
    type Item = (f64, usize);

    #[test]
    fn sorts_agree_with_the_standard_librarys() {
        let values = [f64::NEG_INFINITY, -2.5, -1e-310, -0.0, 0.0, 1.0, 3e200];
        let mut rng = seeded(1, 0);
        for count in 0..60 {
            let items: Vec<Item> = (0..count)
                .map(|at| (*values.choose(&mut rng).unwrap(), at))
                .collect();
            let sorted = |sort: &dyn Fn(&mut [Item])| -> Vec<usize> {
                let mut items = items.clone();
                sort(&mut items);
                items.iter().map(|&(_, at)| at).collect()
            };
            let ascending = sorted(&|items| items.sort_by(|a, b| a.0.total_cmp(&b.0)));
            let descending = sorted(&|items| items.sort_by(|a, b| b.0.total_cmp(&a.0)));
            assert_eq!(sorted(&|items| items.sort_ascending(|a| a.0)), ascending);
            assert_eq!(sorted(&|items| items.sort_descending(|a| a.0)), descending);
            assert_eq!(
                sorted(&|items| items.sort_with(|a, b| a.0.total_cmp(&b.0))),
                ascending
            );
            assert_eq!(
                sorted(&|items| items.sort_by_number(|a| a.1 % 3)),
                sorted(&|items| items.sort_by_key(|a| a.1 % 3))
            );
        }
    }
}
