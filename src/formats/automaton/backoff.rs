//! Back-off arcs in files of automata: as Kaldi marks them, with `#0`, and as OpenGrm does, with the empty label.

use super::word_table::{BACKOFF_LABEL, is_empty_label};
use crate::error::{Result, Warnings, message, set_option};
use crate::formats::text::Text;
use crate::model::{Acceptor, Automaton, Body, WordId};
use crate::transform::BackoffAutomaton;

/// The most states of an n-gram model that have no back-off arc: the root and, in one of Kaldi's layouts, the start and
/// the end.
const MOST_STATES_WITHOUT_BACKOFF: usize = 3;

/// The model that an automaton stands for if its arcs with this `label` are back-off arcs. That is an n-gram model
/// where the states are laid out as one, and else an automaton that needs no such arcs.
pub(in crate::formats) fn interpret(
    automaton: Automaton,
    label: Option<&str>,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<Body> {
    let Some(word) = label.and_then(|label| word_on_arcs(&automaton, label)) else {
        if let Some(label) = label
            && automaton.words.get(BACKOFF_LABEL).is_some()
        {
            warnings.push(message!(
                "{}: no arc has the label {label}, and {BACKOFF_LABEL} is read as a word",
                text.place()
            ));
        }
        if has_empty_backoff_arcs(&automaton) {
            warnings.push(message!(
                "{}: its empty arcs look like back-off arcs, but are read as plain ones, which \
                 counts many sentences more than once; {} if this is an n-gram model",
                text.place(),
                set_option("backoff", "'<eps>'")
            ));
        }
        return Ok(Body::Automaton(automaton));
    };
    let automaton = BackoffAutomaton::split(automaton, word)
        .map_err(|cause| text.error(cause.message()))?
        .without_markers();
    match automaton.to_ngrams() {
        Some(ngrams) => Ok(Body::Ngrams(ngrams)),
        None => automaton.resolved().map(Body::Automaton),
    }
}

/// The word that `label` stands for, if some arc has it.
fn word_on_arcs(automaton: &Automaton, label: &str) -> Option<WordId> {
    let word = match automaton.words.get(label) {
        Some(word) => word,
        None if label.is_empty() || is_empty_label(label) => WordId::EMPTY,
        None => return None,
    };
    automaton
        .arcs
        .iter()
        .any(|arc| arc.word == word)
        .then_some(word)
}

/// Whether the empty arcs look like the back-off arcs of an n-gram model. Nearly every state must have one, some such
/// arc must join two states that read the same word or are both final, no state may read a word twice, and there must
/// be a cycle.
fn has_empty_backoff_arcs(automaton: &Automaton) -> bool {
    let states = automaton.states.len();
    let empty_arcs = automaton
        .arcs
        .iter()
        .filter(|arc| arc.word == WordId::EMPTY);
    let count = empty_arcs.clone().count();
    let nearly_all_have_one =
        count < states && count + MOST_STATES_WITHOUT_BACKOFF >= states && 2 * count >= states;
    if !nearly_all_have_one {
        return false;
    }
    let acceptor = Acceptor::of(automaton);
    let repeats_a_word = |state: usize| {
        acceptor
            .from(state.into())
            .windows(2)
            .any(|pair| pair[0].word == pair[1].word)
    };
    let reads_again = empty_arcs.clone().any(|arc| {
        let mut words = acceptor
            .from(arc.from)
            .iter()
            .map(|step| step.word)
            .filter(|&word| word != WordId::EMPTY);
        let both_end = acceptor.finals[arc.from].is_some() && acceptor.finals[arc.to].is_some();
        both_end || words.any(|word| !acceptor.on(arc.to, word).is_empty())
    });
    reads_again && !(0..states).any(repeats_a_word) && !automaton.graph().components().all_single()
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::formats::options::ReadOptions;
    use crate::formats::{Format, to_text};
    use crate::model::{Model, Ngrams};
    use crate::sentences::parse::weigher::Weigher;
    use crate::testing::*;

    fn read(content: &str, backoff: Option<&str>, warnings: &mut Warnings) -> Result<Model> {
        let options = ReadOptions {
            backoff: backoff.map(String::from),
            ..ReadOptions::default()
        };
        Model::parse_with("G.fst.txt", content, &options, warnings)
    }

    fn in_kaldis_layout(model: &Ngrams) -> String {
        to_text(
            &of_ngrams(model),
            Format::FstBackoff,
            &mut Warnings::default(),
        )
        .unwrap()
    }

    #[test]
    fn an_ngram_model_is_read_back_as_one_in_kaldis_layout_and_in_opengrms() {
        for seed in 0..80 {
            let model = random_ngrams(&mut rng(seed), 2 + seed as usize % 3);
            let kaldi = in_kaldis_layout(&model);
            for (content, label) in [
                (kaldi.clone(), None),
                (kaldi.replace("#0", "<eps>"), Some("<eps>")),
            ] {
                let mut warnings = Warnings::default();
                let again = read(&content, label, &mut warnings).unwrap();
                let [got, want] = [again.body.as_ngrams().expect(&content), &model]
                    .map(|model| enumerate(&expanded(model).automaton().unwrap().to_grammar(), 3));
                assert_same_language(&got, &want);
                assert_eq!(warnings.iter().count(), 0);
            }
        }
    }

    #[test]
    fn empty_arcs_that_look_like_backoff_arcs_get_a_warning_and_others_do_not() {
        let warns = |content: &str| {
            let mut warnings = Warnings::default();
            read(content, None, &mut warnings).unwrap();
            warnings
                .iter()
                .any(|warning| warning.contains("the option `backoff`"))
        };
        let kaldi = in_kaldis_layout(&random_ngrams(&mut rng(0), 3));
        assert!(warns(&kaldi.replace("#0", "<eps>")));
        assert!(!warns(
            "0 1 a a 1\n0 1 <eps> <eps> 1\n1 2 a a 1\n1 2 <eps> <eps> 1\n2"
        ));
        assert!(!warns("0 1 a a 1\n1 0 <eps> <eps> 1\n1"));
    }

    #[test]
    fn backoff_arcs_that_cannot_be_followed_are_refused() {
        let refusal = |content: &str| {
            read(content, None, &mut Warnings::default())
                .unwrap_err()
                .to_string()
        };
        assert!(
            refusal("0 1 #0 #0 1\n0 2 #0 #0 1\n1\n2")
                .contains("G.fst.txt: the state 0 has two back-off arcs")
        );
        assert!(refusal("0 1 #0 #0 1\n1 0 #0 #0 1\n1").contains("cycle"));
    }

    /// At the smaller size the back-off arcs are expanded to an arc for each word, and at the larger to trees that
    /// states share.
    #[test]
    fn any_automaton_with_backoff_arcs_weighs_sentences_as_following_them_does() {
        for (seed, (states, words)) in [(6, 4), (6, 4), (1500, 800)].into_iter().enumerate() {
            let mut rng = rng(seed as u64);
            let mut arcs = crate::numeric::Map::default();
            let mut content = String::new();
            let backoff = |state: usize| state / 2;
            for state in (0..states).rev() {
                for word in
                    (0..words).filter(|word| state == 0 || (word * 7 + state) % (words / 2) == 0)
                {
                    let to = rng.random_range(0..states);
                    let cost = rng.random_range(1..9);
                    arcs.insert((state, word), (to, f64::from(cost)));
                    content += &format!("{state} {to} w{word} w{word} {cost}\n");
                }
                content += &if state > 0 {
                    format!("{state} {} #0 <eps> 0.5\n", backoff(state))
                } else {
                    "0 2\n".into()
                };
            }
            let model = read(&content, None, &mut Warnings::default()).unwrap();
            let scorer = Weigher::new(&model).unwrap();
            for _ in 0..30 {
                let sentence: Vec<usize> = (0..rng.random_range(0..8))
                    .map(|_| rng.random_range(0..words))
                    .collect();
                let mut state = states - 1;
                let mut cost = 2.0;
                for &word in &sentence {
                    while !arcs.contains_key(&(state, word)) {
                        state = backoff(state);
                        cost += 0.5;
                    }
                    let (to, own_cost) = arcs[&(state, word)];
                    state = to;
                    cost += own_cost;
                }
                cost += 0.5 * f64::from(usize::BITS - state.leading_zeros());
                let sentence: Vec<WordId> = sentence
                    .iter()
                    .map(|word| scorer.word(&format!("w{word}")).unwrap())
                    .collect();
                assert_close(-scorer.weight(&sentence).unwrap().ln(), cost, 1e-10);
            }
        }
    }
}
