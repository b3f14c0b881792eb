//! The matches of some conditions in an interpretation, by a search that takes the best known condition next.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_rewriting::logic::Condition;
use owlplan_values::Builtin;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Model, Node, Spent};

struct Search<'s> {
    model: &'s Model<'s>,
    head: &'s [Term],
    named: &'s [Term],
    /// Each condition, with the members of its class if it has one.
    conditions: Vec<(&'s Condition, FixedBitSet)>,
    values: FxHashMap<Term, Node>,
    found: FxHashSet<Vec<Node>>,
}

impl Model<'_> {
    /// The nodes for `head` in the matches of `body`. The variables that are `named` match no implied node.
    pub fn matches(
        &self,
        head: &[Term],
        body: &[Condition],
        named: &[Term],
    ) -> Result<FxHashSet<Vec<Node>>, Spent> {
        let (mut conditions, mut values) = (Vec::new(), FxHashMap::default());
        for condition in body {
            let members = if let Condition::Member(class, _) = condition {
                &self.extension(class)? & &self.reach(class)
            } else {
                self.set([])
            };
            conditions.push((condition, members));
            for constant in condition.terms().into_iter().filter(|it| it.is_constant()) {
                match constant.rdf_text().and_then(|it| self.node(it)) {
                    Some(node) => drop(values.insert(constant, node)),
                    None if matches!(condition, Condition::Call(..)) => {}
                    None => return Ok(FxHashSet::default()),
                }
            }
        }
        let mut search =
            Search { model: self, head, named, conditions, values, found: FxHashSet::default() };
        search.extend(&(0..body.len()).collect_vec())?;
        Ok(search.found)
    }

    /// The nodes that a condition with this class can be about: `owl:Thing` has no values.
    fn reach(&self, class: &owlplan_rewriting::logic::ClassExpression) -> FixedBitSet {
        match *class == owlplan_rewriting::logic::Expression::TOP {
            true => self.individuals.clone(),
            false => self.set(0..self.parts.size as Node),
        }
    }
}

impl Search<'_> {
    fn value(&self, term: Term) -> Option<Node> {
        self.values.get(&term).copied()
    }

    /// Matches the conditions that are `left`.
    fn extend(&mut self, left: &[usize]) -> Result<(), Spent> {
        self.model.spend(1)?;
        let row: Option<Vec<_>> = self.head.iter().map(|&it| self.value(it)).collect();
        if row.as_ref().is_some_and(|it| self.found.contains(it)) {
            return Ok(());
        }
        let Some(&next) = left.iter().min_by_key(|&&at| self.cost(at)) else {
            let Some(&free) = self.head.iter().find(|&&it| self.value(it).is_none()) else {
                self.found.extend(row);
                return Ok(());
            };
            return self.each(free, self.model.parts.individuals.clone(), left);
        };
        let rest = left.iter().copied().filter(|&it| it != next).collect_vec();
        let (model, (condition, members)) = (self.model, &self.conditions[next]);
        match **condition {
            Condition::Member(_, term) => match self.value(term) {
                Some(node) if members[node as usize] => self.extend(&rest),
                Some(_) => Ok(()),
                None => self.each(term, members.ones().map(|it| it as Node).collect(), &rest),
            },
            Condition::Related(property, a, b) => match [a, b].map(|it| self.value(it)) {
                [Some(from), Some(to)] if model.relates(property, from, to)? => self.extend(&rest),
                [Some(_), Some(_)] => Ok(()),
                [Some(from), None] => self.each(b, model.image(property, &[from])?, &rest),
                [None, Some(to)] => self.each(a, model.image(property.inverse(), &[to])?, &rest),
                [None, None] => self.each(a, model.subjects(property).collect(), left),
            },
            Condition::Same(a, b) | Condition::Different(a, b) => {
                match [a, b].map(|it| self.value(it)) {
                    [Some(a), Some(b)] if (a == b) == matches!(condition, Condition::Same(..)) => {
                        self.extend(&rest)
                    }
                    [Some(_), Some(_)] => Ok(()),
                    [Some(node), None] | [None, Some(node)]
                        if matches!(condition, Condition::Same(..)) =>
                    {
                        self.each(if self.value(a).is_none() { a } else { b }, vec![node], &rest)
                    }
                    [first, _] => self.each(
                        if first.is_none() { a } else { b },
                        model.parts.individuals.clone(),
                        left,
                    ),
                }
            }
            Condition::Call(builtin, ref terms) => self.call(builtin, terms, &rest),
        }
    }

    /// About how many ways there are to match a condition now. A call waits for all else, and for its inputs.
    fn cost(&self, at: usize) -> (u8, usize) {
        let (condition, members) = &self.conditions[at];
        let is_free = |it: Term| !it.is_constant() && self.value(it).is_none();
        match **condition {
            Condition::Call(builtin, ref terms) => {
                (3, terms[..builtin.inputs].iter().filter(|&&it| is_free(it)).count())
            }
            Condition::Member(_, term) if is_free(term) => (2, members.count_ones(..)),
            Condition::Member(..) => (0, 0),
            Condition::Related(property, a, b) => {
                (u8::from(is_free(a)) + u8::from(is_free(b)), self.model.edges(property).len())
            }
            Condition::Same(a, b) if !is_free(a) || !is_free(b) => (0, 0),
            Condition::Same(a, b) | Condition::Different(a, b) => {
                (2 * u8::from(is_free(a) || is_free(b)), usize::MAX)
            }
        }
    }

    /// Tries each of some nodes for a variable.
    fn each(&mut self, variable: Term, nodes: Vec<Node>, left: &[usize]) -> Result<(), Spent> {
        let is_named = self.named.contains(&variable);
        for node in nodes.into_iter().filter(|&it| !is_named || self.model.named[it as usize]) {
            self.values.insert(variable, node);
            self.extend(left)?;
        }
        self.values.remove(&variable);
        Ok(())
    }

    fn call(&mut self, builtin: Builtin, terms: &[Term], rest: &[usize]) -> Result<(), Spent> {
        let text = |term: Term| match term.rdf_text() {
            Some(text) => Some(text.to_owned()),
            None => Some(self.model.literals.get(&self.value(term)?)?.literal()),
        };
        let apply = |builtin: Builtin, inputs: Option<Vec<String>>| {
            builtin.call(&inputs?.iter().map(String::as_str).collect_vec()).ok()?
        };
        let Some(result) =
            apply(builtin, terms[..builtin.inputs].iter().map(|&it| text(it)).collect())
        else {
            return Ok(());
        };
        match terms.get(builtin.inputs) {
            Some(&known) if let Some(known) = text(known) => {
                let is_equal = Builtin::find("equal", 2)
                    .and_then(|equal| apply(equal, Some(vec![known, result])));
                is_equal.map_or(Ok(()), |_| self.extend(rest))
            }
            // Nothing can be said of a result that the interpretation lacks, so it is not taken for a model.
            Some(&variable) => {
                self.each(variable, vec![self.model.node(&result).ok_or(Spent)?], rest)
            }
            None => self.extend(rest),
        }
    }
}
