//! A study of many small rows, against the same rows one command at a time.

use super::Bench;

const NAME: &str = "study: 1000 small rows";
const GRAMMAR: &str = "S -> '(' S S ')' [p / 2] | '[' S S ']' [p / 2] | 'x' [1 - p]";
/// Each key of the study's models, with its values.
const MODELS: [(&str, &[usize]); 3] = [
    ("order", &[1, 2, 3, 4]),
    ("depth", &[1, 2, 3, 4]),
    ("states", &[2, 3]),
];

/// Prints the study's time as a multiple of the sum of its rows' times, on one thread and on two.
pub fn compare_with_its_rows(bench: &Bench) {
    if !NAME.contains(&bench.filter) {
        return;
    }
    let values: Vec<f64> = (1..=100).map(|step| f64::from(step) / 250.0).collect();
    let mut config = format!("[[source]]\nfile = 'g.pcfg'\nat = {{ p = {values:?} }}\n");
    for (key, sizes) in MODELS {
        config += &format!("[[model]]\n{key} = {sizes:?}\n");
    }
    std::fs::write(bench.folder.path().join("g.pcfg"), GRAMMAR).unwrap();
    std::fs::write(bench.folder.path().join("study.toml"), config).unwrap();

    println!("\n| {NAME} | Seconds | Sum of its rows | Ratio |\n|---|--:|--:|--:|");
    for threads in [1, 2] {
        let mut sum = 0.0;
        for p in &values {
            for (key, sizes) in MODELS {
                for size in sizes {
                    let (seconds, ..) = bench.run(
                        &format!("approximate g.pcfg --at p={p} --{key} {size} -o m.pfa"),
                        threads,
                    );
                    sum += seconds;
                }
            }
        }
        let (seconds, _, output) = bench.run(&format!("run study.toml -o on_{threads}"), threads);
        assert_eq!(output["models"].as_array().unwrap().len(), 1000);
        println!(
            "| threads: {threads} | {seconds:.1} | {sum:.1} | {:.2} |",
            seconds / sum
        );
    }
}
