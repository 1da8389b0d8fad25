//! OpenFst's binary files.

use rand::Rng;

use super::{language, respelt, there_and_back};
use crate::error::{Result, Warnings};
use crate::formats::automaton::openfst::{FstType, Labelled, write_binary};
use crate::formats::read::ModelFile;
use crate::model::{Body, Model};
use crate::testing::*;
use crate::{Format, ReadOptions};

const TYPES: [FstType; 2] = [FstType::Vector, FstType::Const];
/// The relative error allowed in a sentence's weight, since the files hold costs in single precision.
const TOLERANCE: f64 = 1e-5;

fn read(bytes: &[u8]) -> Result<Model> {
    let file = ModelFile {
        path: "a.fst".into(),
        folder: "".into(),
        bytes: bytes.to_vec(),
    };
    file.model(&ReadOptions::default(), &mut Warnings::default())
}

fn sample(fst_type: FstType) -> Vec<u8> {
    let automaton =
        automaton("start p\np -> p 'a' [0.5]\np -> q 'b' [0.25]\np -> q [0.25]\nfinal q");
    write_binary(
        &Labelled::of_automaton(&automaton, &mut Warnings::default()),
        fst_type,
    )
}

fn assert_nearly_same_language(got: &Model, want: &Model) {
    let got = language(got);
    let want = language(want);
    assert_eq!(got.len(), want.len());
    for (sentence, weight) in &want {
        assert!(
            (got[sentence] / weight - 1.0).abs() < TOLERANCE,
            "{sentence}"
        );
    }
}

#[test]
fn automata_and_backoff_models_round_trip() {
    for seed in 0..25 {
        let mut rng = rng(seed);
        let mut automaton = random_automaton(&mut rng, 4);
        automaton.words = respelt(&automaton.words, seed);
        let automaton = Model::new("a", Body::Automaton(automaton));
        let ngrams = random_ngrams(&mut rng, 2 + seed as usize % 2);
        for format in [None, Some(Format::FstConst)] {
            assert_nearly_same_language(&there_and_back(&automaton, "a.fst", format), &automaton);
            let again = there_and_back(&of_ngrams(&ngrams), "G.fst.gz", format);
            assert_eq!(again.kind(), "ngram");
            assert_nearly_same_language(&again, &expanded(&ngrams));
        }
    }
}

#[test]
fn a_file_that_is_cut_short_or_runs_on_is_refused() {
    for fst_type in TYPES {
        let bytes = sample(fst_type);
        assert!(read(&bytes).is_ok());
        for length in 0..bytes.len() {
            assert!(read(&bytes[..length]).is_err(), "{length}");
        }
        assert!(read(&[&bytes[..], &[0]].concat()).is_err());
    }
}

#[test]
fn counts_that_lie_are_refused() {
    for fst_type in TYPES {
        let bytes = sample(fst_type);
        let after = |name: &[u8]| memchr::memmem::find(&bytes, name).unwrap() + name.len();
        // After the arc type come the version, the flags, the properties and the start.
        let states = after(b"standard") + 4 + 4 + 8 + 8;
        // After a table's name comes its first free number.
        let symbols = after(b"words") + 8;
        let arcs = match fst_type {
            // The second state has no arcs, and their count ends the file.
            FstType::Vector => bytes.len() - 8,
            FstType::Const => states + 8,
        };
        for place in [states, symbols, arcs] {
            for lie in [1, 5, 1 << 31, i64::MAX, i64::MIN] {
                let mut lying = bytes.clone();
                lying[place..place + 8].copy_from_slice(&lie.to_le_bytes());
                let message = read(&lying).unwrap_err().to_string();
                assert!(message.starts_with("a.fst: at byte"), "{message}");
            }
        }
    }
}

#[test]
fn mutated_bytes_give_results_or_errors_and_never_a_panic() {
    let mut rng = rng(0);
    let samples = TYPES.map(sample);
    let mut accepted = 0;
    let mut refused = 0;
    for sample in samples.iter().cycle().take(10_000) {
        let mut bytes = sample.clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..bytes.len());
            bytes[at] = [0, 1, 2, 0x7f, 0x80, 0xff, rng.random()][rng.random_range(0..7)];
        }
        match read(&bytes).and_then(|model| crate::inspect(&model, &mut Warnings::default())) {
            Ok(_) => accepted += 1,
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > 1000 && refused > 1000);
}

#[test]
fn other_binary_formats_are_named_with_the_way_forward() {
    let kaldi_lattice = b"\xd6\xfd\xb2\x7e\x06\0\0\0vector\x10\0\0\0compactlattice44";
    for (bytes, command) in [
        (&kaldi_lattice[..], "lattice-copy"),
        (&[b"utt1 ", &kaldi_lattice[..]].concat(), "lattice-copy"),
        (b"utt1 \0B\x04\x01", "lattice-copy"),
        (
            b"\xd6\xfd\xb2\x7e\x05\0\0\0ngram\x08\0\0\0standard",
            "fstprint",
        ),
        (b"\x5c\xf3\xb2\x7e\x01\0\0\0", "farextract"),
        (b"HFST\0\x2e\0\0version", "hfst-fst2txt"),
        (b"##foma-net 1.0##\n", "write att"),
    ] {
        let message = read(bytes).unwrap_err().to_string();
        assert!(message.contains(command), "{message}");
    }
}
