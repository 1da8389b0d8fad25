//! Studies: grids of sources, models and seeds, their tidy results and their plots.

use serde_json::{Value, json};

use crate::common::{Folder, files};

/// The grammar of aⁿ c bⁿ, in which n is geometric.
const OPEN: &str = "S -> 'a' S 'b' [p] | 'c' [1 - p]";
const PLOT: &str = "[[plot]]\nname = 'own'\nx = 'source_p'\nwidth = 3.25\n";

/// The entropy of n in bits. A bigram loses just that, since it draws the numbers of a and of b independently.
fn bigram_loss(p: f64) -> f64 {
    -(p * p.log2() + (1.0 - p) * (1.0 - p).log2()) / (1.0 - p)
}

fn with_grammar() -> Folder {
    let folder = Folder::empty();
    folder.write("open.pcfg", OPEN);
    folder
}

fn column(rows: &Value, pointer: &str) -> Vec<Value> {
    let rows = rows.as_array().unwrap().iter();
    rows.map(|row| row.pointer(pointer).cloned().unwrap_or_default())
        .collect()
}

/// The fields of one column of a CSV file.
fn csv_column(text: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let position = reader
        .headers()
        .unwrap()
        .iter()
        .position(|own| own == name)
        .expect(name);
    reader
        .records()
        .map(|record| record.unwrap()[position].to_owned())
        .collect()
}

#[test]
fn a_grid_repeats_only_what_a_seed_affects_and_sums_it_up() {
    let folder = with_grammar();
    let config = "seed = [5, 6, 7]\nexplain = false\n[[source]]\nfile = 'open.pcfg'\nat = { p = [0.2, 0.4] }\n\
                  [[model]]\norder = 2\n[[model]]\norder = 2\nsentences = 50\n";
    folder.write("e.toml", format!("{config}{PLOT}"));
    let results = folder.json("run e.toml -o r");
    let rows = &results["models"];
    assert_eq!(
        json!(column(rows, "/settings/seed")),
        json!([null, 5, 6, 7, null, 5, 6, 7])
    );
    for (first, p, summary) in [
        (0, 0.2, &results["summary"][1]),
        (4, 0.4, &results["summary"][3]),
    ] {
        assert_eq!(rows[first]["settings"]["source_p"], p);
        assert!((rows[first]["kl"].as_f64().unwrap() - bigram_loss(p)).abs() < 1e-9);
        let per_word = bigram_loss(p) / (2.0 + 2.0 * p / (1.0 - p));
        assert!((rows[first]["kl_per_word"].as_f64().unwrap() - per_word).abs() < 1e-9);

        let [a, b, c] = [1, 2, 3].map(|run| rows[first + run]["kl_bits"].as_f64().unwrap());
        let variance = ((a - b).powi(2) + (b - c).powi(2) + (c - a).powi(2)) / 6.0;
        assert!(variance > 0.0);
        assert_eq!(summary["runs"], 3);
        assert!((summary["kl_mean_bits"].as_f64().unwrap() - (a + b + c) / 3.0).abs() < 1e-12);
        assert!((summary["kl_deviation_bits"].as_f64().unwrap() - variance.sqrt()).abs() < 1e-12);
    }
    assert_eq!(
        csv_column(&folder.read("r/comparison.csv"), "sentences")[..2],
        ["", "50"]
    );
    let points = folder.read("r/own.csv");
    let means = column(&results["summary"], "/kl_mean_bits");
    assert_eq!(
        csv_column(&points, "kl"),
        Vec::from_iter(means.iter().map(Value::to_string))
    );
    assert_eq!(csv_column(&points, "runs"), ["1", "3", "1", "3"]);
    assert!(folder.read("r/own.svg").starts_with("<svg width=\"390\""));
    assert!(
        folder
            .read("r/index.html")
            .contains("at = { p = [0.2, 0.4] }")
    );
}

#[test]
fn shards_and_threads_give_the_same_bytes_and_a_new_plot_computes_nothing() {
    let folder = with_grammar();
    let config = "seed = [1, 2]\nsamples = 100\n[[source]]\nfile = 'open.pcfg'\nat = { p = [0.2, 0.3] }\n\
                  [[source]]\nfamily = 'grammar'\nnonterminals = 2\nwords = 2\nrules = 3\nmean_length = 3\n\
                  [[model]]\norder = [1, 2]\n[[model]]\nstates = [2, 3]\nsteps = 2\n";
    folder.write("e.toml", format!("{config}{PLOT}"));
    folder.json("run e.toml -o alone --threads 1");
    for shard in [3, 1] {
        folder.json(&format!(
            "run e.toml -o shared --shard {shard}/3 --threads 2"
        ));
    }
    folder.json("run e.toml -o shared --threads 5");
    for part in ["", "/models"] {
        assert!(
            files(&folder.path(&format!("alone{part}")))
                == files(&folder.path(&format!("shared{part}")))
        );
    }

    let times = || -> Vec<_> {
        let parts = std::fs::read_dir(folder.path("alone/.parts")).unwrap();
        parts
            .map(|part| part.unwrap().metadata().unwrap().modified().unwrap())
            .collect()
    };
    let before = times();
    folder.write(
        "e.toml",
        format!("{config}[[plot]]\nx = 'states'\nfacet = 'source'\nwidth = 2\nheight = 2"),
    );
    folder.json("run e.toml -o alone");
    assert_eq!(times(), before);
    assert_eq!(
        folder.read("alone/results.json"),
        folder.read("shared/results.json")
    );
    assert!(
        folder.path("alone/kl_by_states.pdf").exists() && !folder.path("alone/own.pdf").exists()
    );
}

#[test]
fn a_failed_source_costs_only_its_rows_and_a_caveat_is_in_every_table() {
    let folder = Folder::empty();
    folder
        .write("a.pcfg", "S -> S S [2] | 'a' [2]")
        .write("b.pcfg", "S -> 'a' S [0.5] | [0.5]")
        .write("heavy.pfa", "start q\nq -> q 'a' [0.5]\nfinal q [1]")
        .write(
            "e.toml",
            "source = '?.pcfg'\n[[model]]\nfile = 'heavy.pfa'\n[[plot]]\nx = 'source'\nwidth = 2",
        );
    folder.assert_fails("run e.toml -o r", "the source a:");
    let results: Value = serde_json::from_str(&folder.read("r/results.json")).unwrap();
    assert!(
        results["sources"][0]["error"].is_string() && results["models"][0]["error"].is_string()
    );
    assert_eq!(results["models"][1]["cross_entropy_bits"], 1.0);
    for ending in ["csv", "md", "tex"] {
        assert!(
            folder
                .read(&format!("r/comparison.{ending}"))
                .contains("its figures flatter it")
        );
    }
}

#[test]
fn files_join_the_grid_by_their_paths_and_parameters() {
    let folder = with_grammar();
    let bigram = "start s\ns -> s 'a' [q]\ns -> t 'c' [1 - q]\nt -> t 'b' [p]\nfinal t [1 - p]";
    for name in ["open_1_8", "open_2_8"] {
        folder.write(&format!("{name}.pfa"), bigram);
    }
    let config = "seed = [1, 2]\n[[source]]\nfile = 'open.pcfg'\nat = { p = 0.25 }\n\
                  [[model]]\nfile = '{source}_{seed}_{hidden}.pfa'\nhidden = 8\nat = { q = [0.25, 0.5] }\n\
                  [[plot]]\nx = 'q'\nwidth = 2";
    folder.write("e.toml", config);
    let rows = &folder.json("run e.toml -o r")["models"];
    assert_eq!(rows[1]["settings"]["file"], "open_2_8.pfa");
    assert_eq!(
        json!(column(rows, "/settings/q")),
        json!([0.25, 0.25, 0.5, 0.5])
    );
    assert!((rows[0]["kl"].as_f64().unwrap() - bigram_loss(0.25)).abs() < 1e-9);
    assert!(rows[2]["kl"].as_f64() > rows[0]["kl"].as_f64());
}

#[test]
fn networks_with_one_name_are_seeds() {
    let folder = with_grammar();
    folder.json("sample open.pcfg --at p=0.3 --samples 40 -o text.txt");
    let mut config = String::from(
        "source = 'open.pcfg'\nat = { p = 0.3 }\n[[plot]]\nname = 'own'\nx = 'checkpoint'\nwidth = 2\n",
    );
    for (run, values) in [("a", [0.1, 0.2]), ("b", [0.6, 0.4])] {
        for (step, p) in [10, 20].into_iter().zip(values) {
            folder.json(&format!(
                "predict open.pcfg text.txt --at p={p} -o {run}{step}.npy --write-labels labels.txt"
            ));
        }
        config += &format!(
            "[[model]]\nname = 'net'\nlogits = '{run}{{checkpoint}}.npy'\ncheckpoints = [10, 20]\ntext = 'text.txt'\nlabels = 'labels.txt'\n"
        );
    }
    folder.write("e.toml", config);
    let results = folder.json("run e.toml -o r");
    assert_eq!(
        json!(column(&results["models"], "/settings/seed")),
        json!([1, 1, 2, 2])
    );
    assert_eq!(
        json!(column(&results["summary"], "/settings/checkpoint")),
        json!([10, 20])
    );
    assert_eq!(csv_column(&folder.read("r/own.csv"), "runs"), ["2", "2"]);
    assert_eq!(folder.json("run e.toml -o r"), results);
}

#[test]
fn a_bad_key_column_or_path_is_found_before_any_work() {
    let folder = with_grammar();
    let source = "[[source]]\nfile = 'open.pcfg'\nat = { p = [0.1, 0.2] }\n";
    let model = "[[model]]\norder = 2\n";
    let many = format!("{:?}", Vec::from_iter(1..=400));
    for (config, says) in [
        (
            format!("{source}{model}[[plot]]\nx = 'p'"),
            "did you mean `source_p`?",
        ),
        (
            format!("{source}{model}[[plot]]\nx = 'order'\ncolour = 'seed'"),
            "did you mean `color`?",
        ),
        (
            format!("{source}{model}[[plot]]\nx = 'order'\nwhere = {{ source_p = 0.3 }}"),
            "its values are 0.1, 0.2",
        ),
        (
            format!("{source}{model}[[plot]]\nx = 'order'\nname = '../x'"),
            "cannot name a plot's files",
        ),
        (
            format!("{source}{model}[[plot]]\nx = 'order'\nwidth = 0"),
            "from 1.5 to 20 inches",
        ),
        (
            format!("{source}{model}[[plot]]\nx = 'source'\nlog_x = true"),
            "cannot be logarithmic",
        ),
        (
            format!("{source}{model}[[model]]\nfile = 'm{{source_p}}.pfa'"),
            "also missing: m0.2.pfa",
        ),
        (
            format!("{source}{model}[[model]]\nfile = '{{sead}}.pfa'"),
            "did you mean `seed`?",
        ),
        (
            format!("{source}{model}backoff = '#0'"),
            "`backoff` says how to read",
        ),
        (
            format!("{}{model}", source.replace("p = ", "p = 0.1, q = ")),
            "no weight uses q",
        ),
        (
            format!("{}{model}", source.replace("p = ", "q = ")),
            "the parameter p has no value",
        ),
        (format!("seed = [1, 1]\n{source}{model}"), "listed twice"),
        (format!("source = '*.gram'\n{model}"), "no file matches"),
        (
            format!("[[source]]\nfamily = 'dyck'\nopen = [0.1, 0.6]\n{model}"),
            "below 0.5",
        ),
        (
            format!("[[source]]\nfamily = 'dyck'\nkind = 2\n{model}"),
            "did you mean `kinds`?",
        ),
        (
            format!("seed = {many}\n{source}[[model]]\nstates = {many}"),
            "320000 rows, which is past the limit",
        ),
    ] {
        folder
            .write("e.toml", config)
            .assert_fails("run e.toml -o r", says);
        assert!(!folder.path("r").exists(), "{says}");
    }
}

#[test]
fn an_infinite_loss_is_marked_in_a_plot_and_its_points_and_warned_of() {
    let folder = Folder::empty();
    let chain = |p: f64| format!("start q\nq -> q 'a' [{p}]\nfinal q [1 - {p}]");
    folder
        .write("g.pcfg", "S -> 'a' S [0.5] | [0.5]")
        .write("1.pfa", chain(0.5))
        .write("2.pfa", chain(0.0))
        .write("3.pfa", chain(0.25));
    let plots = "[[plot]]\nname = 'seeds'\nx = 'seed'\nwidth = 2";
    folder.write("e.toml", format!("source = 'g.pcfg'\nseed = [1, 2, 3]\n[[model]]\nfile = '{{seed}}.pfa'\nname = 'm'\n{plots}"));
    let warnings = String::from_utf8(folder.output("run e.toml -o r").stderr).unwrap();
    assert!(
        warnings.contains("no finite point for \"m, seed 2\" on g."),
        "{warnings}"
    );
    assert_eq!(csv_column(&folder.read("r/seeds.csv"), "kl")[1], "inf");
    assert!(folder.read("r/seeds.svg").contains("\n∞\n"));
}

#[test]
fn both_coordinates_of_a_point_are_means_over_the_same_seeds() {
    let folder = Folder::empty();
    // A unigram loses nothing on the first source. The entropy of the second is not known.
    folder
        .write("g1.pcfg", "S -> 'a' S [0.5] | [0.5]")
        .write("g2.pcfg", "S -> S S [0.3] | 'a' [0.7]")
        .write("e.toml", "source = 'g{seed}.pcfg'\nseed = [1, 2]\n[[model]]\norder = 1\n[[plot]]\nname = 'own'\nx = 'source_entropy_bits'\nwidth = 2");
    folder.json("run e.toml -o r");
    let points = folder.read("r/own.csv");
    let point =
        ["source_entropy_bits", "kl", "runs"].map(|name| csv_column(&points, name).concat());
    assert_eq!(point, ["2", "0", "1"]);
}
