//! Work on all of a job's threads, with results in the order of the input.
//!
//! Rayon's iterators compile some thousands of lines for every closure that they are given. These functions hand rayon
//! only `dyn` closures, so its scheduler is compiled once. An item costs a lock, so items that take less than some
//! microseconds go in runs, or through rayon's own iterators.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

/// Runs two closures, side by side if a thread is free.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second) = (Some(first), Some(second));
    let (mut first_result, mut second_result) = (None, None);
    join_dyn(
        &mut || first_result = first.take().map(|run| run()),
        &mut || second_result = second.take().map(|run| run()),
    );
    first_result.zip(second_result).expect("both closures ran")
}

/// The result of `work` for each item.
pub(crate) fn map<I, T: Send>(
    items: impl IntoIterator<Item = I, IntoIter: ExactSizeIterator + Send>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    map_with(items, || (), |(), item| work(item))
}

/// Like [`map`], with scratch space that each thread makes once and lends to all of its items.
pub(crate) fn map_with<I, S, T: Send>(
    items: impl IntoIterator<Item = I, IntoIter: ExactSizeIterator + Send>,
    new_scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    let items = items.into_iter();
    let count = items.len();
    let mut slots: Vec<Option<T>> = Vec::new();
    slots.resize_with(count, || None);
    let queue = Mutex::new((items, slots.iter_mut()));
    let next = || {
        let (items, slots) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
        items.next().zip(slots.next())
    };
    on_threads(count.min(rayon::current_num_threads()), &|| {
        let mut scratch = None;
        while let Some((item, slot)) = next() {
            *slot = Some(work(scratch.get_or_insert_with(&new_scratch), item));
        }
    });
    let mut results = Vec::with_capacity(count);
    for slot in slots {
        results.push(slot.expect("every item was taken from the queue"));
    }
    results
}

/// Like [`map`], for work that may fail.
///
/// Items are begun in order, and none is begun after a failure. So the error is that of the first item that fails,
/// whatever the threads.
pub(crate) fn try_map<I, T: Send, E: Send>(
    items: impl IntoIterator<Item = I, IntoIter: ExactSizeIterator + Send>,
    work: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let items = items.into_iter();
    let count = items.len();
    let mut slots: Vec<Option<Result<T, E>>> = Vec::new();
    slots.resize_with(count, || None);
    let queue = Mutex::new((items, slots.iter_mut()));
    let has_failed = AtomicBool::new(false);
    let next = || {
        let (items, slots) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
        items.next().zip(slots.next())
    };
    on_threads(count.min(rayon::current_num_threads()), &|| {
        while !has_failed.load(Ordering::Relaxed)
            && let Some((item, slot)) = next()
        {
            if slot.insert(work(item)).is_err() {
                has_failed.store(true, Ordering::Relaxed);
            }
        }
    });
    let mut results = Vec::with_capacity(count);
    for slot in slots {
        results.push(slot.expect("every item before the first failure was begun")?);
    }
    Ok(results)
}

/// Does `work` for each item.
pub(crate) fn for_each<I>(
    items: impl IntoIterator<Item = I, IntoIter: ExactSizeIterator + Send>,
    work: impl Fn(I) + Sync,
) {
    let items = items.into_iter();
    let threads = items.len().min(rayon::current_num_threads());
    let queue = Mutex::new(items);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    on_threads(threads, &|| {
        while let Some(item) = next() {
            work(item);
        }
    });
}

/// The numbers below `count` in runs of `length`, of which the last may be shorter.
pub(crate) fn runs(count: usize, length: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    (0..count.div_ceil(length)).map(move |run| run * length..count.min((run + 1) * length))
}

/// The result of `work` for each number below `count`. A thread takes `run_length` numbers at a time.
pub(crate) fn map_in_runs<T: Send>(
    count: usize,
    run_length: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let parts: Vec<Vec<T>> = map(runs(count, run_length), |run| run.map(&work).collect());
    concatenated(parts)
}

/// The items of all the parts, in order.
pub(crate) fn concatenated<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    for mut part in parts {
        all.append(&mut part);
    }
    all
}

fn join_dyn(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Calls `worker` once for each of `threads`, side by side as far as threads are free.
fn on_threads(threads: usize, worker: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return worker();
    }
    let half = threads / 2;
    join_dyn(&mut || on_threads(half, worker), &mut || {
        on_threads(threads - half, worker);
    });
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    fn on_pool<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(work)
    }

    #[test]
    fn results_come_in_the_order_of_the_items() {
        for (threads, count) in [(1, 50), (3, 0), (3, 1), (3, 2), (5, 1000)] {
            let squares: Vec<usize> = (0..count).map(|number| number * number).collect();
            let square = |number| number * number;
            assert_eq!(on_pool(threads, || map(0..count, square)), squares);
            assert_eq!(on_pool(threads, || map_in_runs(count, 7, square)), squares);
        }
    }

    #[test]
    fn the_error_is_the_first_items_and_ends_the_work() {
        let begun = AtomicUsize::new(0);
        let work = |number: usize| {
            begun.fetch_add(1, Ordering::Relaxed);
            if number < 40 { Ok(()) } else { Err(number) }
        };
        assert_eq!(on_pool(4, || try_map(0..10_000, work)), Err(40));
        assert!(begun.into_inner() <= 44);
    }
}
