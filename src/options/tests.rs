use std::ops::RangeInclusive;

use super::*;

choices! {
    /// A choice.
    pub enum Pace {
        /// Slow.
        Slow = "slow",
        /// Fast.
        VeryFast = "very-fast" | "vf",
        /// Still.
        Still = "still",
    }
    default Slow;
}

options! {
    /// Options of every sort.
    struct Walk {
        /// The number of
        /// steps.
        ///
        /// More on that.
        #[option(range(1, 6))]
        pub steps: usize = 2,
        /// A choice.
        #[option(only(&["slow", "very-fast"]))]
        pub pace: Pace,
        /// A switch.
        #[option(excludes(&["steps"]))]
        pub rest: bool,
        /// A weight.
        #[option(weight)]
        pub load: Option<f64>,
        /// Lengths.
        #[option()]
        pub length: Option<RangeInclusive<usize>>,
        /// Assignments.
        #[option()]
        pub at: Vec<(String, f64)>,
        /// A field for Rust alone.
        pub shoes: (u8, u8),
    }
}

fn with(name: &str, value: Value) -> Result<Walk, Refusal> {
    Walk::from_values(&mut |option| (option.name == name).then(|| value.clone()))
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

#[test]
fn a_declaration_has_its_fields_doc_and_default() {
    let declarations = Walk::declarations();
    let names: Vec<&str> = declarations.iter().map(|option| option.name).collect();
    assert_eq!(names, ["steps", "pace", "rest", "load", "length", "at"]);
    assert_eq!(
        declarations[0].paragraphs(),
        ["The number of steps.", "More on that."]
    );
    assert_eq!(declarations[0].default, Some(Value::Integer(2)));
    assert_eq!(Walk::default().shoes, (0, 0));
}

#[test]
fn values_of_every_spelling_reach_their_fields() {
    assert_eq!(with("load", Value::Integer(3)).unwrap().load, Some(3.0));
    for name in ["very-fast", "Very_Fast", "vf"] {
        assert_eq!(with("pace", text(name)).unwrap().pace, Pace::VeryFast);
    }
    let pair = Value::List(vec![Value::Integer(5), Value::Integer(7)]);
    for lengths in [text("5..7"), text("5..=7"), pair] {
        assert_eq!(with("length", lengths).unwrap().length, Some(5..=7));
    }
    let repeated = Value::List(vec![text("x=1, y=2"), text("z=3")]);
    assert_eq!(with("at", repeated).unwrap().at[1], ("y".into(), 2.0));
}

#[test]
fn a_refusal_tells_a_wrong_type_from_a_wrong_value() {
    for (name, value, is_wrong_type, ending) in [
        ("steps", text("3"), true, "from 1 to 6, not \"3\""),
        ("steps", Value::Number(3.0), true, "from 1 to 6, not 3.0"),
        ("steps", Value::Integer(7), false, "from 1 to 6, not 7"),
        ("steps", Value::Integer(-1), false, "from 1 to 6, not -1"),
        ("load", Value::Number(f64::NAN), false, "not NaN"),
        ("pace", text("still"), false, "very-fast, not \"still\""),
        ("length", text("7..5"), false, "not \"7..5\""),
        ("at", text("x=inf"), false, "not \"x=inf\""),
    ] {
        let refusal = with(name, value).unwrap_err();
        assert_eq!(refusal.is_wrong_type, is_wrong_type, "{ending}");
        assert_eq!(refusal.message.options().next(), Some(name));
        assert!(refusal.message.text().ends_with(ending), "{ending}");
    }
}

#[test]
fn fields_that_rust_sets_are_held_to_the_same_declarations() {
    let mut walk = Walk {
        rest: true,
        ..Walk::default()
    };
    walk.check().unwrap();
    walk.steps = 3;
    assert_eq!(
        walk.check().unwrap_err().to_string(),
        "the option `rest` cannot be used with the option `steps`"
    );
    walk.rest = false;
    walk.load = Some(2e6);
    assert!(walk.check().unwrap_err().to_string().contains("`load`"));
}
