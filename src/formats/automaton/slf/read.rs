//! Reading a lattice: its nodes and links, and then which nodes are its ends.

use foldhash::HashSet;

use super::fields::{self, Field, NULL_WORD, value_of};
use super::header::{Header, Size};
use super::scoring::{self, LANGUAGE, POSTERIOR, Scoring};
use crate::error::{Result, Warnings, message, option};
use crate::formats::automaton::lattice;
use crate::formats::options::ReadOptions;
use crate::formats::scales::Scales;
use crate::formats::text::{Line, Text, number};
use crate::model::{Arc, Automaton, End, StateId, WordId};
use crate::numeric::{Map, Weight};

/// Words that end a sentence, and so tell the last node from dead ends.
const CLOSING_WORDS: [&str; 3] = ["</s>", "!EXIT", "!SENT_END"];

pub(in crate::formats) fn read(
    text: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Automaton> {
    let mut scales = options.scales();
    let mut lines = text.statements().peekable();
    let header = Header::read(&mut lines)?;
    let mut reader = Reader {
        text,
        declared: header.size(text)?,
        scoring: if options.posteriors {
            None
        } else {
            Some(Scoring::new(&header, &scales)?)
        },
        automaton: lattice::empty(),
        nodes: Map::default(),
        links: Vec::new(),
        has_posteriors: false,
        has_language_scores: false,
        ends_in_node: false,
    };
    let mut fields = Vec::new();
    for line in lines {
        fields::split(&line, &mut fields)?;
        reader.add_line(&line, &fields)?;
    }
    reader.check_size(warnings)?;
    reader.add_unlisted_nodes(warnings)?;
    reader.warn_of_unused_scores(&scales, warnings);
    if options.posteriors {
        reader.condition_posteriors();
    } else {
        scales.word_penalty = scales.word_penalty.or(header.real("wdpenalty")?);
    }
    reader.finish_links(&scales)?;
    reader.automaton.starts = reader.ends(Side::Start, &header, warnings)?;
    reader.automaton.finals = reader.ends(Side::End, &header, warnings)?;
    reader.read_words_of_starts();
    let mut automaton = reader.automaton;
    lattice::number_states(&mut automaton);
    Ok(lattice::without_dead_ends(
        automaton,
        &text.place(),
        warnings,
    ))
}

struct Node {
    word: WordId,
    time: f64,
}

/// A node that has no line of its own.
const UNLISTED: Node = Node {
    word: WordId::EMPTY,
    time: 0.0,
};

/// What is kept of a link until all nodes are read, since its word may sit on a node that comes later in the file.
struct Link {
    ln_weight: f64,
    has_own_word: bool,
    line_number: u32,
}

impl Link {
    fn line<'a>(&self, text: &'a Text) -> Line<'a> {
        text.lines()
            .nth(self.line_number as usize - 1)
            .expect("the link's line was read")
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Start,
    End,
}

struct Reader<'a> {
    text: &'a Text,
    declared: Size,
    /// How a link's scores add up. `None` if the links are weighed by their posteriors.
    scoring: Option<Scoring>,
    automaton: Automaton,
    nodes: Map<StateId, Node>,
    /// The link of each arc of `automaton`.
    links: Vec<Link>,
    /// Whether any link has a posterior. It is kept up to date only while no link has a language score.
    has_posteriors: bool,
    has_language_scores: bool,
    /// Whether the last line is a node's.
    ends_in_node: bool,
}

impl Reader<'_> {
    fn add_line(&mut self, line: &Line, fields: &[Field]) -> Result<()> {
        let written_word = value_of(fields, &["W", "WORD"]);
        let word = match written_word {
            None | Some("" | NULL_WORD) => WordId::EMPTY,
            Some(word) => self.automaton.words.intern(word),
        };
        let is_link = value_of(fields, &["J"]).is_some();
        self.ends_in_node = !is_link;
        if is_link {
            if !self.has_language_scores {
                self.has_language_scores = value_of(fields, LANGUAGE).is_some();
                self.has_posteriors = self.has_posteriors || value_of(fields, POSTERIOR).is_some();
            }
            let node = |names: &[&str]| match value_of(fields, names) {
                Some(node) => number::count(node, line).map(StateId::from),
                None => Err(line.error(
                    format_args!("the link has no {}=", names[0]),
                    "a link is: J=0 S=0 E=1; the file may be cut short",
                )),
            };
            self.links.push(Link {
                ln_weight: match &self.scoring {
                    Some(scoring) => scoring.ln_weight(fields, line)?,
                    None => scoring::ln_posterior(fields, line)?,
                },
                has_own_word: written_word.is_some(),
                line_number: line.number as u32,
            });
            self.automaton.arcs.push(Arc {
                from: node(&["S", "START"])?,
                to: node(&["E", "END"])?,
                word,
                weight: Weight::ZERO,
            });
        } else if let Some(id) = value_of(fields, &["I"]) {
            let time = value_of(fields, &["t", "time"])
                .and_then(|time| time.parse().ok())
                .filter(|time: &f64| time.is_finite())
                .unwrap_or(0.0);
            let state = number::count(id, line)?.into();
            let earlier = self.nodes.insert(state, Node { word, time });
            if earlier.is_some() {
                return Err(line.error(
                    format_args!("the node {id} is defined twice"),
                    "a file holds one lattice",
                ));
            }
        } else {
            return Err(line.error(
                "expected a node, I=, or a link, J=",
                "a file holds one lattice; it may also be cut short",
            ));
        }
        Ok(())
    }

    /// Checks the numbers of nodes and links against the header. A node needs no line, so too few nodes show that the
    /// file is cut short only if its last line is a node's.
    fn check_size(&self, warnings: &mut Warnings) -> Result<()> {
        let declared = self.declared;
        let found = Size {
            nodes: self.nodes.len(),
            links: self.links.len(),
        };
        let sizes = format!(
            "the header declares {} nodes and {} links, but there are {} and {}",
            declared.nodes, declared.links, found.nodes, found.links
        );
        if found.links < declared.links || (found.nodes < declared.nodes && self.ends_in_node) {
            return Err(self.text.last_line().error(
                format_args!("the file is cut short: {sizes}"),
                "copy it again",
            ));
        }
        if found.links > declared.links || found.nodes > declared.nodes {
            warnings.push(message!("{}: {sizes}", self.text.place()));
        }
        Ok(())
    }

    /// Adds the nodes that only links mention. Their numbers must be below the declared count.
    fn add_unlisted_nodes(&mut self, warnings: &mut Warnings) -> Result<()> {
        let has_words_on_nodes = self.nodes.values().any(|node| node.word != WordId::EMPTY);
        let mut first_wordless = None;
        let mut unlisted = HashSet::default();
        for (arc, link) in self.automaton.arcs.iter().zip(&self.links) {
            for node in [arc.from, arc.to] {
                if self.nodes.contains_key(&node) {
                    continue;
                }
                if node.index() >= self.declared.nodes {
                    return Err(link.line(self.text).error(
                        format_args!("the link touches the node {}, which is missing", node.0),
                        format_args!(
                            "the header declares {} nodes, counted from 0",
                            self.declared.nodes
                        ),
                    ));
                }
                unlisted.insert(node);
                if node == arc.to && !link.has_own_word && has_words_on_nodes {
                    first_wordless.get_or_insert(link);
                }
            }
        }
        if let Some(link) = first_wordless {
            warnings.push(message!(
                "{}: the link ends at a node that has no line, so it is taken to have no word",
                link.line(self.text).place()
            ));
        }
        self.nodes
            .extend(unlisted.into_iter().map(|node| (node, UNLISTED)));
        Ok(())
    }

    fn warn_of_unused_scores(&self, scales: &Scales, warnings: &mut Warnings) {
        let path = self.text.place();
        if self.scoring.is_none() {
            if scales.acoustic_scale.is_some() || scales.lm_scale.is_some() {
                warnings.push(message!(
                    "{}: the acoustic and language-model scales do not apply to posteriors",
                    path
                ));
            }
        } else if self.has_posteriors && !self.has_language_scores {
            warnings.push(message!(
                "{}: its links have posteriors but no language scores, as pocketsphinx writes \
                 them, so the weights leave out the language model; {} gives the recogniser's own \
                 distribution",
                path,
                option("posteriors")
            ));
        }
    }

    /// Turns each link's posterior into its probability given the node that it leaves. A path's posterior is the product
    /// of those.
    fn condition_posteriors(&mut self) {
        let mut leaving = Map::<StateId, Weight>::default();
        for (arc, link) in self.automaton.arcs.iter().zip(&self.links) {
            *leaving.entry(arc.from).or_default() += Weight::from_ln(link.ln_weight);
        }
        for (arc, link) in self.automaton.arcs.iter().zip(&mut self.links) {
            if link.ln_weight.is_finite() {
                link.ln_weight -= leaving[&arc.from].ln();
            }
        }
    }

    /// Gives each arc its word and weight.
    fn finish_links(&mut self, scales: &Scales) -> Result<()> {
        let links = std::mem::take(&mut self.links);
        for (arc, link) in self.automaton.arcs.iter_mut().zip(links) {
            if !link.has_own_word {
                arc.word = self.nodes[&arc.to].word;
            }
            arc.weight = scales.weight(link.ln_weight, arc.word).ok_or_else(|| {
                link.line(self.text).error(
                    message!(
                        "the scaled score is past the limit of {} nats",
                        format_args!("{:e}", Weight::MAX_LN)
                    )
                    .with_limit(Weight::MAX_LN, "nats"),
                    "scale it down",
                )
            })?;
        }
        Ok(())
    }

    /// A node's word is read on the way into it, so a start that has a word gets a new start before it.
    fn read_words_of_starts(&mut self) {
        let mut unused = self.nodes.keys().map(|node| node.0 + 1).max().unwrap_or(0);
        unused = unused.max(self.declared.nodes as u32);
        for start in &mut self.automaton.starts {
            let word = self.nodes.get(&start.state).unwrap_or(&UNLISTED).word;
            if word == WordId::EMPTY {
                continue;
            }
            self.automaton.arcs.push(Arc {
                from: StateId(unused),
                to: start.state,
                word,
                weight: Weight::ONE,
            });
            start.state = StateId(unused);
            unused += 1;
        }
    }

    /// The start or the end of the lattice: the node that the header names, or else those of [`Self::candidate_ends`].
    fn ends(&self, side: Side, header: &Header, warnings: &mut Warnings) -> Result<Vec<End>> {
        let name = match side {
            Side::Start => "start",
            Side::End => "end",
        };
        if let Some(node) = header.count(&[name])? {
            if node >= self.declared.nodes && !self.nodes.contains_key(&StateId::from(node)) {
                return Err(header.line(name).error(
                    format_args!("the {name} node {node} is missing"),
                    "define it with I=",
                ));
            }
            return Ok(vec![lattice::unweighted(node.into())]);
        }
        let candidates = self.candidate_ends(side);
        match candidates.len() {
            0 => {
                return Err(self.text.error(format_args!(
                    "no node can be the {name}; name one with {name}= in the header"
                )));
            }
            1 => {}
            count => warnings.push(message!(
                "{}: {count} nodes could be the {name}, and all are taken",
                self.text.place()
            )),
        }
        Ok(candidates.into_iter().map(lattice::unweighted).collect())
    }

    /// The nodes that could be the start, having no way in, or the end, having no way out. Nodes with links are
    /// preferred, then for the end those after a closing word, and then the earliest or the latest in time.
    fn candidate_ends(&self, side: Side) -> Vec<StateId> {
        let mut passed = HashSet::default();
        let mut touched = HashSet::default();
        let mut closed = HashSet::default();
        for arc in self.automaton.arcs.iter().filter(|arc| arc.from != arc.to) {
            passed.insert(if side == Side::End { arc.from } else { arc.to });
            touched.insert(arc.from);
            touched.insert(arc.to);
            if side == Side::End
                && arc.word != WordId::EMPTY
                && CLOSING_WORDS.contains(&&self.automaton.words[arc.word])
            {
                closed.insert(arc.to);
            }
        }
        let mut candidates: Vec<StateId> = self
            .nodes
            .keys()
            .copied()
            .filter(|node| !passed.contains(node))
            .collect();
        for preferred in [touched, closed] {
            if candidates.iter().any(|node| preferred.contains(node)) {
                candidates.retain(|node| preferred.contains(node));
            }
        }
        let outward_time = |node: &StateId| match side {
            Side::Start => -self.nodes[node].time,
            Side::End => self.nodes[node].time,
        };
        let outermost = candidates
            .iter()
            .map(outward_time)
            .fold(f64::NEG_INFINITY, f64::max);
        candidates.retain(|node| outward_time(node) == outermost);
        candidates.sort_unstable();
        candidates
    }
}
