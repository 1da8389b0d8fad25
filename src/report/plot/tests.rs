use resvg::tiny_skia::Pixmap;

use super::scale::Scale;
use super::*;

fn named(name: &str, values: &[f64], y: Axis) -> Plot {
    let points = (1..).zip(values).map(|(x, &y)| Point::at(f64::from(x), y));
    let series = Series::each([(name.to_owned(), points.collect())]);
    Curves::plot(Axis::counting("x"), y, series)
}

#[test]
fn ticks_are_round_and_a_logarithmic_axis_has_a_place_for_zero() {
    let labels = |axis: &Axis, values: &[f64]| {
        Scale::new(axis, values.iter().copied(), scale::MOST_TICKS)
            .labels()
            .join(" ")
    };
    assert_eq!(
        labels(&Axis::linear(""), &[-0.2, 0.3]),
        "-0.2 -0.1 0.0 0.1 0.2 0.3"
    );
    assert_eq!(labels(&Axis::counting(""), &[1.0, 3.0]), "1 2 3");
    assert_eq!(
        labels(&Axis::logarithmic(""), &[20.0, 60.0]),
        "20 30 40 50 60"
    );
    let with_zero = Axis {
        from_zero: true,
        ..Axis::logarithmic("")
    };
    assert_eq!(labels(&with_zero, &[0.5, 20.0]), "0.5 1 2 5 10 20");
    assert_eq!(
        labels(&with_zero, &[0.0, 1e-16, 0.01, 10.0]),
        "0 0.01 0.1 1 10"
    );
}

#[test]
fn any_values_can_be_drawn() {
    let hard: [&[f64]; 8] = [
        &[],
        &[0.0],
        &[-1.0, 1e-320],
        &[1e299, -1e299],
        &[1e-200, 1e200],
        &[1e15, 1e15 + 1.0],
        &[3.0, 3.0 + 1e-8],
        &[f64::NAN, f64::INFINITY, 1.0],
    ];
    for values in hard {
        for axis in [Axis::linear, Axis::from_zero, Axis::logarithmic] {
            let svg = named("a", values, axis("y")).svg().unwrap();
            assert!(!svg.contains("NaN") && svg.len() < 20_000, "{values:?}");
        }
    }
}

#[test]
fn a_name_shows_in_both_images_unless_no_font_has_it() {
    let images = |name: &str| {
        let svg = named(name, &[1.0, 2.0], Axis::linear("y")).svg().unwrap();
        Images::of(&svg).unwrap()
    };
    let short = images("i");
    let long = images("a much longer name");
    let ink = |images: &Images| {
        let png = Pixmap::decode_png(&images.png).unwrap();
        png.pixels().iter().filter(|pixel| pixel.red() < 99).count()
    };
    assert!(ink(&long) > ink(&short) + 1000 && long.pdf.len() > short.pdf.len());
    assert!(long.missing.is_empty());
    // U+FDD0 is a noncharacter, so no font has it.
    assert_eq!(Vec::from_iter(images("a\u{fdd0}").missing), ['\u{fdd0}']);
}
