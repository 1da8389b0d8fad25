//! Directed graphs in compressed rows: reachability and strongly connected components.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// Items sorted into numbered groups, each in its original order: the compressed sparse row (CSR) layout.
#[doc(alias = "Csr")]
#[derive(Debug, Clone, Default)]
pub(crate) struct Groups<T> {
    /// Where each group begins in `items`, and where the last ends.
    bounds: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    /// A counting sort of `members`, each of which comes with the number of its group.
    pub fn new(count: usize, members: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        // A group is counted at `group + 2`. After the running sums, `bounds[group + 1]` is then the group's start, and
        // filling the group moves it to the group's end.
        let mut bounds = vec![0u32; count + 2];
        // Most callers nest iterators, which `for_each` turns into plain loops and `for` does not.
        members
            .clone()
            .for_each(|(group, _)| bounds[group + 2] += 1);
        for group in 2..bounds.len() {
            bounds[group] += bounds[group - 1];
        }
        let mut items = vec![T::default(); bounds[count + 1] as usize];
        members.for_each(|(group, item)| {
            items[bounds[group + 1] as usize] = item;
            bounds[group + 1] += 1;
        });
        bounds.pop();
        Self { bounds, items }
    }
}

impl<T> Groups<T> {
    pub fn empty() -> Self {
        Self {
            bounds: vec![0],
            items: Vec::new(),
        }
    }

    pub fn push(&mut self, group: impl IntoIterator<Item = T>) {
        self.items.extend(group);
        self.bounds.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn item_count(&self) -> usize {
        self.items.len()
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        self.bounds
            .windows(2)
            .map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    pub fn sort_each_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        for ends in self.bounds.windows(2) {
            self.items[ends[0] as usize..ends[1] as usize].sort_unstable_by_key(&key);
        }
    }
}

impl<T> std::ops::Index<usize> for Groups<T> {
    type Output = [T];
    #[inline]
    fn index(&self, group: usize) -> &[T] {
        &self.items[self.bounds[group] as usize..self.bounds[group + 1] as usize]
    }
}

/// An edge: the node that it leads to, and a number by which the caller finds its data.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Edge {
    pub to: u32,
    pub id: u32,
}

/// The edges out of each node.
pub(crate) type Graph = Groups<Edge>;

impl Graph {
    /// A graph from `(from, to)` pairs, whose positions become the edges' numbers.
    pub fn from_pairs(nodes: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        Self::new(
            nodes,
            pairs.enumerate().map(|(id, (from, to))| {
                (
                    from,
                    Edge {
                        to: to as u32,
                        id: id as u32,
                    },
                )
            }),
        )
    }

    pub fn reachable(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut seen = vec![false; self.len()];
        let mut stack = Vec::new();
        for root in roots {
            if !seen[root] {
                seen[root] = true;
                stack.push(root);
            }
        }
        while let Some(node) = stack.pop() {
            for to in self[node].iter().map(|edge| edge.to as usize) {
                if !seen[to] {
                    seen[to] = true;
                    stack.push(to);
                }
            }
        }
        seen
    }

    /// The strongly connected components, each after all those that it has an edge to.
    pub fn components(&self) -> Components {
        let members = match self.topological_order() {
            Some(order) => Groups {
                bounds: (0..=self.len() as u32).collect(),
                items: order,
            },
            None => self.kosaraju(),
        };
        let mut place = vec![Place::default(); self.len()];
        for (component, nodes) in members.iter().enumerate() {
            for (position, &node) in nodes.iter().enumerate() {
                place[node as usize] = Place {
                    component: component as u32,
                    position: position as u32,
                };
            }
        }
        Components { members, place }
    }

    fn kosaraju(&self) -> Groups<u32> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.len(), self.item_count());
        let mut nodes = Vec::with_capacity(self.len());
        for _ in 0..self.len() {
            nodes.push(graph.add_node(()));
        }
        // A grammar has many edges between the same two nonterminals, and one is enough.
        let mut latest_tail = vec![usize::MAX; self.len()];
        for (from, edges) in self.iter().enumerate() {
            for to in edges.iter().map(|edge| edge.to as usize) {
                if latest_tail[to] != from {
                    latest_tail[to] = from;
                    graph.add_edge(nodes[from], nodes[to], ());
                }
            }
        }
        let mut members = Groups::empty();
        for component in kosaraju_scc(&graph) {
            members.push(component.iter().rev().map(|node| node.index() as u32));
        }
        members
    }

    /// The nodes, each after all others that it has an edge to. `None` if there is a cycle other than a self-loop. This
    /// saves copying a large lattice into a petgraph graph.
    fn topological_order(&self) -> Option<Vec<u32>> {
        let others = |node: usize| {
            self[node]
                .iter()
                .map(|edge| edge.to as usize)
                .filter(move |&to| to != node)
        };
        let mut entering = vec![0u32; self.len()];
        for to in (0..self.len()).flat_map(others) {
            entering[to] += 1;
        }
        let mut order: Vec<u32> = (0..self.len() as u32)
            .filter(|&node| entering[node as usize] == 0)
            .collect();
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            for to in others(node as usize) {
                entering[to] -= 1;
                if entering[to] == 0 {
                    order.push(to as u32);
                }
            }
            next += 1;
        }
        order.reverse();
        (order.len() == self.len()).then_some(order)
    }
}

/// A partition into strongly connected components. Within one, nodes are in reverse order of a depth-first search.
#[derive(Debug, Clone)]
pub(crate) struct Components {
    pub members: Groups<u32>,
    place: Vec<Place>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Place {
    component: u32,
    position: u32,
}

impl Components {
    /// The number of the node's component.
    #[inline]
    pub fn of(&self, node: usize) -> usize {
        self.place[node].component as usize
    }

    /// The node's position among the members of its component.
    #[inline]
    pub fn position(&self, node: usize) -> usize {
        self.place[node].position as usize
    }

    /// Whether every component has just one node.
    pub fn all_single(&self) -> bool {
        self.members.len() == self.place.len()
    }
}
