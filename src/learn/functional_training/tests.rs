use super::*;
use crate::testing::assert_close;

fn parse(content: &str) -> Functional {
    Functional::parse("f.fa", content, &mut Warnings::default()).unwrap()
}

fn of_one_arc(weight: &str) -> Functional {
    parse(&format!("start 0\n0 -> 1 [{weight}]\nfinal 1"))
}

fn tags() -> [Functional; 2] {
    [
        include_str!("../../../grammars/tags_right.fa"),
        include_str!("../../../grammars/tags_all.fa"),
    ]
    .map(parse)
}

fn train(function: &Functional, options: &FunctionalOptions) -> (Functional, FunctionalTraining) {
    let mut warnings = Warnings::default();
    let (trained, training) = train_functional(function, options, &mut warnings).unwrap();
    assert_eq!(warnings.iter().count(), usize::from(!training.converged));
    (trained, training)
}

#[test]
fn the_gradient_of_the_loss_is_that_of_the_derivative_automata() {
    let [right, all] = tags();
    let problem = Problem {
        function: &right,
        denominator: Some(&all),
        free: all.parameters().into_iter().collect(),
        fixed: Vec::new(),
        l2: 0.25,
    };
    let mut rng = seeded(1, 0);
    for _ in 0..10 {
        let free: Vec<f64> = problem
            .free
            .iter()
            .map(|_| rng.random_range(-2.0..2.0))
            .collect();
        let point = problem.point(&free);
        let (_, gradient) = problem.loss(Loss::NegativeLogarithm, &free);
        for (&(name, x), partial) in point.iter().zip(gradient) {
            let of_logarithm = |f: &Functional| {
                f.derivative(name).value(&point).unwrap() / f.value(&point).unwrap()
            };
            assert_close(
                partial,
                of_logarithm(&all) - of_logarithm(&right) + 0.5 * x,
                1e-12,
            );
        }
    }
}

#[test]
fn a_log_linear_model_reaches_the_relative_frequencies() {
    let [right, all] = tags();
    for optimizer in [Optimizer::Lbfgs, Optimizer::Cg] {
        let options = FunctionalOptions {
            denominator: Some(all.clone()),
            optimizer,
            ..FunctionalOptions::default()
        };
        let (_, training) = train(&right, &options);
        assert!(training.converged);
        // The odds of a noun are 1 to 2 with no article, and 3 to 1 with one.
        let found: IndexMap<String, f64> = training.parameters.into_iter().collect();
        assert_close(found["noun"], 0.5f64.ln(), 1e-3);
        assert_close(found["after_the"], 6f64.ln(), 1e-3);
        assert_close(
            training.value.to_f64().unwrap(),
            27.0 / 256.0 * 4.0 / 27.0,
            1e-6,
        );
    }
}

#[test]
fn maxima_are_found_from_zeros_saddles_and_the_edges_of_domains() {
    for (weight, start, greatest) in [
        ("0 - 5 - (x + 3)^2", 0.0, -5.0),
        ("x^2 * (1 - x)", 0.0, 4.0 / 27.0),
        (
            "x^70 * (1 - x)^30 * 1e26",
            0.999,
            0.7f64.powi(70) * 0.3f64.powi(30) * 1e26,
        ),
        ("x * y * exp(0 - x^2 - y^2)", 0.0, 0.5 / std::f64::consts::E),
        ("ln(x) - 50 * x", 0.5, 0.02f64.ln() - 1.0),
    ] {
        let options = FunctionalOptions {
            at: vec![("x".into(), start)],
            ..FunctionalOptions::default()
        };
        let (trained, training) = train(&of_one_arc(weight), &options);
        assert!(training.converged, "{weight}: {training:?}");
        assert_close(training.value.to_f64().unwrap(), greatest, 1e-5);
        assert_close(trained.value(&[]).unwrap(), greatest, 1e-5);
    }
}

#[test]
fn a_function_with_no_bound_has_not_converged() {
    for weight in ["1 + x^2", "x", "exp(x)", "x * y"] {
        let (_, training) = train(&of_one_arc(weight), &FunctionalOptions::default());
        assert!(!training.converged, "{weight}: {training:?}");
    }
}

#[test]
fn a_penalty_pulls_the_free_parameters_toward_zero() {
    let options = FunctionalOptions {
        at: vec![("y".into(), -3.0)],
        fixed: vec!["y".into()],
        l2: Some(0.5),
        ..FunctionalOptions::default()
    };
    let (_, training) = train(&of_one_arc("exp(x * y)"), &options);
    assert_close(training.parameters[0].1, -3.0, 1e-4);
    assert_eq!(training.parameters[1], ("y".into(), -3.0));
}
