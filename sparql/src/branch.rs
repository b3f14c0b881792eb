//! What both query parsers produce: predicates that are each defined by a union of branches, where
//! a branch is a conjunction of patterns.

#![expect(missing_docs)]

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::{Diagnostic, Entity};

use super::{graphs::Quads, results::Results};

/// The most triple patterns in one branch.
pub const MAX_PATTERNS: usize = 100;

/// A query as its parser returns it.
#[derive(Default)]
pub(super) struct Parsed {
    pub results: Results,
    pub definitions: Vec<Definition>,
    /// The facts of its `VALUES` tables.
    pub rows: Vec<Atom>,
    pub quads: Vec<Quads>,
    pub warnings: Vec<Diagnostic>,
    pub as_set: Vec<Definition>,
    pub schema_names: Vec<(Entity, Entity)>,
    pub gap: Option<&'static str>,
}

/// `answer`, or a predicate for a part of the query.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Name,
    pub branches: Vec<Branch>,
    /// For a union inside a join, the branches that stand in for its atom where a variable of that
    /// matches an implied individual. They have the atom's own variables.
    pub inlined: Vec<Branch>,
}

impl Definition {
    pub fn new(name: Name, branches: Vec<Branch>) -> Self {
        Self { name, branches, inlined: Vec::new() }
    }
}

/// A triple pattern.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub verb: Verb,
    /// The subject and the object. If the verb says all of the object, both are the subject.
    pub terms: [Term; 2],
}

/// What a triple pattern says of its terms.
#[derive(Clone, Debug, PartialEq)]
pub enum Verb {
    /// `?x a :C`, or `?x :p ?y`.
    Named(Entity),
    /// `?x a [ … ]`
    MemberOf(Class),
    /// `?c rdfs:subClassOf [ … ]`
    SubclassOf(Class),
    /// `?x a ?c`, where `?c` may have to be a subclass of the class with this IRI.
    Type { below: Option<String> },
    /// `?x ?p ?y`
    Variable(Term),
}

/// A class expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Class {
    Named(String),
    /// With no part, it holds of literals too.
    Intersection(Vec<Self>),
    Union(Vec<Self>),
    Some {
        property: String,
        is_inverse: bool,
        filler: Box<Self>,
    },
    Value(Term),
    /// Two or more different values. Like a complement, it can only be found to hold by refutation.
    Several {
        count: u32,
        property: String,
        is_inverse: bool,
        filler: Box<Self>,
    },
    Complement(Box<Self>),
    /// The numbers of the concepts that the rewriter has made of a part of the query. No parser gives this.
    Concepts(Vec<u32>),
}

/// A property path of one or more steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closure {
    /// The predicate of one step: its two ends, and then any graph.
    pub step: Name,
    pub ends: [Term; 2],
    /// The variable for the one graph that has all its steps.
    pub graph: Option<Term>,
}

impl Closure {
    fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        self.ends.into_iter().chain(self.graph)
    }
}

/// A union inside a join. A variable that only some of its branches bind is nowhere else in the join.
#[derive(Clone, Debug, PartialEq)]
pub struct Alternatives {
    pub branches: Vec<Branch>,
    /// Where rows are counted, the variable for the one choice that each branch has.
    pub choice: Option<Term>,
}

impl Alternatives {
    /// The variables that have a value in every match.
    pub fn variables(&self) -> Vec<Term> {
        let each = self.branches.iter().map(|it| it.variables().collect::<IndexSet<_>>());
        let common = each.reduce(|a, b| &a & &b).unwrap_or_default();
        common.into_iter().chain(self.choice).collect()
    }

    /// The variables that have a value in some match, with repeats.
    pub fn possible(&self) -> Vec<Term> {
        self.branches.iter().flat_map(Branch::possible).chain(self.choice).collect()
    }
}

/// One conjunctive query of a union.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Branch {
    pub head: Vec<Term>,
    pub patterns: Vec<Pattern>,
    /// The atoms of `VALUES` tables and of other definitions.
    pub tables: Vec<Atom>,
    /// The atoms of [restrictions](crate::restriction). They bind nothing, and become tables at the very end.
    pub restrictions: Vec<Atom>,
    /// These become tables once the whole branch is known.
    pub closures: Vec<Closure>,
    /// So do these.
    pub unions: Vec<Alternatives>,
    /// The pairs of terms that must be equal.
    pub equal: Vec<(Term, Term)>,
    /// The pairs of terms that must differ.
    pub distinct: Vec<(Term, Term)>,
    /// Variables that may not match an implied individual, though the head lacks them.
    pub named: Vec<Term>,
    /// A number for each alternative that was taken to get it. Where rows are counted, a match
    /// counts once for each such list.
    pub choices: Vec<usize>,
}

impl Pattern {
    pub fn named(entity: Entity, terms: [Term; 2]) -> Self {
        Self { verb: Verb::Named(entity), terms }
    }

    /// Its subject, its property if that is a variable, and its object.
    pub fn all_terms(&self) -> impl Iterator<Item = Term> + use<> {
        let property = if let Verb::Variable(term) = self.verb { Some(term) } else { None };
        [Some(self.terms[0]), property, Some(self.terms[1])].into_iter().flatten()
    }

    /// Whether it has a class expression that asks for a particular value.
    pub fn has_class_value(&self) -> bool {
        matches!(&self.verb, Verb::MemberOf(class) | Verb::SubclassOf(class) if class.has_value())
    }

    /// The classes and properties that it names.
    pub fn entities(&self) -> Vec<Entity> {
        match &self.verb {
            Verb::Named(entity) => vec![entity.clone()],
            Verb::MemberOf(class) | Verb::SubclassOf(class) => class.entities(),
            Verb::Type { below } => below.iter().cloned().map(Entity::Class).collect(),
            Verb::Variable(_) => Vec::new(),
        }
    }
}

impl Class {
    fn has_value(&self) -> bool {
        match self {
            Self::Named(_) | Self::Concepts(_) => false,
            Self::Intersection(parts) | Self::Union(parts) => parts.iter().any(Self::has_value),
            Self::Some { filler, .. } | Self::Several { filler, .. } | Self::Complement(filler) => {
                filler.has_value()
            }
            Self::Value(_) => true,
        }
    }

    fn entities(&self) -> Vec<Entity> {
        match self {
            Self::Named(iri) => vec![Entity::Class(iri.clone())],
            Self::Intersection(parts) | Self::Union(parts) => {
                parts.iter().flat_map(Self::entities).collect()
            }
            Self::Complement(class) => class.entities(),
            Self::Some { property, filler, .. } | Self::Several { property, filler, .. } => {
                [vec![Entity::Property(property.clone())], filler.entities()].concat()
            }
            Self::Value(_) | Self::Concepts(_) => Vec::new(),
        }
    }
}

impl Branch {
    pub fn of_pattern(pattern: Pattern) -> Self {
        Self { patterns: vec![pattern], ..Self::default() }
    }

    pub fn of_tables(tables: impl IntoIterator<Item = Atom>) -> Self {
        Self { tables: tables.into_iter().collect(), ..Self::default() }
    }

    /// Adds all that `other` requires.
    pub fn and(mut self, other: &Self) -> Self {
        self.patterns.extend_from_slice(&other.patterns);
        self.tables.extend_from_slice(&other.tables);
        self.restrictions.extend_from_slice(&other.restrictions);
        self.closures.extend(&other.closures);
        self.unions.extend_from_slice(&other.unions);
        self.equal.extend(&other.equal);
        self.distinct.extend(&other.distinct);
        self.named.extend(&other.named);
        self.choices.extend(&other.choices);
        self
    }

    /// The number of atoms that its rule starts with.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.patterns.len() + self.tables.len() + self.closures.len() + self.unions.len()
    }

    /// The number of its atoms and equalities, with those inside its unions.
    pub fn size(&self) -> usize {
        let inner = self.unions.iter().flat_map(|union| &union.branches).map(Self::size);
        self.len() + self.equal.len() + inner.sum::<usize>()
    }

    /// The terms of each pattern, table, closure, union and equality.
    fn conjuncts(&self) -> impl Iterator<Item = Vec<Term>> {
        (self.patterns.iter().map(|pattern| pattern.all_terms().collect()))
            .chain(self.tables.iter().map(|atom| atom.terms.to_vec()))
            .chain(self.closures.iter().map(|closure| closure.terms().collect()))
            .chain(self.unions.iter().map(Alternatives::variables))
            .chain(self.equal.iter().map(|&(a, b)| vec![a, b]))
    }

    /// The variables that have a value in every match, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = Term> {
        self.conjuncts().flatten().filter(|term| !term.is_constant())
    }

    /// Whether `term` has a value in every match.
    pub fn binds(&self, term: Term) -> bool {
        term.is_constant() || self.variables().any(|variable| variable == term)
    }

    /// The variables that have a value in some match, with repeats.
    pub fn possible(&self) -> Vec<Term> {
        let own = (self.patterns.iter().flat_map(Pattern::all_terms))
            .chain(self.tables.iter().flat_map(Atom::variables))
            .chain(self.closures.iter().flat_map(Closure::terms))
            .chain(self.equal.iter().flat_map(|&(a, b)| [a, b]));
        let own = own.filter(|term| !term.is_constant());
        own.chain(self.unions.iter().flat_map(Alternatives::possible)).collect()
    }

    /// Keeps those of `variables` that it may bind from matching implied individuals.
    pub fn name(&mut self, variables: impl IntoIterator<Item = Term>) {
        let possible = self.possible();
        self.named.extend(variables.into_iter().filter(|it| possible.contains(it)));
    }

    /// Branches with the same matches, each of which binds each of `variables` always or never.
    pub fn settled(self, variables: &BTreeSet<Term>) -> Vec<Self> {
        let mut settled = vec![Self { unions: Vec::new(), ..self.clone() }];
        for Alternatives { branches, choice } in self.unions {
            let groups = grouped(branches, variables).into_iter();
            let groups: Vec<_> = groups.map(|branches| Alternatives { branches, choice }).collect();
            let with = |(mut branch, union): (Self, Alternatives)| {
                branch.unions.push(union);
                branch
            };
            settled = settled.into_iter().cartesian_product(groups).map(with).collect();
        }
        settled
    }

    /// Whether it mentions a constant or a table, and so may have few matches.
    pub fn is_anchored(&self) -> bool {
        !self.tables.is_empty()
            || self.conjuncts().flatten().any(Term::is_constant)
            || self.unions.iter().any(|union| union.branches.iter().all(Self::is_anchored))
    }

    /// Whether it is anchored, or has a restriction.
    pub fn is_narrowed(&self) -> bool {
        self.is_anchored() || !self.restrictions.is_empty()
    }

    /// Whether it tells two names of one individual apart.
    pub fn compares_names(&self) -> bool {
        let is_property = |term| self.patterns.iter().any(|it| it.verb == Verb::Variable(term));
        let may_be_name = |term: Term| term.as_literal().is_none() && !is_property(term);
        self.equal.iter().chain(&self.distinct).any(|&(a, b)| may_be_name(a) && may_be_name(b))
    }

    /// Sets the head to `variables`, with [`Term::Unbound`] for those that this branch does not bind.
    pub fn select(&mut self, variables: &[Term]) {
        let possible = self.possible();
        let value = |&term: &Term| match term.is_constant() || possible.contains(&term) {
            true => term,
            false => Term::Unbound,
        };
        self.head = variables.iter().map(value).collect();
    }

    /// The part that is joined to `variable`, and the rest, which has all the inequalities.
    pub fn split(&self, variable: Term) -> (Self, Self) {
        let (conjuncts, mut joined) =
            (Vec::from_iter(self.conjuncts()), BTreeSet::from([variable]));
        loop {
            let touching = conjuncts.iter().filter(|it| it.iter().any(|it| joined.contains(it)));
            let new = touching.flatten().filter(|it| !it.is_constant() && !joined.contains(it));
            match Vec::from_iter(new) {
                new if new.is_empty() => break,
                new => joined.extend(new),
            }
        }
        let (mut rest, is_in) = (self.clone(), |term: Term| joined.contains(&term));
        let part = Self {
            patterns: rest.patterns.extract_if(.., |it| it.all_terms().any(is_in)).collect(),
            tables: rest.tables.extract_if(.., |it| it.variables().any(is_in)).collect(),
            restrictions: rest
                .restrictions
                .extract_if(.., |it| it.variables().any(is_in))
                .collect(),
            closures: rest.closures.extract_if(.., |it| it.terms().any(is_in)).collect(),
            unions: rest
                .unions
                .extract_if(.., |it| it.variables().into_iter().any(is_in))
                .collect(),
            equal: rest.equal.extract_if(.., |&mut (a, b)| is_in(a) || is_in(b)).collect(),
            ..Self::default()
        };
        let own = part.possible();
        let named = rest.named.extract_if(.., |term| is_in(*term) || own.contains(term)).collect();
        (Self { named, ..part }, rest)
    }
}

/// The matches of `branches`, in groups that each bind each of `variables` always or never.
pub(super) fn grouped(branches: Vec<Branch>, variables: &BTreeSet<Term>) -> Vec<Vec<Branch>> {
    let mut groups = IndexMap::<BTreeSet<_>, Vec<_>>::new();
    for branch in branches.into_iter().flat_map(|branch| branch.settled(variables)) {
        let bound = branch.variables().filter(|it| variables.contains(it)).collect();
        groups.entry(bound).or_default().push(branch);
    }
    groups.into_values().collect()
}

/// The size of all that [`grouped`] would give, or `None` if that is more than `limit`.
pub(super) fn grouped_size(
    branches: &[Branch],
    variables: &BTreeSet<Term>,
    limit: usize,
) -> Option<usize> {
    let mut total = 0;
    for branch in branches {
        let (mut copies, mut size) = (1, branch.len() + branch.equal.len());
        for union in &branch.unions {
            let inner = grouped_size(&union.branches, variables, limit)?;
            let groups = grouped(union.branches.clone(), variables).len();
            size = Some(size * groups + inner * copies).filter(|&it| it <= limit)?;
            copies *= groups;
        }
        total = Some(total + size).filter(|&it| it <= limit)?;
    }
    Some(total)
}
