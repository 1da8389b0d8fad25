//! `gramata run`: the same bytes however the work is divided, and reports that are safe to open.

use crate::common::{Folder, files};

const CONFIG: &str = "source = 'grammars/arithmetic.pcfg'\nsamples = 200\n\
                      [[model]]\nfile = ['grammars/arithmetic_flat.pfa', 'grammars/brackets_shallow.pfa']\n\
                      [[model]]\norder = [1, 2, 3]\n[[model]]\nstates = [3, 6]\nsteps = 2\n";

#[test]
fn threads_shards_at_one_time_and_a_kill_all_give_the_same_bytes() {
    let folder = Folder::new();
    folder
        .write("e.toml", CONFIG)
        .json("run e.toml -o whole --threads 1");
    let start = |arguments: &str| {
        folder
            .command(arguments)
            .stdout(std::process::Stdio::null())
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap()
    };
    for mut shard in
        [1, 2, 3, 3].map(|index| start(&format!("run e.toml -o sharded --shard {index}/3")))
    {
        assert!(shard.wait().unwrap().success());
    }
    assert!(!folder.path("sharded/index.html").exists());
    assert_eq!(
        files(&folder.path("sharded/.parts")),
        files(&folder.path("whole/.parts"))
    );

    let mut killed = start("run e.toml -o resumed");
    while !folder.path("resumed/.parts").exists() && killed.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    killed.kill().and_then(|()| killed.wait()).unwrap();
    for name in ["sharded", "resumed"] {
        folder.json(&format!("run e.toml -o {name} --threads 3"));
        assert!(
            files(&folder.path(name)) == files(&folder.path("whole")),
            "{name}"
        );
        let models = files(&folder.path(name).join("models"));
        assert!(models.len() == 5 && models == files(&folder.path("whole/models")));
    }
}

#[test]
fn a_kept_model_is_used_until_its_input_changes_or_it_is_damaged() {
    let folder = Folder::new();
    folder
        .write("e.toml", "source = 'g.pcfg'\n[[model]]\nfile = 'm.pfa'")
        .write("g.pcfg", "S -> 'a'")
        .write("m.pfa", "start p\np -> q 'a' [1/2]\nfinal q");
    let bits = || folder.number("run e.toml -o out", "/models/0/cross_entropy_bits");
    assert_eq!(bits(), 1.0);
    let part = format!(
        "out/.parts/{}",
        files(&folder.path("out/.parts"))
            .into_keys()
            .next()
            .unwrap()
    );
    let written = || folder.path(&part).metadata().unwrap().modified().unwrap();
    let first = written();
    assert_eq!((bits(), written()), (1.0, first));
    folder.write(
        &part,
        folder
            .read(&part)
            .replace("\"cross_entropy_bits\":1.0", "\"cross_entropy_bits\":7.0"),
    );
    assert_eq!(bits(), 1.0);
    folder.write(
        "m.pfa",
        "start p\np -> q 'a' [1/4]\nq -> q 'a' [1/2]\nfinal q [1/2]",
    );
    assert_eq!(bits(), 3.0);
    folder.write("g.pcfg", "S -> 'a' 'a'");
    assert_eq!(bits(), 4.0);
}

#[test]
fn a_failed_model_is_a_row_and_users_text_stays_text() {
    let folder = Folder::new();
    folder.write("g.pcfg", "S -> '<script>' | '&'");
    folder.write("e.toml", "title = '<script>'\nsource = 'g.pcfg'\n[[model]]\nfile = 'missing.pfa'\n[[model]]\nname = '=1+1 <script> 5% _'\norder = 2");
    folder.assert_fails("run e.toml", "missing.pfa");
    assert!(
        folder
            .read("reports/e/comparison.md")
            .contains("failed: missing.pfa")
    );
    // The page has one script of its own, which sorts its tables.
    for (name, scripts) in [("index.html", 1), ("loss.svg", 0), ("models.svg", 0)] {
        let text = folder.read(&format!("reports/e/{name}"));
        assert_eq!(text.matches("<script").count(), scripts, "{name}");
        assert!(text.contains("&lt;script"), "{name}");
    }
    assert!(
        folder.read("reports/e/comparison.csv").contains("\n'=1+1")
            && folder.read("reports/e/comparison.tex").contains("5\\% \\_")
    );
    folder
        .write("e.toml", "source = 'g.pcfg'\n[[model]]\noder = 2")
        .assert_fails("run e.toml", "did you mean `order`");
}

#[test]
fn a_run_replaces_or_removes_only_what_a_run_wrote() {
    let folder = Folder::new();
    folder.write(
        "e.toml",
        "source = 'grammars/brackets.pcfg'\n[[model]]\norder = 1",
    );
    folder.write(
        "l.toml",
        "kind = 'lattices'\nstates = [10]\nscales = [1.0]\nspreads = [1.0]",
    );
    std::fs::create_dir(folder.path("out")).unwrap();
    for name in ["index.html", "results.json", "loss.png", "comparison.csv"]
        .map(|name| format!("out/{name}"))
    {
        folder
            .write(&name, "mine")
            .assert_fails("run e.toml -o out", &name[4..]);
        assert_eq!(files(&folder.path("out")).len(), 1);
        assert_eq!(folder.read(&name), "mine");
        std::fs::remove_file(folder.path(&name)).unwrap();
    }
    folder.write("out/notes.svg", "<svg/>");
    // The second round removes the manifest, to imitate a report of the first release.
    for is_released in [false, true] {
        folder.json("run e.toml -o out");
        if is_released {
            std::fs::remove_file(folder.path("out/.files.json")).unwrap();
        }
        folder.json("run l.toml -o out");
        assert!(
            ["loss.png", "loss.svg", "comparison.tex"]
                .iter()
                .all(|name| !folder.path("out").join(name).exists())
        );
        assert!(folder.path("out/scale.png").exists() && folder.path("out/notes.svg").exists());
    }
    folder
        .write("out/index.html", folder.read("out/index.html") + "my note")
        .assert_fails("run l.toml -o out", "index.html");
}

#[test]
fn checkpoints_become_a_curve_beside_the_automata() {
    let folder = Folder::new();
    folder.json("sample grammars/arithmetic.pcfg --samples 400 -o text.txt");
    folder.json("approximate grammars/arithmetic.pcfg --order 2 -o 2.pfa");
    folder.json("normalize 2.pfa --scale 1.5 -o 1.pfa");
    for name in [1, 2] {
        folder.json(&format!(
            "predict {name}.pfa text.txt -o {name}.npy --write-labels {name}.txt"
        ));
    }
    assert_eq!(folder.read("1.txt"), folder.read("2.txt"));
    let config = "source = 'grammars/arithmetic.pcfg'\n[[model]]\nfile = ['1.pfa', '2.pfa']\n\
                  [[model]]\nlogits = ['1.npy', '2.npy']\ncheckpoints = [10, 20]\ntext = 'text.txt'\nlabels = '1.txt'\n";
    let results = folder.write("e.toml", config).json("run e.toml -o report");
    let figure = |row: usize, key: &str| results["models"][row][key].as_f64().unwrap();
    for row in [0, 1] {
        let error = figure(row + 2, "kl_estimate_bits") - figure(row, "kl_bits");
        assert!(error.abs() < 4.0 * figure(row + 2, "kl_standard_error_bits"));
    }
    assert!(folder.read("report/training.svg").contains("2.pfa"));
    assert!(folder.read("report/positions.svg").contains("2.npy"));
    folder.write("e.toml", config.replace("10, 20", "10"));
    folder.assert_fails("run e.toml", "a number for each of the 2 files");
}

#[test]
fn the_starter_runs_in_shards_and_its_result_is_the_report() {
    fn is_send_and_sync(_: &(impl Send + Sync)) {}
    let scratch = tempfile::tempdir().unwrap();
    let starter = gramata::example(scratch.path()).unwrap();
    let folder = scratch.path().join("report");
    let mut warnings = gramata::Warnings::default();
    let mut options = gramata::RunOptions::default();
    options.output = Some(folder.clone());
    options.shard = Some(gramata::Shard::new(2, 3).unwrap());
    let part = gramata::run(starter.config(), &options, &mut warnings).unwrap();
    assert_eq!(part.models.len(), 2);
    assert!(part.page.is_none() && !folder.join("index.html").exists());

    options.shard = None;
    let whole = gramata::run(starter.config(), &options, &mut warnings).unwrap();
    is_send_and_sync(&whole);
    assert_eq!(whole.models.len(), 6);
    assert_eq!(whole.models[4].name, part.models[1].name);
    assert!(whole.source.is_some() && whole.failures.is_empty());
    let written = std::fs::read_to_string(folder.join("results.json")).unwrap();
    assert_eq!(whole.json(), written);
    assert_eq!(
        serde_json::to_string_pretty(&whole).unwrap(),
        written.trim_end()
    );
    assert!(whole.page.unwrap().is_file());
}
