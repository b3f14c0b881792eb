//! The individuals and values that facts are about, and which of them have been merged.

use std::{ops::Index, sync::Arc};

use owlplan_values::{Value, is_literal};
use rustc_hash::FxHashMap;

use super::{Meaning, Premises, StepId, Symbol, equality::Merge};

pub(crate) type Element = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// An IRI or a blank node, in N-Triples syntax. Two with different identities differ.
    Individual {
        text: Arc<str>,
        identity: Option<u64>,
    },
    /// The first spelling that was met, and the value if that is valid.
    Literal(Arc<str>, Option<Arc<Value>>),
    Implied(Witness),
    /// The individual that there is at least.
    Someone,
    /// The number of an axiom, and a place in its list of different individuals.
    Place(Option<u32>, u32),
}

/// What tells one implied individual or value from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Witness {
    /// What it is implied for, and its number among those that this asks for.
    pub need: Symbol,
    pub number: u32,
    pub owner: Owner,
    pub is_value: bool,
}

impl Witness {
    /// Its parent, unless it is shared.
    pub fn parent(self) -> Option<Element> {
        if let Owner::Parent(parent) = self.owner { Some(parent) } else { None }
    }
}

/// Whom it serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    All,
    /// The descendants of an element whose depth has this remainder.
    Below(Element, u8),
    Parent(Element),
}

struct Node {
    kind: Kind,
    /// Itself, or one that is nearer to the root of its set.
    parent: Element,
    /// For a root, the size of its set, and a member whose name tells it from other sets.
    size: u32,
    name: Option<Element>,
    /// The merges make a forest. This is its neighbour towards a root of that, and their merge.
    link: Option<(Element, StepId)>,
}

#[derive(Default)]
pub(crate) struct Elements {
    nodes: Vec<Node>,
    by_text: FxHashMap<Arc<str>, Element>,
    by_value: FxHashMap<Arc<Value>, Element>,
    others: FxHashMap<Kind, Element>,
}

impl Index<Element> for Elements {
    type Output = Kind;

    fn index(&self, element: Element) -> &Kind {
        &self.nodes[element as usize].kind
    }
}

impl Elements {
    pub fn len(&self) -> u32 {
        self.nodes.len() as u32
    }

    fn push(&mut self, kind: Kind) -> Element {
        let element = self.len();
        let has_name =
            matches!(kind, Kind::Literal(..) | Kind::Individual { identity: Some(_), .. });
        self.nodes.push(Node {
            kind,
            parent: element,
            size: 1,
            name: has_name.then_some(element),
            link: None,
        });
        element
    }

    /// The one element of a kind that is no term.
    pub(super) fn add(&mut self, kind: Kind) -> Element {
        self.others.get(&kind).copied().unwrap_or_else(|| {
            let element = self.push(kind.clone());
            *self.others.entry(kind).or_insert(element)
        })
    }

    pub(super) fn named(&mut self, term: &str, meaning: &Meaning<'_>) -> Element {
        if let Some(&known) = self.by_text.get(term) {
            return known;
        }
        let text = Arc::<str>::from(term);
        let element = match Value::of(term).map(Arc::new) {
            Some(value) if let Some(&known) = self.by_value.get(&value) => known,
            Some(value) => {
                self.by_value.insert(value.clone(), self.len());
                self.push(Kind::Literal(text.clone(), Some(value)))
            }
            None if is_literal(term) => self.push(Kind::Literal(text.clone(), None)),
            None => {
                let is_unique =
                    term.starts_with('<') && !meaning.ontology.semantics().no_unique_names;
                let own = 1 << 32 | u64::from(self.len());
                let identity = is_unique.then(|| (meaning.synonyms)(term).map_or(own, u64::from));
                self.push(Kind::Individual { text: text.clone(), identity })
            }
        };
        *self.by_text.entry(text).or_insert(element)
    }

    pub fn is_value(&self, element: Element) -> bool {
        matches!(self[element], Kind::Literal(..) | Kind::Implied(Witness { is_value: true, .. }))
    }

    /// Its term in N-Triples syntax, if it has one.
    pub fn text(&self, element: Element) -> Option<&str> {
        match &self[element] {
            Kind::Individual { text, .. } | Kind::Literal(text, _) => Some(text),
            _ => None,
        }
    }

    /// The element that stands for all those that this one is merged with.
    pub fn root(&self, mut element: Element) -> Element {
        while self.nodes[element as usize].parent != element {
            element = self.nodes[element as usize].parent;
        }
        element
    }

    /// A member of each of two roots' sets, if their names tell them apart.
    pub(super) fn names_apart(&self, roots: [Element; 2]) -> Option<[Element; 2]> {
        if self.is_value(roots[0]) != self.is_value(roots[1]) {
            return Some(roots);
        }
        let [a, b] = roots.map(|it| self.nodes[it as usize].name);
        match (&self[a?], &self[b?]) {
            (Kind::Individual { identity, .. }, Kind::Individual { identity: other, .. })
                if identity == other =>
            {
                None
            }
            _ => Some([a?, b?]).filter(|_| a != b),
        }
    }

    /// Joins the sets of two terms by a step. The smaller one gives way, but never a literal's.
    pub(super) fn join(&mut self, mut terms: [Element; 2], step: StepId) -> Merge {
        terms.sort_by_key(|&term| {
            let root = self.root(term);
            (matches!(self[root], Kind::Literal(..)), self.nodes[root as usize].size)
        });
        let [gone, kept] = terms.map(|it| self.root(it));
        let Node { size, name, .. } = self.nodes[gone as usize];
        let merge = Merge { gone, terms, name: self.nodes[kept as usize].name };
        self.nodes[gone as usize].parent = kept;
        self.nodes[kept as usize].size += size;
        self.nodes[kept as usize].name = merge.name.or(name);
        let (mut element, mut link) = (terms[0], (terms[1], step));
        while let Some((next, step)) = self.nodes[element as usize].link.replace(link) {
            (element, link) = (next, (element, step));
        }
        merge
    }

    /// Undoes the last merge.
    pub(super) fn split(&mut self, Merge { gone, terms: [a, b], name }: Merge) {
        let kept = std::mem::replace(&mut self.nodes[gone as usize].parent, gone) as usize;
        self.nodes[kept].size -= self.nodes[gone as usize].size;
        self.nodes[kept].name = name;
        for (own, other) in [(a, b), (b, a)] {
            self.nodes[own as usize].link.take_if(|link| link.0 == other);
        }
    }

    /// The steps of the merges that lead from one member of a set to another, in their order.
    pub(super) fn links(&self, ends: [Element; 2]) -> Premises {
        let up = |element: Element| self.nodes[element as usize].link;
        let [mut there, mut back] = ends.map(|end| {
            std::iter::successors(up(end), |link| up(link.0)).map(|it| it.1).collect::<Premises>()
        });
        while !there.is_empty() && there.last() == back.last() {
            there.pop();
            back.pop();
        }
        there.extend(back.into_iter().rev());
        there
    }
}
