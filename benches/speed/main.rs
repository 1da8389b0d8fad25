//! `cargo bench`: the time and peak memory of the `gramata` program on generated inputs.
//!
//! A word after `--` picks the rows whose names contain it. Memory is known on Linux only.

mod inputs;
mod study;

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use pulp::{Arch, Simd, WithSimd};
use serde_json::Value;

/// Measures the multiply-adds a second on values in registers, a rate that no matrix product can exceed.
struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 100_000_000;
        let (factor, began) = (simd.splat_f64s(std::hint::black_box(1e-9)), Instant::now());
        let mut sums: [S::f64s; 12] = std::hint::black_box([factor; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(factor, factor, *sum);
            }
        }
        std::hint::black_box(sums);
        (ROUNDS * sums.len() * S::F64_LANES) as f64 / began.elapsed().as_secs_f64()
    }
}

struct Bench {
    folder: tempfile::TempDir,
    /// The machine's peak rate of multiply-adds a second, on two threads together.
    peak: f64,
    filter: String,
}

impl Bench {
    /// Runs the program, and returns its time in seconds, its peak memory in megabytes, and its JSON output.
    fn run(&self, arguments: &str, threads: usize) -> (f64, f64, Value) {
        let (output, began) = (self.folder.path().join("output"), Instant::now());
        let mut command = Command::new(env!("CARGO_BIN_EXE_gramata"));
        command
            .args(arguments.split(' '))
            .args(["--json", "--quiet", "--threads", &threads.to_string()])
            .current_dir(&self.folder);
        let mut child = command
            .stdout(Stdio::from(std::fs::File::create(&output).unwrap()))
            .spawn()
            .unwrap();
        let mut megabytes = f64::NAN;
        while child.try_wait().unwrap().is_none() {
            let status =
                std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let kilobytes = status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?
                    .trim_end_matches("kB")
                    .trim()
                    .parse::<f64>()
                    .ok()
            });
            megabytes = kilobytes.map_or(megabytes, |kilobytes| kilobytes / 1e3);
            std::thread::sleep(Duration::from_micros(200).max(began.elapsed() / 200));
        }
        assert!(
            child.wait().unwrap().success(),
            "gramata {arguments} failed"
        );
        (
            began.elapsed().as_secs_f64(),
            megabytes,
            serde_json::from_slice(&std::fs::read(output).unwrap()).unwrap(),
        )
    }

    fn row(
        &self,
        name: &str,
        arguments: &str,
        files: impl FnOnce() -> Vec<(&'static str, String)>,
    ) {
        self.row_after(&[], name, arguments, files);
    }

    /// Writes the `files`, runs the commands in `preparations` untimed, and then times `arguments` and prints its row.
    fn row_after(
        &self,
        preparations: &[&str],
        name: &str,
        arguments: &str,
        files: impl FnOnce() -> Vec<(&'static str, String)>,
    ) {
        if !name.contains(&self.filter) {
            return;
        }
        for (name, content) in files() {
            std::fs::write(self.folder.path().join(name), content).unwrap();
        }
        for preparation in preparations {
            self.run(preparation, 2);
        }
        let ((alone, ..), (seconds, megabytes, output)) =
            (self.run(arguments, 1), self.run(arguments, 2));
        let share = output["models"][0]["multiplications"]
            .as_f64()
            .map_or(String::new(), |count| {
                format!("{:.0}%", 100.0 * count / seconds / self.peak)
            });
        println!(
            "| {name} | {seconds:.2} | {megabytes:.0} | {:.1} | {share} |",
            alone / seconds
        );
    }
}

fn main() {
    let (one, other) = rayon::join(|| Arch::new().dispatch(Peak), || Arch::new().dispatch(Peak));
    let filter = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    let bench = Bench {
        folder: tempfile::tempdir().unwrap(),
        peak: one + other,
        filter,
    };
    println!(
        "Peak: {:.0} billion multiply-adds a second on two threads.\n",
        bench.peak / 1e9
    );
    println!(
        "| Job | Seconds | Peak MB | Gain from a second thread | Share of peak |\n|---|--:|--:|--:|--:|"
    );
    let words = inputs::vocabulary(30_000);
    comparisons(&bench);
    approximations(&bench);
    backoff_models(&bench, &words);
    sentences(&bench);
    lattices(&bench);
    decoding(&bench, &words);
    training(&bench, &words);
    study::compare_with_its_rows(&bench);
}

fn comparisons(bench: &Bench) {
    for (rules, states) in [
        (100, 10),
        (5_000, 10),
        (50_000, 10),
        (100, 200),
        (5_000, 200),
        (50_000, 200),
        (1_000, 600),
        (100, 2_000),
    ] {
        let files = || {
            vec![
                ("g.pcfg", inputs::grammar(rules)),
                ("a.pfa", inputs::automaton(states)),
            ]
        };
        bench.row(
            &format!("compare: {rules} rules, {states} states"),
            "compare g.pcfg a.pfa",
            files,
        );
    }
}

fn approximations(bench: &Bench) {
    bench.row(
        "trigram: 50000 rules",
        "approximate g.pcfg --order 3 -o n.pfa",
        || vec![("g.pcfg", inputs::grammar(50_000))],
    );
    bench.row(
        "classic: the RTN of 1000 rules",
        "approximate g.pcfg --method rtn -o r.pfa",
        || vec![("g.pcfg", inputs::grammar(1_000))],
    );
    bench.row(
        "search: 5000 rules, 50 states",
        "approximate g.pcfg --states 50 -o s.pfa",
        || vec![("g.pcfg", inputs::grammar(5_000))],
    );
}

fn backoff_models(bench: &Bench, words: &[String]) {
    let grammar = || vec![("g.pcfg", inputs::grammar_over(words, 5_000))];
    let within_budget = "approximate g.pcfg --order 3 --arcs 200000 -o m.arpa";
    bench.row(
        "budget: 200000 n-grams over 30000 words",
        within_budget,
        grammar,
    );
    bench.row_after(
        &[within_budget],
        "vocabulary: 30000 words against 200000 n-grams",
        "compare g.pcfg m.arpa",
        grammar,
    );
}

fn sentences(bench: &Bench) {
    bench.row_after(
        &["sample g.pcfg --samples 1000 --seed 1 -o s.txt"],
        "predict: 5000 rules, 1000 sentences",
        "predict g.pcfg s.txt",
        || vec![("g.pcfg", inputs::grammar(5_000))],
    );
    bench.row(
        "score: a dense grammar of 90 nonterminals, 1000 sentences",
        "score d.pcfg s.txt",
        || {
            vec![
                ("d.pcfg", inputs::dense_grammar(30, 60)),
                ("s.txt", inputs::random_sentences(1_000, 20)),
            ]
        },
    );
}

fn lattices(bench: &Bench) {
    for arcs in [1_000_000, 10_000_000] {
        bench.row(
            &format!("lattice: {arcs} arcs"),
            "inspect l.fst.txt",
            || vec![("l.fst.txt", inputs::lattice(arcs))],
        );
    }
}

fn decoding(bench: &Bench, words: &[String]) {
    let files = |length| {
        vec![
            ("m.csv", inputs::matrix(words, length)),
            ("words.txt", words.join("\n")),
            ("labels.txt", ('a'..='z').chain([' ']).collect()),
        ]
    };
    for (search, length) in [("exact", 20), ("beam", 2_000)] {
        bench.row(
            &format!("decode: {length} words out of 30000, {search}"),
            &format!("decode m.csv --labels labels.txt --vocabulary words.txt --search {search}"),
            || files(length),
        );
    }
    bench.row(
        "decode: 10000 words under a pattern",
        r"decode m.csv --labels labels.txt --regex [a-z]{2,8}(\s[a-z]{2,8})*",
        || files(10_000),
    );
}

fn training(bench: &Bench, words: &[String]) {
    for tokens in [30_000, 300_000] {
        bench.row(
            &format!("train crf: {tokens} tokens"),
            "train crf t.tsv -o t.json",
            || vec![("t.tsv", inputs::tagged(words, tokens))],
        );
    }
}
