//! How good a ranking is: average precision, and normalised discounted cumulative gain.

#[derive(Debug, Clone, Copy)]
pub(crate) struct RankingQuality {
    pub average_precision: f64,
    pub ndcg: f64,
}

impl RankingQuality {
    /// The quality of a ranking. `hits` says for each item, best first, whether it is relevant, and `relevant` is the
    /// number of items that should be found. `None` if that is 0.
    ///
    /// If the k-th hit has rank rₖ, counted from 1, then average precision is `Σ (k / rₖ) / relevant`. NDCG is
    /// `Σ 1 / log₂(rₖ + 1)` over the same sum for a ranking that begins with all relevant items.
    pub fn of(hits: impl Iterator<Item = bool>, relevant: usize) -> Option<Self> {
        let discount = |rank: usize| 1.0 / (rank as f64 + 1.0).log2();
        let mut found = 0.0;
        let mut precisions = 0.0;
        let mut gain = 0.0;
        for (is_hit, rank) in hits.zip(1..) {
            if is_hit {
                found += 1.0;
                precisions += found / rank as f64;
                gain += discount(rank);
            }
        }
        let ideal_gain: f64 = (1..=relevant).map(discount).sum();
        (relevant > 0).then(|| Self {
            average_precision: precisions / relevant as f64,
            ndcg: gain / ideal_gain,
        })
    }

    /// The mean of each measure over the rankings. `None` if there are none.
    pub fn mean(rankings: &[Self]) -> Option<Self> {
        let mean = |measure: fn(&Self) -> f64| {
            rankings.iter().map(measure).sum::<f64>() / rankings.len() as f64
        };
        (!rankings.is_empty()).then(|| Self {
            average_precision: mean(|ranking| ranking.average_precision),
            ndcg: mean(|ranking| ranking.ndcg),
        })
    }
}
