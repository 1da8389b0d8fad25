//! The library as another crate uses it.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};

use gramata::{
    Endpoint, Error, ErrorKind, Job, Method, Model, ReadOptions, Rule, Symbol, Transition, Warnings,
};

fn english() -> Model {
    Model::read(
        concat!(env!("CARGO_MANIFEST_DIR"), "/grammars/english.pcfg"),
        &mut Warnings::default(),
    )
    .unwrap()
}

#[test]
fn objects_that_are_worth_keeping_own_their_data_and_cross_threads() {
    fn keepable<T: Send + Sync + 'static>() {}
    keepable::<(Model, Job, gramata::PreparedSource, gramata::Scorer)>();
    keepable::<(gramata::Decoder, gramata::Tagger, gramata::Corrector)>();
}

#[test]
fn a_model_that_is_walked_and_built_again_has_the_same_text() {
    let warnings = &mut Warnings::default();
    let grammar = Model::parse(
        "g.pcfg",
        "S -> 'a' T [0.5] | [1e-400]\nT -> 'b c' S [0.25]",
        warnings,
    )
    .unwrap();
    let again = Model::from_rules("g", grammar.start_symbol().unwrap(), grammar.rules()).unwrap();
    assert!(again.rules().eq(grammar.rules()));
    assert!((again.rules().nth(1).unwrap().ln_weight() + 400.0 * 10f64.ln()).abs() < 1e-9);

    let bigram = gramata::approximate(&english(), &Method::Ngram(2), warnings).unwrap();
    let again = Model::from_arcs("m", bigram.starts(), bigram.arcs(), bigram.finals()).unwrap();
    assert_eq!(
        again.to_text(None, warnings).unwrap(),
        bigram.to_text(None, warnings).unwrap()
    );
}

#[test]
fn parts_that_no_file_could_hold_are_refused() {
    let from_rule = |rule: Rule| Model::from_rules("g", "S", [rule]).unwrap_err().to_string();
    assert!(from_rule(Rule::new("S", [], f64::NAN)).contains("NaN"));
    assert!(from_rule(Rule::new("S", [Symbol::word("")], 1.0)).contains("empty"));
    assert!(from_rule(Rule::new("T", [], 1.0)).contains("start symbol S"));
    let negative = Transition::new("p", "q", None, -1.0);
    assert!(Model::from_arcs("m", [Endpoint::new("p", 1.0)], [negative], []).is_err());
}

#[test]
fn a_job_has_a_memory_limit_of_its_own() {
    let grammar = english();
    let trigram = || gramata::approximate(&grammar, &Method::Ngram(3), &mut Warnings::default());
    assert!(matches!(
        Job::default().memory_limit(100_000).run(trigram),
        Err(Error::TooLarge(_))
    ));
    assert!(trigram().is_ok());
}

#[test]
fn a_job_tells_its_progress_and_stops_soon_after_it_is_cancelled() {
    let grammar = english();
    let reports = Arc::new(AtomicUsize::new(0));
    let cancelling = Arc::new(Barrier::new(2));
    let job = Job::default().on_progress({
        let reports = reports.clone();
        let cancelling = cancelling.clone();
        move |stages| {
            let is_searching = stages.iter().any(|stage| stage.stage == "adding states");
            if is_searching && reports.fetch_add(1, Ordering::Relaxed) == 0 {
                // The first wait lets the other thread cancel the job, and the second lasts until it has done so.
                cancelling.wait();
                cancelling.wait();
            }
        }
    });
    let outcome = std::thread::scope(|scope| {
        scope.spawn(|| {
            cancelling.wait();
            job.cancel();
            cancelling.wait();
        });
        job.run(|| gramata::approximate(&grammar, &Method::States(64), &mut Warnings::default()))
    });
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert!(reports.load(Ordering::Relaxed) < 5);
}

#[test]
fn errors_keep_their_details_only_in_a_job_that_asks_for_them() {
    let malformed = || {
        Model::parse(
            "g.pcfg",
            "S -> 'a' [1]\nS -> 'b' [x]",
            &mut Warnings::default(),
        )
    };
    let plain = Job::default().run(malformed).unwrap_err();
    assert!(matches!(plain, Error::Syntax(_)));

    let job = Job::default().detailed_errors();
    let detailed = job.run(malformed).unwrap_err();
    assert_eq!(detailed.kind(), ErrorKind::Syntax);
    assert_eq!(detailed.to_string(), plain.to_string());
    assert_eq!(detailed.message().path(), Some(Path::new("g.pcfg")));
    assert_eq!(detailed.message().line(), Some(2));

    let mut options = gramata::ApproximateOptions::from(Method::Unfold(2));
    options.max_states = 5;
    let unfolded =
        job.run(|| gramata::approximate_with(&english(), &options, &mut Warnings::default()));
    let message = unfolded.unwrap_err().message();
    assert_eq!(message.options().collect::<Vec<_>>(), ["max_states"]);
    assert_eq!(
        message.limit().map(|limit| (limit.amount, limit.unit)),
        Some((5.0, "states"))
    );
}

#[test]
fn a_warning_has_its_file_and_its_option() {
    let mut options = ReadOptions::default();
    options.posteriors = true;
    let mut warnings = Warnings::default();
    Model::parse_with("g.pcfg", "S -> 'a' [1]", &options, &mut warnings).unwrap();
    let warning = warnings.messages().next().unwrap();
    assert_eq!(warning.path(), Some(Path::new("g.pcfg")));
    assert_eq!(warning.options().next(), Some("posteriors"));
}
