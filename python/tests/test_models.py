"""Models from data, and back."""

import math
import pickle

import nltk
import numpy as np
import pytest

import gramata


def bits(model, sentence):
    return gramata.score(model, [sentence]).sentences[0].log2_probability


def test_a_word_may_have_a_nonterminals_name():
    grammar = gramata.Model.from_rules([("S", [gramata.Word("S"), "S"], 0.25), ("S", [], 0.75)])
    assert bits(gramata.Model.from_rules(grammar.rules), "S S") == pytest.approx(math.log2(0.75 / 16))


def test_an_automaton_is_walked_and_built_again(english):
    bigram = gramata.approximate(english, order=2)
    again = gramata.Model.from_arcs(bigram.starts, bigram.arcs, bigram.finals)
    assert gramata.compare(english, again).cross_entropy_bits == pytest.approx(bigram.cross_entropy_bits)
    assert len(gramata.approximate(english, order=1, to="arpa").ngrams) == len(english.words) + 2


def test_final_states_may_be_a_list_and_a_state_may_be_a_tuple():
    arcs = [("p", "q", "a", 0.5), ("p", "r", "b", 0.5)]
    assert gramata.Model.from_arcs("p", arcs, ["q", "r"]).finals == {"q": 1, "r": 1}
    assert gramata.Model.from_arcs((0, 0), [((0, 0), (0, 1), "a", 1)], (0, 1)).finals == {"(0, 1)": 1}


def test_nltk_agrees_on_the_best_tree_in_both_directions(english):
    theirs = english.to_nltk()
    for sentence in gramata.sample(english, 5, length=7):
        [tree] = nltk.ViterbiParser(theirs).parse(sentence)
        ours = gramata.score(theirs, [sentence], trees=True).sentences[0]
        assert ours.tree_log2_probability == pytest.approx(tree.logprob())
        assert nltk.Tree.fromstring(ours.tree).leaves() == sentence
    with pytest.raises(gramata.InvalidError, match="normalize"):
        gramata.parse("S -> 'a' [0.5]").to_nltk()


def test_a_grammar_without_weights_stays_one_through_nltk_and_pickle():
    grammar = pickle.loads(pickle.dumps(gramata.Model.from_nltk(nltk.CFG.fromstring("S -> S S | 'a'"))))
    with pytest.warns(gramata.GramataWarning, match="no weights"):
        assert gramata.approximate(grammar, order=1).cross_entropy_bits < math.inf


@pytest.mark.filterwarnings("ignore:.*both words and nodes")
def test_trees_may_be_nltks_or_those_that_were_drawn(nested):
    drawn = gramata.sample(nested, 2000, trees=True)
    induced = gramata.induce(drawn.trees)
    assert induced.trees == 2000
    assert 2 ** bits(induced, "c") == pytest.approx(0.6, abs=0.05)
    assert gramata.induce([nltk.Tree.fromstring(tree) for tree in drawn.trees]).rules == induced.rules


@pytest.mark.parametrize("form", [np.asarray, np.log, np.asfortranarray])
def test_rule_tensors_give_the_inside_algorithms_probability(form):
    rng = np.random.default_rng(0)
    root = rng.dirichlet(np.ones(6))
    binary = rng.dirichlet(np.ones(18 * 18), 6).reshape(6, 18, 18)
    lexical = rng.dirichlet(np.ones(5), 12)
    sentence = [3, 0, 4, 4, 1]

    def inside(words):
        if len(words) == 1:
            return np.concatenate([np.zeros(6), lexical[:, words[0]]])
        pairs = sum(np.outer(inside(words[:split]), inside(words[split:])) for split in range(1, len(words)))
        return np.concatenate([np.einsum("abc,bc->a", binary, pairs), np.zeros(12)])

    grammar = gramata.Model.from_tensors(form(root), form(binary), form(lexical))
    assert bits(grammar, list(map(str, sentence))) == pytest.approx(np.log2(root @ inside(sentence)[:6]), rel=1e-12)


@pytest.mark.parametrize(
    ("error", "cause", "call"),
    [
        (gramata.FormatError, r"\[x\]", lambda _: gramata.parse("S -> 'a' [x]")),
        (gramata.FileError, "absent", lambda _: gramata.read("absent.pcfg")),
        (gramata.DivergentError, "diverges", lambda _: gramata.sample(gramata.parse("S -> S S [1] | 'a' [1]"))),
        (
            gramata.AmbiguousError,
            "two paths",
            lambda g: gramata.compare(g, gramata.parse("start s\ns -> s 'c'\ns -> s 'c'\nfinal s")),
        ),
        (gramata.TooLargeError, "limit", lambda g: gramata.sample(g, 10**6, memory_limit=1e6)),
        (gramata.InvalidError, "`order`", lambda g: gramata.approximate(g, order=-1)),
        (gramata.InvalidError, "one of ngram", lambda g: gramata.approximate(g, method="magic")),
        (gramata.InvalidError, "reading a file", lambda g: gramata.inspect(g, start="T")),
        (gramata.InvalidError, "each rule", lambda _: gramata.Model.from_rules([])),
        (gramata.InvalidError, "binary rules", lambda _: gramata.Model.from_tensors([1], np.ones((1, 3, 3)), [[1]])),
        (gramata.FileError, "in a list", lambda g: gramata.score(g, "a c b")),
        (
            gramata.InvalidError,
            "order of their columns",
            lambda g: gramata.compare(g, np.ones((2, 2)), text=["c"], labels={"c", "</s>"}),
        ),
        (TypeError, "as strings", lambda g: gramata.score(g, [[1, 2]])),
        (TypeError, "oder", lambda g: gramata.approximate(g, oder=2)),
    ],
)
def test_faults_are_named(nested, error, cause, call):
    with pytest.raises(error, match=cause):
        call(nested)


def test_a_tokenisers_dictionary_numbers_the_lexical_columns():
    grammar = gramata.Model.from_tensors([1], [[[0, 0], [0, 1]]], [[0.75, 0.25]], words={"y": 1, "x": 0})
    assert bits(grammar, "y y") == -4


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(gramata.GramataWarning, match="MISSING") as caught:
        gramata.parse("S -> 'a' [0.5] | MISSING [0.5]")
    assert caught[0].filename == __file__
