//! Which queries an axiom that is not used in full could add answers to.
//!
//! Such an axiom can only make more of the symbols true that stand in it positively. So if the
//! knowledge base is consistent, it adds nothing to a query that depends on none of those.

use itertools::Itertools;
use owlplan_owl::Unused;
use rustc_hash::FxHashSet;

use crate::{
    rules::Target,
    tbox::{Breach, Concept, Meaning, Members, Role, Rule, Symbol, TBox},
};

/// What is not used, and what it could change.
#[derive(Clone)]
pub(crate) struct Loss {
    pub unused: Unused,
    pub harm: Harm,
}

#[derive(Clone)]
pub(crate) enum Harm {
    Everything,
    Adds {
        symbols: Vec<Symbol>,
        /// The roles whose values it may merge. `None` is any individuals.
        merges: Vec<Option<Role>>,
    },
    /// These concepts hold in some cases of a union of classes. What all cases imply is derived, so
    /// it does no harm that one of these implies a class by itself.
    Cases(Vec<Symbol>),
}

impl Harm {
    pub fn adding(symbols: impl IntoIterator<Item = Symbol>) -> Self {
        Self::Adds { symbols: symbols.into_iter().collect(), merges: Vec::new() }
    }

    pub fn merging(role: Option<Role>) -> Self {
        Self::adding([]).and_merging(role)
    }

    pub fn and(mut self, symbol: Symbol) -> Self {
        if let Self::Adds { symbols, .. } = &mut self {
            symbols.push(symbol);
        }
        self
    }

    pub fn and_merging(mut self, role: Option<Role>) -> Self {
        if let Self::Adds { merges, .. } = &mut self {
            merges.push(role);
        }
        self
    }

    /// Spells out what merging gives an implied individual's partner: its role and its concepts. Only
    /// the merging of individuals is kept, since `is_data` tells the roles whose values are literals.
    pub fn spell_out(&mut self, tbox: &TBox, is_data: impl Fn(Role) -> bool) {
        let Self::Adds { symbols, merges } = self else { return };
        for existential in tbox.existentials.iter().filter(|it| !it.is_meeting_point) {
            let edge = &tbox.child_edges[&existential.role];
            let is_on_edge = |role: Role| edge.contains(&role) || edge.contains(&role.inverse());
            if merges.iter().any(|role| role.is_none_or(is_on_edge)) {
                symbols.push(Symbol::Role(existential.role));
                symbols.extend(existential.filler.map(Symbol::Concept));
            }
        }
        symbols.extend(
            merges
                .iter()
                .flatten()
                .map(|&role| Symbol::Role(role))
                .filter(|_| !tbox.links.is_empty()),
        );
        merges.retain(|role| !role.is_some_and(&is_data));
    }
}

/// The symbols that some others depend on.
pub(crate) struct Cone {
    all: FxHashSet<Symbol>,
    /// Those that do more than imply a class by themselves.
    read: FxHashSet<Symbol>,
}

impl Cone {
    pub fn of(seeds: impl IntoIterator<Item = Symbol>, tbox: &TBox) -> Self {
        // A meeting point gives nothing but what the rules of its merges do.
        let triggers = tbox.existentials.iter().filter(|it| !it.is_meeting_point).flat_map(|it| {
            let given =
                it.core.iter().filter(|&&it| it != Concept::THING).map(|&it| Symbol::Concept(it));
            given
                .chain([Symbol::Role(it.role.property())])
                .map(|given| (given, Symbol::Concept(it.trigger)))
        });
        let chains = tbox.walked.iter().flat_map(|chain| {
            chain.roles.iter().map(|&role| (Symbol::Role(chain.sup.property()), Symbol::Role(role)))
        });
        let sources = triggers.chain(chains).into_group_map();
        let mut cone = Self { all: FxHashSet::default(), read: FxHashSet::default() };
        let mut pending = seeds.into_iter().map(|seed| (seed, true)).collect_vec();
        let mut targets = FxHashSet::default();
        while let Some((symbol, is_read)) = pending.pop() {
            let symbol = symbol.undirected();
            cone.read.extend(is_read.then_some(symbol));
            if !cone.all.insert(symbol) || tbox.is_bonus(symbol) {
                continue;
            }
            let meaning =
                if let Symbol::Concept(it) = symbol { Some(tbox.meaning(it)) } else { None };
            for (rule, _) in tbox.rules_for(symbol) {
                let is_subclass = matches!((rule, meaning), (Rule::Clause(body, _), Some(Meaning::Class(_))) if body.len() == 1);
                pending.extend(rule.reads().into_iter().map(|it| (it, !is_subclass)));
            }
            if !tbox.read_by_rules.is_empty() {
                let new = Target::of(symbol, tbox).filter(|&it| targets.insert(it));
                pending.extend(
                    new.filter_map(|it| tbox.read_by_rules.get(&it))
                        .flatten()
                        .map(|&it| (it, true)),
                );
            }
            let parts = match meaning {
                Some(Meaning::Chained(role, target)) => target
                    .iter()
                    .copied()
                    .map(Symbol::Concept)
                    .chain([Symbol::Role(*role)])
                    .collect(),
                Some(&Meaning::OfChild(_, about)) => vec![about],
                Some(&Meaning::Holds(concept, _)) => vec![Symbol::Concept(concept)],
                _ => Vec::new(),
            };
            let parts =
                parts.into_iter().chain(sources.get(&symbol).into_iter().flatten().copied());
            pending.extend(parts.map(|it| (it, true)));
        }
        cone
    }

    pub fn contains(&self, symbol: Symbol) -> bool {
        self.all.contains(&symbol.undirected())
    }

    fn is_harmed_by(&self, harm: &Harm) -> bool {
        let meets = |symbols: &[Symbol], set: &FxHashSet<Symbol>| {
            symbols.iter().any(|it| set.contains(&it.undirected()))
        };
        match harm {
            Harm::Everything => true,
            Harm::Adds { symbols, .. } => meets(symbols, &self.all),
            Harm::Cases(concepts) => meets(concepts, &self.read),
        }
    }
}

/// Whether a loss could add answers to a query.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Risk {
    Direct,
    /// Only by merging individuals, which under unique names takes blank nodes.
    ByMerging,
}

/// The losses that could add to the matches of `symbols`. `owl:Thing` is above everything.
pub(crate) fn risks<'l>(
    losses: &'l [Loss],
    symbols: &[Symbol],
    tbox: &TBox,
) -> Vec<(&'l Unused, Risk)> {
    if losses.is_empty() {
        return Vec::new();
    }
    let merging = |wanted: &dyn Fn(Option<Members>) -> bool| {
        let constraints = tbox.constraints.iter().filter(|it| match it.breach {
            Breach::Same => wanted(None),
            Breach::Several { members, .. } => wanted(Some(members)),
            _ => false,
        });
        constraints.flat_map(|it| it.body.symbols()).collect_vec()
    };
    let synonyms = merging(&|members| members == Some(Members::Synonyms));
    let own = Cone::of(symbols.iter().copied().chain(synonyms), tbox);
    let of_merges = Cone::of(merging(&|members| members != Some(Members::Literals)), tbox);
    let is_above_all = symbols.contains(&Symbol::Concept(Concept::THING));
    let risk = |Loss { unused, harm }: &'l Loss| match harm {
        _ if is_above_all || own.is_harmed_by(harm) => Some((unused, Risk::Direct)),
        Harm::Adds { merges, .. } if !merges.is_empty() => Some((unused, Risk::ByMerging)),
        _ => of_merges.is_harmed_by(harm).then_some((unused, Risk::ByMerging)),
    };
    losses.iter().filter_map(risk).collect()
}
