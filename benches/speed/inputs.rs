//! Seeded inputs of any size.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const WORDS: usize = 40;
const NONTERMINALS: usize = 20;

fn rng() -> Pcg64 {
    Pcg64::seed_from_u64(1)
}

/// A random number below `count`, with a probability about proportional to one over its rank.
fn zipf(rng: &mut Pcg64, count: usize) -> usize {
    (count as f64 + 1.0).powf(rng.random()) as usize - 1
}

/// A grammar like a treebank's: a few frequent short rules, and a long tail of rare long ones.
pub fn grammar(rules: usize) -> String {
    let (mut rng, mut text) = (rng(), String::new());
    for rule in 0..rules {
        let (lhs, rank) = (rule % NONTERMINALS, rule / NONTERMINALS + 1);
        let length = if rank == 1 {
            1
        } else {
            rng.random_range(2..=3 + rank.ilog(8))
        };
        _ = write!(text, "N{lhs} ->");
        for _ in 0..length {
            _ = match rank > 1 && rng.random_bool(0.4) {
                true => write!(text, " N{}", zipf(&mut rng, NONTERMINALS)),
                false => write!(text, " 'w{}'", zipf(&mut rng, WORDS)),
            };
        }
        _ = writeln!(text, " [{}]", 0.38 / (rank as f64).powf(1.5));
    }
    text
}

/// A complete deterministic automaton whose arcs have random targets, which is the hardest kind to compare.
pub fn automaton(states: usize) -> String {
    let (mut rng, mut text) = (rng(), String::from("start 0\n"));
    for from in 0..states {
        (0..WORDS).for_each(|word| {
            _ = writeln!(
                text,
                "{from} -> {} 'w{word}' [0.02]",
                rng.random_range(0..states)
            )
        });
        _ = writeln!(text, "final {from} [0.2]");
    }
    text
}

/// A lattice as OpenFst text, with ten arcs a state.
pub fn lattice(arcs: usize) -> String {
    let (mut rng, mut text, last) = (rng(), String::new(), arcs / 10);
    for arc in 0..arcs {
        let (from, word) = (arc / 10, rng.random_range(1..=1000));
        let to = if arc % 10 == 0 {
            from + 1
        } else {
            rng.random_range(from + 1..=last.min(from + 30))
        };
        _ = writeln!(
            text,
            "{from} {to} {word} {word} {:.6}",
            rng.random_range(0.0..5.0)
        );
    }
    text + &format!("{last}\n")
}

pub fn vocabulary(words: usize) -> Vec<String> {
    let mut rng = rng();
    (0..words)
        .map(|_| {
            (0..rng.random_range(2..9))
                .map(|_| char::from(b'a' + zipf(&mut rng, 26) as u8))
                .collect()
        })
        .collect()
}

/// A CSV matrix of noisy logits over the letters, a space and a blank, for a sentence of `length` of the `words`.
pub fn matrix(words: &[String], length: usize) -> String {
    let mut rng = rng();
    let text: String = (0..length)
        .flat_map(|_| [&words[zipf(&mut rng, words.len())], " "])
        .collect();
    let path = text
        .bytes()
        .flat_map(|byte| [if byte == b' ' { 26 } else { byte - b'a' }, 27]);
    let row = |label| {
        (0..28)
            .map(|column| {
                format!(
                    "{:.2}",
                    rng.random_range(0.0..8.0) + if column == label { 7.0 } else { 0.0 }
                )
            })
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    };
    path.map(row).collect()
}

/// Tagged text, a token a line. Each word has one of 16 tags, which depends on the word and the word before it.
pub fn tagged(words: &[String], tokens: usize) -> String {
    let (mut rng, mut before) = (rng(), 0);
    let line = |token| {
        let word = zipf(&mut rng, words.len());
        let tag = (word
            + usize::from(word.is_multiple_of(5)) * (std::mem::replace(&mut before, word) % 2))
            % 16;
        format!(
            "{}\tT{tag}\n{}",
            words[word],
            if token % 25 == 24 { "\n" } else { "" }
        )
    };
    (0..tokens).map(line).collect()
}

/// A [`grammar`] in which each terminal becomes a preterminal that derives a share of the `words`.
pub fn grammar_over(words: &[String], rules: usize) -> String {
    let mut text = grammar(rules).replace("'w", "W").replace('\'', "");
    let ranks = words.len().div_ceil(WORDS);
    let total: f64 = (1..=ranks).map(|rank| 1.0 / rank as f64).sum();
    for (number, word) in words.iter().enumerate() {
        let class = number % WORDS;
        let rank = number / WORDS + 1;
        _ = writeln!(text, "W{class} -> '{word}' [{}]", 1.0 / rank as f64 / total);
    }
    text
}

/// A grammar like a neural PCFG, with `phrases` nonterminals and `tags` preterminals. It has every binary rule, and
/// every word under every preterminal.
pub fn dense_grammar(phrases: usize, tags: usize) -> String {
    let mut rng = rng();
    let mut text = String::new();
    let symbols = phrases + tags;
    for lhs in 0..phrases {
        for left in 0..symbols {
            for right in 0..symbols {
                let weight = rng.random_range(0.5..1.5) / (symbols * symbols) as f64;
                _ = writeln!(text, "N{lhs} -> N{left} N{right} [{weight:.5e}]");
            }
        }
    }
    for tag in phrases..symbols {
        for word in 0..WORDS {
            let weight = rng.random_range(0.5..1.5) / WORDS as f64;
            _ = writeln!(text, "N{tag} -> 'w{word}' [{weight:.5e}]");
        }
    }
    text
}

/// A text of `count` lines, each with `length` random words of [`dense_grammar`].
pub fn random_sentences(count: usize, length: usize) -> String {
    let mut rng = rng();
    let mut text = String::new();
    for _ in 0..count {
        for _ in 0..length {
            _ = write!(text, "w{} ", zipf(&mut rng, WORDS));
        }
        text.push('\n');
    }
    text
}
