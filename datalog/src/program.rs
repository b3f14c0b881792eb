//! A program: its rules, and which predicates the database may hold.

use std::{collections::BTreeSet, hash::BuildHasher, sync::Arc};

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::{Atom, Name, Origin, Predicate, Rule};

/// The name of the predicate that holds the answers.
pub const ANSWER: &str = "answer";

/// The name of a program's only output, or of the output for one `part` of its query.
pub fn output_name(part: Option<&str>) -> Name {
    part.map_or(ANSWER.into(), |part| Name::from(&format!("{ANSWER}_{}", part.replace(' ', "_"))))
}

/// I-DLV calls its own predicates `aux1`, `aux2` and so on, and crashes if the program has one.
pub fn is_taken_by_idlv(name: &str) -> bool {
    name.strip_prefix("aux").is_some_and(|number| number.parse::<u32>().is_ok())
}

pub(crate) type Definitions<'a> = IndexMap<Predicate, Vec<&'a Rule>, FxBuildHasher>;

/// Rules, to be run on any database over `inputs`.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The rules. A fact of a predicate that is not an input is a rule with no body.
    pub rules: Vec<Rule>,
    /// The predicates that the database may hold. They may have rules too.
    pub inputs: Arc<FxHashSet<Predicate>>,
    /// The predicates that magic sets added.
    pub magic: BTreeSet<Predicate>,
    /// The names of the predicates whose rows are wanted. No rule reads them.
    pub outputs: Arc<[Name]>,
    /// The helpers that are to be derived whole, since they have far fewer rows than estimates can tell.
    pub materialised: Arc<[Predicate]>,
    /// The predicates that [operations](crate::Operation) read and give.
    pub operands: Arc<FxHashSet<Predicate>>,
}

pub(crate) fn operands(rules: &[Rule]) -> Arc<FxHashSet<Predicate>> {
    let operations = rules.iter().filter(|rule| rule.operation().is_some());
    Arc::new(operations.flat_map(Rule::atoms).map(Atom::predicate).collect())
}

impl Program {
    /// A program that is run on facts of `inputs`, and has the output `answer`.
    pub fn new(rules: Vec<Rule>, inputs: BTreeSet<Predicate>) -> Self {
        Self {
            operands: operands(&rules),
            rules,
            inputs: FxHashSet::from_iter(inputs).into(),
            magic: BTreeSet::new(),
            outputs: [ANSWER.into()].into(),
            materialised: Arc::default(),
        }
    }

    pub(crate) fn with_rules(&self, rules: Vec<Rule>) -> Self {
        let (inputs, outputs) = (self.inputs.clone(), self.outputs.clone());
        Self {
            rules,
            inputs,
            outputs,
            magic: self.magic.clone(),
            materialised: self.materialised.clone(),
            operands: self.operands.clone(),
        }
    }

    /// Whether the rows of a predicate are wanted, so that every pass must keep them.
    pub fn is_output(&self, predicate: Predicate) -> bool {
        self.outputs.contains(&predicate.name)
    }

    /// Makes `answer` hold the values of the variables of `goal`, in the order in which they first
    /// occur. A predicate that already has that name is taken to be derived, and is renamed
    /// unless it is the goal already.
    pub fn with_goal(mut self, goal: &Atom) -> Self {
        Arc::make_mut(&mut self.inputs).retain(|predicate| predicate.name != ANSWER);
        let is_plain = goal.terms.iter().all(|term| term.open().is_none());
        let named = || goal.variables().filter(|term| term.to_string() != "_").unique();
        let only_answer =
            self.predicates().all(|other| other.name != ANSWER || other == goal.predicate());
        if goal.name == ANSWER
            && named().count() == goal.terms.len()
            && only_answer
            && is_plain
            && !self.reads(goal.predicate())
        {
            return self;
        }
        let (head, mut goal) = (Atom::new(ANSWER, named()), goal.clone());
        let renamed = self.namer().fresh(ANSWER, "base");
        let atoms = self.rules.iter_mut().flat_map(Rule::atoms_mut).chain([&mut goal]);
        atoms.filter(|atom| atom.name == ANSWER).for_each(|atom| atom.name = renamed);
        self.rules.push(Rule::new(head, vec![goal], Origin::new("the goal")));
        self
    }

    fn reads(&self, predicate: Predicate) -> bool {
        self.rules.iter().flat_map(Rule::premises).any(|atom| atom.predicate() == predicate)
    }

    /// Whether a magic predicate is in one recursion with another predicate. What is asked for then
    /// depends on the answers, and the recursion may take far more rounds than the rules without it.
    pub fn has_tangled_magic(&self) -> bool {
        let dependencies = crate::Dependencies::of(&self.rules);
        let is_mixed = |component: &[Predicate]| {
            !component.iter().map(|predicate| self.magic.contains(predicate)).all_equal()
        };
        dependencies.components().iter().any(|component| is_mixed(component))
    }

    /// Whether a body mentions a constant, which is what magic sets start from.
    pub fn has_constants(&self) -> bool {
        self.rules
            .iter()
            .flat_map(|rule| &rule.body)
            .flat_map(|atom| &atom.terms)
            .any(|t| t.is_constant())
    }

    /// Its predicates, in the order in which they first occur.
    pub fn predicates(&self) -> impl Iterator<Item = Predicate> {
        let mut seen = FxHashSet::default();
        self.rules
            .iter()
            .flat_map(Rule::atoms)
            .map(Atom::predicate)
            .filter(move |&it| seen.insert(it))
    }

    /// Whether the rule is a fact of an input, which an engine stores with the database's facts.
    pub(crate) fn stores(&self, rule: &Rule) -> bool {
        rule.is_fact() && self.inputs.contains(&rule.head.predicate())
    }

    /// The predicates that hold more than stored facts.
    pub fn derived(&self) -> FxHashSet<Predicate> {
        let rules = self.rules.iter().filter(|rule| !self.stores(rule));
        rules.flat_map(Rule::heads).map(Atom::predicate).collect()
    }

    /// The rules of each predicate that has any.
    pub(crate) fn definitions(&self) -> Definitions<'_> {
        let mut definitions =
            Definitions::with_capacity_and_hasher(self.rules.len() / 2, FxBuildHasher);
        for rule in &self.rules {
            definitions.entry(rule.head.predicate()).or_default().push(rule);
        }
        definitions
    }

    /// Those that a pass may make other rules of. What an operation gives counts as stored.
    pub(crate) fn plain_definitions(&self) -> Definitions<'_> {
        let mut definitions = self.definitions();
        if !self.operands.is_empty() {
            definitions.retain(|predicate, _| !self.operands.contains(predicate));
        }
        definitions
    }

    /// Whether a pass may remove or rename it: its rules are all that it holds, and no one reads it.
    pub(crate) fn is_helper(&self, predicate: Predicate) -> bool {
        !self.is_output(predicate)
            && !self.inputs.contains(&predicate)
            && !self.operands.contains(&predicate)
    }

    /// The pairs of a split predicate `p_all` and its stored `p` where only the copying rule reads `p`.
    pub(crate) fn mergeable(&self) -> Vec<(Predicate, Predicate)> {
        let copies = self.rules.iter().filter_map(|rule| {
            let (head, atom) = (&rule.head, rule.single_atom()?);
            let copies = head.name.strip_suffix("_all") == Some(&atom.name)
                && head.terms == atom.terms
                && atom.is_generic();
            let (derived, stored) = (head.predicate(), atom.predicate());
            (copies && stored.arity > 0 && self.is_helper(derived) && self.inputs.contains(&stored))
                .then_some((derived, stored))
        });
        let mut copies = copies.collect_vec();
        let mut uses: FxHashMap<_, _> = copies.iter().map(|&(_, stored)| (stored, 0)).collect();
        for atom in self.rules.iter().flat_map(Rule::atoms) {
            uses.entry(atom.predicate()).and_modify(|uses| *uses += 1);
        }
        copies.retain(|(_, stored)| uses[stored] == 1);
        copies
    }

    /// Drops tautologies and repeated rules.
    pub(crate) fn dedup(&mut self) {
        self.rules.iter_mut().for_each(Rule::dedup_body);
        // A key takes a copy of its rule, and only rules of the same predicates can have the same.
        let outline = |rule: &Rule| {
            let names = rule.body.iter().map(|atom| FxBuildHasher.hash_one(atom.name));
            (rule.head.name, names.fold(0, u64::wrapping_add))
        };
        let mut alike = FxHashMap::with_capacity_and_hasher(self.rules.len(), FxBuildHasher);
        self.rules.iter().for_each(|rule| *alike.entry(outline(rule)).or_insert(0) += 1);
        let mut seen = FxHashSet::default();
        self.rules.retain(|rule| {
            !rule.is_tautology() && (alike[&outline(rule)] == 1 || seen.insert(rule.key()))
        });
    }

    /// Makes up names that it does not use.
    pub fn namer(&self) -> Namer {
        let used = self.rules.iter().flat_map(Rule::atoms).map(|atom| atom.name);
        Namer(used.chain(self.inputs.iter().map(|predicate| predicate.name)).collect())
    }
}

/// Makes up names that a program does not use.
#[derive(Clone)]
pub struct Namer(FxHashSet<Name>);

impl Namer {
    /// `stem_suffix`, with a number if that is taken.
    pub fn fresh(&mut self, stem: &str, suffix: &str) -> Name {
        let name = format!("{}_{suffix}", stem.strip_suffix("_all").unwrap_or(stem));
        let numbered = (2..).map(|n| Name::from(&format!("{name}{n}")));
        std::iter::once(Name::from(&name))
            .chain(numbered)
            .find(|&name| self.0.insert(name))
            .expect("numbers do not run out")
    }
}
