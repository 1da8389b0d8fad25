"""The one rule: a command is a function, its flags are keywords, and its JSON keys are attributes."""

import inspect
import keyword
import math
import re

import numpy as np
import pytest

import gramata

ENGLISH, SENTENCES = "grammars/english.pcfg", "grammars/english_sentences.txt"
BRACKETS, SHALLOW = "grammars/brackets.pcfg", "grammars/brackets_shallow.pfa"
FRAMES, LABELS, WORDS = "grammars/frames.csv", "grammars/frames_labels.txt", "grammars/frames_words.txt"

pytestmark = pytest.mark.filterwarnings("ignore::gramata.GramataWarning")


def attribute(key):
    return key + "_" * keyword.iskeyword(key)


def test_every_command_is_a_function_that_takes_its_flags(program):
    def commands(prefix):
        listed = re.findall(r"^  ([a-z]+)  +[A-Z]", program(f"{prefix} --help"), re.MULTILINE)
        return [f"{prefix} {name}".strip() for name in listed if name not in ("help", "completions", "train")]

    everything = commands("") + commands("train")
    assert len(everything) >= 25
    for command in everything:
        function = getattr(gramata, command.replace(" ", "_"))
        *named, others = inspect.signature(function).parameters.values()
        shared = function.__globals__[others.annotation.removeprefix("Unpack[").removesuffix("]")]
        keywords = {parameter.name for parameter in named} | shared.__optional_keys__
        flags = set(re.findall(r"^ +(?:-\w, )?--([a-z0-9-]+)", program(f"{command} --help"), re.MULTILINE))
        assert "threads" in flags
        assert {attribute(flag.replace("-", "_")) for flag in flags - {"json", "help"}} <= keywords, command


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        for key, value in theirs.items():
            assert_same(ours[key] if isinstance(ours, dict) else getattr(ours, attribute(key)), value)
    elif isinstance(theirs, list):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    elif theirs in ("inf", "-inf"):
        assert ours == float(theirs)
    else:
        assert ours == theirs or (theirs is None and math.isnan(ours))


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (f"inspect {BRACKETS} --exact", lambda: gramata.inspect(BRACKETS, exact=True)),
        (f"inspect {BRACKETS} {SHALLOW}", lambda: gramata.inspect(BRACKETS, SHALLOW)),
        ("inspect grammars/utterance.slf --scale 0.1", lambda: gramata.inspect("grammars/utterance.slf", scale=0.1)),
        (f"counts {BRACKETS} --exact", lambda: gramata.counts(BRACKETS, exact=True)),
        (f"counts {BRACKETS} {SHALLOW}", lambda: gramata.counts(BRACKETS, SHALLOW)),
        (f"compare {BRACKETS} {SHALLOW} --samples 50", lambda: gramata.compare(BRACKETS, SHALLOW, samples=50)),
        (
            f"score {ENGLISH} {SENTENCES} --trees --derivations",
            lambda: gramata.score(ENGLISH, SENTENCES, trees=True, derivations=True),
        ),
        (f"predict {ENGLISH} {SENTENCES} --top 2", lambda: gramata.predict(ENGLISH, SENTENCES, top=2)),
        (f"predict {BRACKETS} {SENTENCES}", lambda: gramata.predict(BRACKETS, SENTENCES)),
        (
            f"decode {FRAMES} --labels {LABELS} --regex (?<x>c..).* --top 2",
            lambda: gramata.decode(FRAMES, LABELS, regex="(?<x>c..).*", top=2),
        ),
        (
            f"spot {WORDS} {FRAMES} --labels {LABELS} --every",
            lambda: gramata.spot(WORDS, FRAMES, LABELS, every=True),
        ),
        (
            "evaluate grammars/wave.fa --at x=0.5,y=2 --hessian",
            lambda: gramata.evaluate("grammars/wave.fa", {"x": 0.5, "y": 2}, hessian=True),
        ),
        (
            "train functional grammars/tags_right.fa --denominator grammars/tags_all.fa",
            lambda: gramata.train("functional", "grammars/tags_right.fa", denominator="grammars/tags_all.fa"),
        ),
    ],
)
def test_results_have_the_programs_keys_and_values(program, command, call):
    assert_same(call(), program(command))


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (
            f"approximate {ENGLISH} --order 2 --arcs 300 --to arpa",
            lambda **out: gramata.approximate(ENGLISH, order=2, arcs=300, to="arpa", **out),
        ),
        (
            f"approximate {BRACKETS} --method strongly-regular",
            lambda **out: gramata.approximate(BRACKETS, method="strongly_regular", **out),
        ),
        (f"fit {BRACKETS} {SHALLOW}", lambda **out: gramata.fit(BRACKETS, SHALLOW, **out)),
        (f"normalize {ENGLISH} --mean-length 12", lambda **out: gramata.normalize(ENGLISH, mean_length=12, **out)),
        (f"intersect {BRACKETS} {SHALLOW}", lambda **out: gramata.intersect(BRACKETS, SHALLOW, **out)),
        (f"convert {ENGLISH} --to jsgf", lambda **out: gramata.convert(ENGLISH, to="jsgf", **out)),
        (
            f"sample {ENGLISH} --length 5..7 --trees",
            lambda **out: gramata.sample(ENGLISH, length=range(5, 8), trees=True, **out),
        ),
        (
            "induce grammars/trees.ptb --terminals tags",
            lambda **out: gramata.induce("grammars/trees.ptb", terminals="tags", **out),
        ),
        (
            f"train grammar {ENGLISH} {SENTENCES} --prior 1",
            lambda **out: gramata.train_grammar(ENGLISH, SENTENCES, prior=1, **out),
        ),
        ("train crf grammars/tagged.tsv", lambda **out: gramata.train_crf("grammars/tagged.tsv", **out)),
        (
            "train hmm grammars/tagged.tsv --states 3",
            lambda **out: gramata.train_hmm("grammars/tagged.tsv", states=3, **out),
        ),
        ("train corrector grammars/misread.tsv", lambda **out: gramata.train_corrector("grammars/misread.tsv", **out)),
        ("derive grammars/wave.fa --by x", lambda **out: gramata.derive("grammars/wave.fa", by="x", **out)),
    ],
)
def test_files_are_the_programs_byte_for_byte(program, folder, command, call):
    figures = program(f"{command} -o out")
    theirs = (folder / "out").read_bytes()
    (folder / "out").unlink()
    result = call(output="out")
    assert (folder / "out").read_bytes() == theirs
    del figures["output"]
    for key, value in figures.items():
        is_listed = isinstance(result, gramata.Model) and key in ("rules", "arcs", "ngrams")
        assert_same(getattr(result.size if is_listed else result, key), value)


def test_taggers_and_correctors_take_lists(folder):
    tagger = gramata.train_crf([[("the", "DET"), ("dog", "NOUN")], [("a", "DET"), ("cat", "NOUN")]])
    assert tagger.tag([["a", "dog"], "the cat"]).tags == [["DET", "NOUN"]] * 2
    assert gramata.tag(tagger, [[("a", "DET"), ("dog", "DET")]]).accuracy == 0.5
    pairs = [line.split("\t") for line in (folder / "grammars/misread.tsv").read_text().splitlines() if line]
    assert gramata.correct(gramata.train_corrector(pairs), ["tbe rnan"]).lines == ["the man"]


def test_a_report_has_its_results_and_shows_its_page(folder):
    config = folder / "e.toml"
    models = "[[model]]\norder = 1\n[[model]]\nstates = 2\n[[model]]\nfile = 'absent.pfa'\n"
    config.write_text(f"source = '{BRACKETS}'\n{models}")
    with pytest.warns(gramata.GramataWarning, match="absent.pfa"):
        report = gramata.run(config, output="report")
    assert_same(report, report.to_dict())
    assert list(report.to_pandas()["name"]) == ["1-gram", "search 2", "absent.pfa"]
    searched = report.models[1]
    assert gramata.inspect(report.folder / searched.file).states == len(searched.explanation.states) == 2
    assert searched.explanation.prefixes[0].weighted_kl_bits > 0
    assert "&lt;svg" in report._repr_html_()
    assert gramata.example("demo").config.exists()


def test_tables_become_frames(nested):
    frame = gramata.score(nested, [["c"], "a c"]).to_pandas()
    assert np.allclose(frame["log2_probability"], [math.log2(0.6), -math.inf])
    assert list(gramata.predict(nested, ["a c b"]).to_pandas()["word"]) == ["a", "c", "b", "</s>"]
    assert np.allclose(gramata.counts(nested).to_pandas()["count"], [2 / 3, 1])
    assert gramata.inspect(nested).to_pandas()["rules"][0] == 2
    by_order = {f"n={order}": gramata.approximate(nested, order=order) for order in (1, 2)}
    assert list(gramata.compare(nested, by_order).to_pandas()["name"]) == ["n=1", "n=2"]


def test_users_text_stays_text_in_notebooks():
    grammar = gramata.parse("S -> '<script>' [1]", "<script>")
    unigram = gramata.approximate(grammar, order=1)
    for shown in (grammar, unigram, gramata.compare(grammar, unigram), gramata.score(grammar, ["<script>"])):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


def test_errors_and_warnings_have_their_places_and_options_as_data(tmp_path):
    with pytest.raises(FileNotFoundError) as missing:
        gramata.read(tmp_path / "absent.pcfg")
    assert isinstance(missing.value, gramata.FileError)
    assert missing.value.path == tmp_path / "absent.pcfg"

    broken = tmp_path / "broken.pcfg"
    broken.write_text("S -> 'a'\nS -> 'b\n")
    with pytest.raises(gramata.FormatError) as malformed:
        gramata.read(broken)
    assert (malformed.value.path, malformed.value.line) == (broken, 2)

    with pytest.raises(gramata.TooLargeError) as refused:
        gramata.approximate(gramata.parse("S -> 'a' S 'b' [0.4] | 'c' [0.6]"), depth=9, max_states=5)
    assert (refused.value.limit, refused.value.limit_unit) == (5, "states")
    assert "max_states" in refused.value.options


def test_a_study_runs_from_a_dictionary_with_models_and_gives_a_tidy_frame(tmp_path):
    dyck = gramata.generate("dyck", kinds=2, depth=1)
    nested = gramata.parse("S -> 'a' S 'b' [p] | 'c' [1 - p]", at={"p": 0.25}).named('nested "1"')
    config = {
        "source": [dyck, nested],
        "seed": range(2),
        "explain": False,
        "model": [
            {"order": np.array([1, 2])},
            {"order": 2, "sentences": 20},
            {"file": gramata.approximate(dyck, order=2)},
        ],
        "plot": {"x": "order", "facet": "source", "title": None},
    }
    report = gramata.run(config, output=tmp_path)
    frame = report.to_pandas()
    assert list(frame["source"].unique()) == ["dyck", 'nested "1"']
    assert [str(frame[column].dtype) for column in ("order", "seed", "kl")] == ["Int64", "Int64", "float64"]
    assert list(frame["seed"].isna()[:5]) == [True, True, False, False, True]
    assert list(frame["kl"][frame["method"] == "file"]) == [0, math.inf]
    assert list(report.to_pandas("summary")["runs"][:4]) == [1, 1, 2, 1]
    assert report.source is None and report.sources[1].settings["source"] == 'nested "1"'
    assert (tmp_path / "kl_by_order.png").exists()
    with pytest.raises(gramata.Error, match="did you mean `order`"):
        gramata.run({"source": dyck, "model": {"oder": 2}}, output=tmp_path)
