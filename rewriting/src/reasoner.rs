//! The normal form together with its saturation, which all the queries of a batch share and extend.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Provenance;
use owlplan_system::resources::Resources;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Thresholds,
    losses::Cone,
    saturate::Saturation,
    tbox::{Concept, Meaning, Symbol, TBox},
    thresholds::Halt,
};

pub(crate) struct Reasoner {
    /// The ontology's normal form, and the concepts that queries have added.
    pub tbox: TBox,
    pub saturation: Saturation,
    pub thresholds: Thresholds,
    pub resources: Resources,
    /// How many rules the normal form had to begin with.
    own_rules: usize,
    /// What has been demanded for the current query.
    asked: FxHashSet<Symbol>,
    /// For each set of clause bodies, the concepts that saturation derived from exactly those.
    alike: FxHashMap<Vec<Vec<Concept>>, Vec<Concept>>,
}

impl Reasoner {
    pub fn new(tbox: TBox, thresholds: Thresholds) -> Self {
        Self {
            saturation: Saturation::new(&tbox, thresholds),
            thresholds,
            resources: Resources::default(),
            own_rules: tbox.rules().count(),
            asked: FxHashSet::default(),
            alike: FxHashMap::default(),
            tbox,
        }
    }

    /// Starts a new budget of work. At its end axioms are weakened, where a reasoner that was never
    /// started halts.
    pub fn start_query(&mut self, resources: &Resources) {
        self.saturation.start_query();
        self.resources = resources.clone();
        self.asked.clear();
    }

    /// The most rules that a program may have for the ontology. Without implied individuals, they
    /// are no more than its axioms and its vocabulary need.
    pub fn most_rules(&self) -> usize {
        match self.tbox.existentials.is_empty() && !self.tbox.leaves_trees() {
            true => usize::MAX,
            false => self.own_rules + 2 * self.thresholds.rules,
        }
    }

    /// The axioms that were weakened, and that bear on what the current query has demanded.
    pub fn weakened(&self) -> BTreeSet<Provenance> {
        let mut weakened = self.saturation.weakened(&self.tbox).peekable();
        if weakened.peek().is_none() {
            return BTreeSet::new();
        }
        let cone = Cone::of(self.asked.iter().copied(), &self.tbox);
        let points = self.tbox.existentials.iter().filter(|it| it.is_meeting_point);
        let points = points.filter(|it| cone.contains(Symbol::Role(it.role)));
        let triggers: FxHashSet<_> = points.map(|it| Symbol::Concept(it.trigger)).collect();
        let bears = |symbol| cone.contains(symbol) || triggers.contains(&symbol);
        weakened.filter(|&(symbol, _)| bears(symbol)).map(|(_, axiom)| axiom).collect()
    }

    /// Saturates as far as is needed to know every clause for `symbol`.
    pub fn demand(&mut self, symbol: Symbol) -> Result<(), Halt> {
        if self.asked.insert(symbol) {
            self.resources.check()?;
        }
        self.saturation.demand(&mut self.tbox, symbol, &self.resources)
    }

    /// Saturates as far as a program for the `pending` symbols would.
    pub fn demand_with_all_premises(&mut self, mut pending: Vec<Symbol>) -> Result<(), Halt> {
        let mut seen = FxHashSet::default();
        while let Some(symbol) = pending.pop().map(Symbol::undirected) {
            if !seen.insert(symbol) {
                continue;
            }
            self.demand(symbol)?;
            pending.extend(self.tbox.rules_for(symbol).iter().flat_map(|(rule, _)| rule.reads()));
            if let Symbol::Concept(head) = symbol {
                let bodies = self.saturation.clauses(&self.tbox, head).flat_map(|(body, _)| body);
                pending.extend(bodies.map(Symbol::Concept));
                if let Meaning::Holds(concept, _) = *self.tbox.meaning(head) {
                    pending.push(Symbol::Concept(concept));
                }
            }
        }
        Ok(())
    }

    /// Whether implied children can make `concept` hold of their parent.
    pub fn is_derivable(&mut self, concept: Concept) -> Result<bool, Halt> {
        self.demand(Symbol::Concept(concept))?;
        Ok(self.saturation.derives(concept))
    }

    /// The first concept for which saturation derived the same clauses as for `concept`, or `None`
    /// if it derived no clause. A concept about implied children holds exactly where one of its
    /// clauses applies, so the two are equivalent. Without this, each order of folding would make a
    /// query of its own.
    pub fn representative(&mut self, concept: Concept) -> Result<Option<Concept>, Halt> {
        if !self.is_derivable(concept)? {
            return Ok(None);
        }
        let alike = self.alike.entry(self.bodies(concept)).or_default();
        if alike.last() != Some(&concept) {
            alike.push(concept);
        }
        Ok(Some(alike[0]))
    }

    /// The concepts that `concept` stands for, itself among them.
    pub fn represented_by(&self, concept: Concept) -> Vec<Concept> {
        let alike = self.alike.get(&self.bodies(concept)).filter(|alike| alike[0] == concept);
        alike.map_or(vec![concept], |alike| alike.iter().copied().unique().collect())
    }

    fn bodies(&self, head: Concept) -> Vec<Vec<Concept>> {
        self.saturation.clauses(&self.tbox, head).map(|(body, _)| body).collect()
    }
}
