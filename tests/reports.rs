//! What a report has beside its table: the built models, the explanations of their losses, and files for LaTeX.

use std::process::Command;

use crate::common::{Folder, files};
use serde_json::Value;

const MODELS: &str = "source = 'grammars/brackets.pcfg'\n\
                      [[model]]\nfile = 'grammars/brackets_last.pfa'\nfit = [false, true]\n\
                      [[model]]\nname = '../Bi gram?'\norder = 2\nunknown = 0.0\n\
                      [[model]]\nstates = 3\nsteps = 0\n";

fn written(folder: &Folder) -> Vec<String> {
    files(&folder.path("out/models")).into_keys().collect()
}

fn run(folder: &Folder, config: &str) -> Value {
    folder.write("e.toml", config).json("run e.toml -o out")
}

#[test]
fn each_built_model_is_written_in_the_chosen_format_and_has_its_rows_figures() {
    let folder = Folder::new();
    for (format, files) in [
        (
            "native",
            "bi-gram.arpa brackets-last-pfa-fitted.pfa search-3.pfa",
        ),
        (
            "fst-binary",
            "bi-gram.fst brackets-last-pfa-fitted.fst search-3.fst",
        ),
        (
            "arpa",
            "bi-gram.arpa brackets-last-pfa-fitted.pfa search-3.pfa",
        ),
        (
            "fst",
            "bi-gram.fst.txt bi-gram.syms brackets-last-pfa-fitted.fst.txt brackets-last-pfa-fitted.syms \
             search-3.fst.txt search-3.syms",
        ),
    ] {
        let results = run(&folder, &format!("model_format = '{format}'\n{MODELS}"));
        assert_eq!(written(&folder).join(" "), files);
        let rows = results["models"].as_array().unwrap();
        assert!(rows[0]["file"].is_null());
        for row in &rows[1..] {
            let file = row["file"].as_str().unwrap();
            let compare = format!("compare grammars/brackets.pcfg out/{file}");
            let bits = folder.number(&compare, "/models/0/kl_bits");
            assert!(
                (bits - row["kl_bits"].as_f64().unwrap()).abs() < 1e-4,
                "{file}"
            );
            let link = format!("href=\"{file}\"");
            assert!(folder.read("out/index.html").contains(&link), "{link}");
        }
        let warnings = results["warnings"].to_string();
        assert_eq!(warnings.contains("ARPA holds only"), format == "arpa");
    }
    let results = run(&folder, &format!("model_format = 'pfa'\n{MODELS}"));
    assert!(
        results["warnings"]
            .to_string()
            .contains("`model_format` to fst")
    );
    let results = run(
        &folder,
        &format!("write_models = false\nexplain = false\n{MODELS}"),
    );
    assert!(
        results["models"][3]["file"].is_null() && results["models"][3]["explanation"].is_null()
    );
    assert!(!folder.path("out/models").exists());
}

#[test]
fn a_model_comes_back_from_its_part_and_is_never_taken_from_its_user() {
    let folder = Folder::new();
    run(&folder, MODELS);
    let first = files(&folder.path("out/models"));
    std::fs::remove_dir_all(folder.path("out/models")).unwrap();
    let parts = files(&folder.path("out/.parts"));
    let damaged = parts.keys().find(|name| name.ends_with(".model")).unwrap();
    folder.write(&format!("out/.parts/{damaged}"), "damaged");
    run(&folder, MODELS);
    assert!(files(&folder.path("out/models")) == first);

    folder
        .write("out/models/bi-gram.arpa", "mine")
        .assert_fails("run e.toml -o out", "bi-gram.arpa");
    let reads_its_own =
        "source = 'grammars/brackets.pcfg'\n[[model]]\nfile = 'out/models/search-3.pfa'";
    run(&folder, reads_its_own);
    assert_eq!(written(&folder), ["bi-gram.arpa", "search-3.pfa"]);
}

#[test]
fn a_models_section_says_what_it_forgets() {
    let folder = Folder::new();
    folder.write("g.pcfg", "S -> '<i>' 'x' '<b>' | 'c' 'x' 'd'");
    let config = "source = 'g.pcfg'\n[[model]]\norder = [2, 3]\n[[model]]\nstates = 2\nsteps = 0";
    let results = run(&folder, config);
    let bigram = &results["models"][0]["explanation"];
    assert_eq!(bigram["examined_kl_bits"], 1.0);
    assert_eq!(bigram["prefixes"][0]["prefix"], "<i> x");
    assert_eq!(bigram["prefixes"][0]["weighted_kl_bits"], 0.5);
    assert_eq!(results["models"][1]["explanation"]["examined_kl_bits"], 0.0);
    assert!(results["models"][2]["explanation"]["states"][1]["visits"].is_f64());
    let page = folder.read("out/index.html");
    assert!(page.contains("&lt;i&gt; x") && !page.contains("<i> x"));
    for part in ["<mark><bdi>d<", "It loses nothing", "typical prefixes"] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn a_character_that_no_font_has_is_a_warning_of_the_run_and_not_of_the_report() {
    let folder = Folder::new();
    folder.write(
        "e.toml",
        "source = 'grammars/brackets.pcfg'\n[[model]]\nname = \"a\\uFDD0\"\norder = 1",
    );
    let output = folder.output("run e.toml -o out");
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("U+FDD0"));
    assert!(!folder.read("out/results.json").contains("U+FDD0"));
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn latex_sets_the_table_and_a_plot() {
    let folder = Folder::new();
    // An estimate, a bound, infinity, a failure, and every character that means something to TeX.
    folder.write(
        "e.toml",
        r#"source = 'grammars/english.pcfg'
           samples = 100
           [[model]]
           name = 'bigram & 5% $#_{}\~^<>|" é'
           order = 2
           [[model]]
           name = '[*] brackets'
           file = ['grammars/brackets_last.pfa', 'absent_file.pfa']"#,
    );
    folder.assert_fails("run e.toml -o estimated", "absent_file.pfa");
    run(
        &folder,
        "source = 'grammars/english.pcfg'\n[[model]]\norder = 1",
    );
    folder.write(
        "paper.tex",
        r"\documentclass{article} \usepackage{graphicx} \pdfpagewidth=60cm
          \begin{document}
          \input{estimated/comparison} \par \input{out/comparison} \par
          \includegraphics[width=\linewidth]{estimated/loss_by_arcs}
          \end{document}",
    );
    let tool = |program: &str, arguments: [&str; 2]| {
        let mut command = Command::new(program);
        let output = command
            .args(arguments)
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{text}");
        text
    };
    tool("pdflatex", ["-interaction=nonstopmode", "paper.tex"]);
    let text = tool("pdftotext", ["paper.pdf", "-"]);
    for part in [
        "bigram & 5%",
        "[*] brackets",
        "36.5905",
        "±",
        "≥",
        "∞",
        "best trade-off",
    ] {
        assert!(text.contains(part), "{part} is not in {text}");
    }
}
