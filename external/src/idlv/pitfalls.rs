//! Respells the rules that I-DLV gets wrong without a word. Their meaning stays, on every engine.

use itertools::Itertools;
use owlplan_datalog::{
    Aggregate, Arithmetic, Atom, Comparison, Dependencies, Function, Functor, Namer, Operator,
    Program, Rule, Term,
};

/// Respells all that I-DLV would get wrong.
pub fn avoid_pitfalls(program: &mut Program, has_goal: bool) {
    // `idlv --no-facts` does not print an answer that is a fact.
    let (outputs, one) = (program.outputs.clone(), Term::Integer(1));
    for rule in program
        .rules
        .iter_mut()
        .filter(|it| has_goal && it.is_fact() && outputs.contains(&it.head.name))
    {
        rule.comparisons.push(Comparison { left: one, operator: Operator::Equal, right: one });
    }
    for rule in &mut program.rules {
        break_equality_cycles(rule);
        if !rule.is_plain() {
            substitute_equals(rule);
        }
    }
    let has_aggregates = program.rules.iter().any(|rule| !rule.aggregates().is_empty());
    let dependencies = has_aggregates.then(|| Dependencies::of(&program.rules));
    if let Some(dependencies) = &dependencies {
        let mut namer = program.namer();
        let outside_cycles = program.rules.iter_mut().filter(|it| !is_in_cycle(it, dependencies));
        let helpers = outside_cycles.flat_map(|it| gather_elements(it, &mut namer)).collect_vec();
        program.rules.extend(helpers);
    }
    for rule in &mut program.rules {
        shield_sums(rule);
        pad_elements(rule);
        if !rule.negated.is_empty() {
            drop_repeats(rule);
        }
        // In a cycle, `not` means more than the opposite test.
        if dependencies.as_ref().is_some_and(|it| it.unstratified(rule).is_none()) {
            move_guards(rule);
        }
    }
}

/// What a rule has that I-DLV gets wrong however it is spelt, if anything.
pub fn beyond_idlv(rule: &Rule, dependencies: &Dependencies) -> Option<&'static str> {
    let is_recursive = |it: &Atom| dependencies.on_one_cycle(rule.head.predicate(), it.predicate());
    let is_read = |variable: &Term| rule.body.iter().any(|it| it.terms.contains(variable));
    if !rule.aggregates().is_empty() && rule.body.iter().any(is_recursive) {
        return Some("an aggregate in a recursive rule");
    }
    rule.aggregates().iter().find_map(|aggregate| {
        if !rule.globals(aggregate).iter().all(is_read) {
            return Some("an aggregate that reads a computed variable");
        }
        (aggregate.elements.len() > 1).then_some("an aggregate of several elements")
    })
}

fn is_in_cycle(rule: &Rule, dependencies: &Dependencies) -> bool {
    let mut pairs = rule.heads().cartesian_product(rule.premises().collect_vec());
    pairs.any(|(head, atom)| dependencies.on_one_cycle(head.predicate(), atom.predicate()))
}

/// Leaves each aggregate one element, which reads a new predicate, and gives the rules of those.
/// I-DLV counts a tuple once for each element that has it, and miscounts several elements in other ways.
fn gather_elements(rule: &mut Rule, namer: &mut Namer) -> Vec<Rule> {
    let is_plain = |atom: &&Atom| atom.terms.iter().all(|term| term.open().is_none());
    let context = rule.body.iter().filter(is_plain).cloned().collect_vec();
    let globals = rule.aggregates().iter().map(|it| rule.globals(it)).collect_vec();
    let (mut fresh, mut helpers) = (rule.fresh_variables(), Vec::new());
    let aggregates = rule.extension.iter_mut().flat_map(|it| &mut it.aggregates);
    for (Aggregate { elements, .. }, globals) in aggregates.zip(globals) {
        let lengths = || elements.iter().map(|it| it.head.terms.len());
        let is_bound = |variable| context.iter().any(|atom| atom.terms.contains(variable));
        if elements.len() < 2 || lengths().contains(&0) || !globals.iter().all(is_bound) {
            continue;
        }
        // A shorter tuple is filled up, and a last column has its length to keep it apart.
        let width = lengths().max().unwrap_or(0) + usize::from(!lengths().all_equal());
        let name = namer.fresh("tuple", "of");
        let atom = |tuple: &[Term]| {
            let filled =
                tuple.iter().copied().pad_using(width, |_| Term::Integer(tuple.len() as i32));
            Atom::new(name, filled.chain(globals.clone()))
        };
        let tuple = fresh.by_ref().take(width).collect_vec();
        let head = Atom::new(elements[0].head.name, tuple.clone());
        let gathered = Rule::new(head, vec![atom(&tuple)], rule.origin);
        for mut helper in std::mem::replace(elements, vec![gathered]) {
            (helper.head, helper.origin) = (atom(&helper.head.terms), rule.origin);
            helper.body.extend(context.iter().filter(|_| !globals.is_empty()).cloned());
            substitute_equals(&mut helper);
            helpers.push(helper);
        }
    }
    helpers
}

/// Drops each equality that follows from those before it. I-DLV derives nothing from a body with a
/// cycle of equalities, and does not say so.
pub(super) fn break_equality_cycles(rule: &mut Rule) {
    let mut links = Vec::<(Term, Term)>::new();
    rule.comparisons.retain(|&Comparison { left, operator, right }| {
        let root =
            |term| links.iter().fold(term, |at, &(from, to)| if at == from { to } else { at });
        let roots = (root(left), root(right));
        let is_settled =
            left.is_constant() && right.is_constant() || left.has_arithmetic() && left == right;
        if operator == Operator::Equal && !is_settled {
            links.push(roots);
            return roots.0 != roots.1;
        }
        true
    });
    if let Some(extension) = &mut rule.extension {
        extension.parts_mut().2.into_iter().for_each(break_equality_cycles);
    }
}

/// Multiplies a sum by 1 in an equality that has some variable twice. I-DLV would solve the equality
/// for one occurrence, as if the other were known.
fn shield_sums(rule: &mut Rule) {
    let is_sum = |term: Term| {
        let functor = term.open().map(|it| it.functor);
        matches!(functor, Some(Functor::Arithmetic(Arithmetic::Add | Arithmetic::Subtract)))
    };
    for Comparison { left, operator, right } in &mut rule.comparisons {
        let leaves = left.leaves().iter().chain(right.leaves());
        if *operator == Operator::Equal && !leaves.filter(|it| !it.is_constant()).all_unique() {
            for side in [left, right].into_iter().filter(|side| is_sum(**side)) {
                let times = Functor::Arithmetic(Arithmetic::Multiply);
                *side = Term::compound(times, vec![*side, Term::Integer(1)]);
            }
        }
    }
    if let Some(extension) = &mut rule.extension {
        extension.parts_mut().2.into_iter().for_each(shield_sums);
    }
}

/// I-DLV counts a fact as often as it is written, unless an element has a condition beside its atom.
fn pad_elements(rule: &mut Rule) {
    let is_whole = |it: &Rule| {
        it.single_atom()
            .is_some_and(|atom| atom.variables().all(|term| it.head.terms.contains(&term)))
    };
    for aggregate in rule.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
        if matches!(aggregate.function, Function::Count | Function::Sum)
            && aggregate.elements.iter().any(is_whole)
        {
            for element in &mut aggregate.elements {
                let first = element.body.iter().flat_map(Atom::variables).next();
                element.comparisons.extend(first.map(Comparison::trivial));
            }
        }
    }
}

/// Beside `not`, I-DLV derives nothing from `p(U,Y), p(V,Y)` if `U` and `V` occur only there, and may
/// crash on a repeated negation. It copes with a repeat that is spelt alike.
fn drop_repeats(rule: &mut Rule) {
    let is_lone = |term: Term| term.variable().is_some() && rule.is_singleton(term);
    let projected = |atom: &Atom| {
        (atom.name, atom.terms.iter().map(|&it| (!is_lone(it)).then_some(it)).collect_vec())
    };
    let is_kept = |atom: &&Atom| {
        let first = rule.body.iter().find(|other| projected(other) == projected(atom));
        first.is_some_and(|first| first.to_string() == atom.to_string())
    };
    let body = rule.body.iter().filter(is_kept).cloned().collect();
    (rule.body, rule.negated) = (body, rule.negated.iter().unique().cloned().collect());
}

/// Applies each equality of a variable with another or with an integer. I-DLV does that too, but turns
/// `W=X, V=W+1` into the tuple `V=(X,1)`.
fn substitute_equals(rule: &mut Rule) {
    let binding = |(at, &Comparison { left, operator, right }): (usize, &Comparison)| {
        let mut ways = [(left, right), (right, left)].into_iter();
        let way =
            ways.find(|it| matches!(it, (Term::Variable(_), Term::Variable(_) | Term::Integer(_))));
        Some((at, way.filter(|_| operator == Operator::Equal)?))
    };
    while let Some((at, (old, new))) = rule.comparisons.iter().enumerate().find_map(binding) {
        rule.comparisons.remove(at);
        rule.map_terms(|term| if term == old { new } else { term });
    }
}

/// Puts the opposite test in place of `not`, and tests a count outside its aggregate. I-DLV overlooks
/// some `not`s there, and misreads a negative bound.
fn move_guards(rule: &mut Rule) {
    let mut fresh = rule.fresh_variables();
    let is_read =
        |term: &Term| term.is_constant() || rule.body.iter().any(|it| it.terms.contains(term));
    for aggregate in rule.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
        let Aggregate { function, guards, is_negated, .. } = aggregate;
        let [(operator, bound)] = &mut guards[..] else { continue };
        if std::mem::take(is_negated) {
            *operator = operator.negated();
        }
        let is_test = *operator != Operator::Equal || is_read(bound);
        if *function == Function::Count && is_test && !matches!(bound, Term::Integer(0..)) {
            let count = fresh.next().expect("variables do not run out");
            // I-DLV would put an equality back.
            let both = [Operator::LessOrEqual, Operator::GreaterOrEqual];
            let tests = if *operator == Operator::Equal { &both[..] } else { &[*operator] };
            rule.comparisons.extend(tests.iter().map(|&operator| Comparison {
                left: count,
                operator,
                right: *bound,
            }));
            (*operator, *bound) = (Operator::Equal, count);
        }
    }
}
