//! The functional automaton of a tagger: a layer of states for each token, every state joined to all of the next layer.
//!
//! An arc weighs its transition times its target's emission, so a layer's sums are one small matrix product. Each layer
//! is scaled to sum to 1, which keeps any length from underflowing.

use pulp::Simd;

use crate::numeric::kernel::{self, Aligned, LANES, Multiplication};

/// A tagger's transitions. A *table of transitions* has a row for each source state, with an entry for each target. Two
/// more rows follow: each state's start weight, and each state's stop weight.
pub(super) struct Chain {
    pub states: usize,
    /// The length of a row in memory: the number of states, padded to whole SIMD vectors.
    pub width: usize,
    /// The table of the transitions' weights.
    pub weights: Aligned,
    /// The transpose of the transitions between states, with a row for each target.
    reversed: Aligned,
    /// The numbers of all states, in order, for matrix products to index by.
    all: Vec<u32>,
}

/// Room for one sentence's sums.
#[derive(Default)]
pub(super) struct Scratch {
    forward: Vec<f64>,
    scales: Vec<f64>,
    /// For each layer and state, the emission times the backward sum, divided by the layer's scale.
    onward: Vec<f64>,
    transposed: Vec<f64>,
    positions: Vec<u32>,
}

pub(super) fn width(states: usize) -> usize {
    states.next_multiple_of(LANES)
}

/// The places in a table of transitions that a path uses.
pub(super) fn transitions(path: &[usize], states: usize) -> impl Iterator<Item = usize> {
    let sources = [states].into_iter().chain(path.iter().copied());
    let stop = path.last().map(|&last| (states + 1, last));
    let steps = sources.zip(path.iter().copied()).chain(stop);
    steps.map(move |(row, to)| row * width(states) + to)
}

/// The position of the first greatest value, and that value; zeros if none is positive.
fn argmax(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let mut position = 0;
    let mut greatest = 0.0;
    for (at, value) in values.enumerate() {
        if value > greatest {
            position = at;
            greatest = value;
        }
    }
    (position, greatest)
}

impl Chain {
    /// Makes the chain in which `weight` gives the entry for each row and column of the table of transitions.
    pub fn new(states: usize, weight: impl Fn(usize, usize) -> f64) -> Self {
        let width = width(states);
        let mut weights = Aligned::zeros((states + 2) * width);
        let mut reversed = Aligned::zeros(states * width);
        for row in 0..states + 2 {
            for to in 0..states {
                weights[row * width + to] = weight(row, to);
            }
        }
        for from in 0..states {
            for to in 0..states {
                reversed[to * width + from] = weights[from * width + to];
            }
        }
        Self {
            states,
            width,
            weights,
            reversed,
            all: (0..states as u32).collect(),
        }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.weights[row * self.width..][..self.width]
    }

    /// Returns the logarithm of the sum over all paths, and turns each token's `emissions` into its states' posteriors.
    /// Adds to `gradient` that logarithm's derivative by each weight; times the weight, that is an expected count.
    #[inline(always)]
    pub fn forward_backward<S: Simd>(
        &self,
        simd: S,
        emissions: &mut [f64],
        gradient: &mut [f64],
        scratch: &mut Scratch,
    ) -> f64 {
        let width = self.width;
        let last_layer = emissions.len() - width;
        let stops = self.row(self.states + 1);
        self.forward(simd, emissions, scratch);
        let last = &scratch.forward[last_layer..];
        let end = kernel::dot(simd, last, stops);
        kernel::add_scaled(
            simd,
            &mut gradient[(self.states + 1) * width..],
            1.0 / end,
            last,
        );

        scratch.onward.clear();
        scratch.onward.resize(emissions.len(), 0.0);
        kernel::add_scaled(simd, &mut scratch.onward[last_layer..], 1.0 / end, stops);
        self.backward(simd, emissions, scratch);
        kernel::add_scaled(
            simd,
            &mut gradient[self.states * width..][..width],
            1.0,
            &scratch.onward[..width],
        );
        self.add_inner_gradient(simd, gradient, scratch);
        end.ln() + scratch.scales.iter().map(|scale| scale.ln()).sum::<f64>()
    }

    /// Adds to `out` the product of the row vector `layer` and the matrix `table`.
    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, layer: &[f64], table: &[f64], out: &mut [f64]) {
        let product = Multiplication {
            rows: &[0],
            inner: &self.all,
            left: layer,
            left_width: self.width,
            right: table,
            width: self.width,
        };
        product.add_to(simd, out);
    }

    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, emissions: &[f64], scratch: &mut Scratch) {
        let Scratch {
            forward, scales, ..
        } = scratch;
        let width = self.width;
        forward.clear();
        forward.resize(emissions.len(), 0.0);
        forward[..width].copy_from_slice(self.row(self.states));
        scales.clear();
        for (at, emission) in emissions.chunks_exact(width).enumerate() {
            let (here, later) = forward[at * width..].split_at_mut(width);
            let scale = kernel::dot(simd, here, emission);
            scales.push(scale);
            let inverse = 1.0 / scale;
            for (value, emission) in here.iter_mut().zip(emission) {
                *value *= emission * inverse;
            }
            if !later.is_empty() {
                self.multiply(simd, here, &self.weights, later);
            }
        }
    }

    /// The backward pass, which turns `emissions` into posteriors. The last layer of `scratch.onward` must hold that
    /// layer's backward sums.
    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, emissions: &mut [f64], scratch: &mut Scratch) {
        let Scratch {
            forward,
            scales,
            onward,
            ..
        } = scratch;
        let width = self.width;
        for at in (0..scales.len()).rev() {
            let (earlier, here) = onward[..(at + 1) * width].split_at_mut(at * width);
            let inverse = 1.0 / scales[at];
            for ((backward, emission), forward) in here
                .iter_mut()
                .zip(&mut emissions[at * width..])
                .zip(&forward[at * width..])
            {
                let posterior = *backward * forward;
                *backward = *backward * *emission * inverse;
                *emission = posterior;
            }
            if at > 0 {
                self.multiply(simd, here, &self.reversed, &mut earlier[(at - 1) * width..]);
            }
        }
    }

    /// Adds to `gradient` the derivative by each transition between states. That is the sum, over all layers, of the
    /// source's forward sum times the target's entry in the next layer of `scratch.onward`.
    #[inline(always)]
    fn add_inner_gradient<S: Simd>(&self, simd: S, gradient: &mut [f64], scratch: &mut Scratch) {
        let Scratch {
            forward,
            scales,
            onward,
            transposed,
            positions,
        } = scratch;
        let width = self.width;
        let length = scales.len();
        transposed.clear();
        for state in 0..self.states {
            transposed.extend(forward[state..].iter().step_by(width));
        }
        positions.clear();
        positions.extend(0..length as u32 - 1);
        let product = Multiplication {
            rows: &self.all,
            inner: positions,
            left: transposed,
            left_width: length,
            right: &onward[width..],
            width,
        };
        product.add_to(simd, gradient);
    }

    /// The states of the best path.
    pub fn viterbi(&self, emissions: &[f64]) -> Vec<usize> {
        // `arriving` has the best weight into each state of a layer before its emission, and `here` has it after.
        let mut arriving = self.row(self.states).to_vec();
        let mut here = Vec::new();
        let mut backpointers: Vec<Vec<usize>> = Vec::new();
        for emission in emissions.chunks_exact(self.width) {
            here = arriving
                .iter()
                .zip(emission)
                .map(|(weight, emission)| weight * emission)
                .collect();
            let (_, top) = argmax(here.iter().copied());
            let scale = top.max(f64::MIN_POSITIVE);
            let live: Vec<usize> = (0..self.states)
                .filter(|&state| here[state] > 0.0)
                .collect();
            let mut sources = Vec::with_capacity(self.states);
            arriving.clear();
            for to in 0..self.states {
                let weights = live
                    .iter()
                    .map(|&from| here[from] / scale * self.reversed[to * self.width + from]);
                let (best, weight) = argmax(weights);
                sources.push(live.get(best).copied().unwrap_or(0));
                arriving.push(weight);
            }
            backpointers.push(sources);
        }
        let stops = self.row(self.states + 1);
        let (mut state, _) = argmax(here.iter().zip(stops).map(|(weight, stop)| weight * stop));
        let mut path = vec![state];
        for sources in backpointers.iter().rev().skip(1) {
            state = sources[state];
            path.push(state);
        }
        path.reverse();
        path
    }
}
