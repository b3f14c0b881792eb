//! The planner against the paper's examples, and against brute force on random programs.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, Job};
use rand::{
    RngExt,
    seq::{IndexedRandom, SliceRandom},
};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::{self, ROOT, Sandbox, random, seeds};

pub fn trials() -> Vec<Trial> {
    trials![
        equals_brute_force,
        auto_equals_the_best_of_all_orders,
        a_fully_bound_atom_reuses_an_index_of_its_rule,
        a_programs_own_facts_cost_what_stored_ones_do,
        the_papers_first_example,
        the_papers_running_example,
        a_magic_atom_goes_as_late_as_it_can,
        a_weak_constraint_changes_the_plan,
        bad_hints_are_errors,
        no_time_still_gives_a_plan,
        dumped_facts_give_the_same_cost,
        a_shared_schema_is_one_set,
    ]
}

fn plan(program: &str, hints: &str, strategy: &str) -> Result<Value, String> {
    let job = Job::program(Input::text("p.dl", program))
        .hints(Input::text("h.lp", hints))
        .strategy(strategy);
    let plans =
        job.time_limit(Duration::from_secs(60)).plan().map_err(|error| error.to_string())?;
    let failure = plans.failures().next().map(|(_, error)| error.to_string());
    failure.map_or_else(|| Ok(serde_json::from_str(&plans.get("p").unwrap().json()).unwrap()), Err)
}

const ARITIES: [usize; 6] = [1, 2, 2, 3, 1, 0];

/// A predicate's number, and terms that are variables if they are upper case.
#[derive(Clone, PartialEq)]
struct Atom(usize, Vec<char>);
type Index = (usize, usize);

impl std::fmt::Display for Atom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.1.is_empty() {
            write!(f, "p{}", self.0)
        } else {
            write!(f, "p{}({})", self.0, self.1.iter().format(","))
        }
    }
}

#[derive(Default)]
struct Case {
    rules: Vec<(Atom, Vec<Atom>)>,
    /// The rule, the atom and the position.
    positions: Vec<[usize; 3]>,
    fixed: BTreeSet<Index>,
    keys: BTreeSet<Index>,
    costs: BTreeMap<Index, i64>,
}

impl Case {
    fn new(seed: u64) -> Self {
        let (mut random, mut case) = (random(seed), Self::default());
        for number in 0..random.random_range(1..4) {
            let mut atom = |terms: &[char]| {
                let predicate = random.random_range(0..ARITIES.len());
                Atom(
                    predicate,
                    (0..ARITIES[predicate]).map(|_| *terms.choose(&mut random).unwrap()).collect(),
                )
            };
            let mut body =
                (0..4).map(|_| atom(&['X', 'Y', 'Z', 'X', 'Y', 'U', 'V', 'a', 'b'])).collect_vec();
            let head = atom(&['a']);
            body.truncate(random.random_range(1..5));
            if body.len() < 4 && random.random_bool(0.2) {
                body.push(body[0].clone());
            }
            for at in (0..body.len()).filter(|_| random.random_bool(0.1)).collect_vec() {
                case.positions.push([number, at, random.random_range(0..body.len())]);
            }
            case.rules.push((head, body));
        }
        for predicate in case.atoms().map(|atom| atom.0).unique().collect_vec() {
            for index in (0..ARITIES[predicate]).map(|argument| (predicate, argument)) {
                case.costs.insert(index, random.random_range(0..6));
                case.keys
                    .extend((ARITIES[predicate] == 1 || random.random_bool(0.3)).then_some(index));
                case.fixed.extend(random.random_bool(0.1).then_some(index));
            }
        }
        case
    }

    fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.rules.iter().flat_map(|(head, body)| body.iter().chain([head]))
    }

    fn program(&self) -> String {
        self.rules
            .iter()
            .map(|(head, body)| format!("{head} :- {}.\n", body.iter().format(", ")))
            .collect()
    }

    fn hints(&self) -> String {
        let index = |&(predicate, argument): &Index| {
            format!("\"p{predicate}/{}\",{}", ARITIES[predicate], argument + 1)
        };
        let positions = self.positions.iter().map(|&[rule, at, position]| {
            let body = &self.rules[rule].1;
            let repeat = body[..=at].iter().filter(|atom| **atom == body[at]).count();
            format!(
                "fixedPosition({rule},\"{}{}\",{}).\n",
                body[at],
                if repeat > 1 { format!("#{repeat}") } else { String::new() },
                position + 1
            )
        });
        positions
            .chain(self.fixed.iter().map(|fixed| format!("fixedIndex({}).\n", index(fixed))))
            .chain(self.keys.iter().map(|key| format!("key({}).\n", index(key))))
            .chain(
                self.costs
                    .iter()
                    .map(|(costed, cost)| format!("index({},{cost}).\n", index(costed))),
            )
            .collect()
    }

    fn is_recursive(&self, predicate: usize) -> bool {
        let below = |set: &BTreeSet<usize>| {
            self.rules
                .iter()
                .filter(|(head, _)| set.contains(&head.0))
                .flat_map(|(_, body)| body)
                .map(|atom| atom.0)
                .collect()
        };
        std::iter::successors(Some(below(&[predicate].into())), |set| Some(below(set)))
            .take(ARITIES.len())
            .any(|set| set.contains(&predicate))
    }

    /// The values of w2 and w4 for an order, if it is admissible.
    fn judge(&self, rule: usize, order: &[usize], schema: &BTreeSet<Index>) -> Option<[i64; 2]> {
        self.positions
            .iter()
            .all(|&[number, at, position]| number != rule || order[position] == at)
            .then_some(())?;
        let body = order.iter().map(|&at| &self.rules[rule].1[at]).collect_vec();
        let grow = |set: BTreeSet<usize>, _| {
            (0..body.len())
                .filter(|&a| {
                    set.contains(&a)
                        || set.iter().any(|&b| body[a].1.iter().any(|t| body[b].1.contains(t)))
                })
                .collect()
        };
        let largest = self.atoms().map(|atom| atom.1.len()).max()?;
        let mut costs = [0; 2];
        for (at, atom) in body.iter().enumerate() {
            let bound = |atom: &Atom| {
                atom.1
                    .iter()
                    .positions(|t| {
                        t.is_lowercase() || body[..at].iter().any(|before| before.1.contains(t))
                    })
                    .collect_vec()
            };
            let (component, is_full) =
                (body.iter().fold(BTreeSet::from([at]), grow), |atom: &Atom| {
                    bound(atom).len() == atom.1.len()
                });
            let indexed = bound(atom).iter().any(|&argument| schema.contains(&(atom.0, argument)));
            let in_turn =
                is_full(atom) || !component.range(at + 1..).any(|&later| is_full(body[later]));
            (component.last()? - component.first()? + 1 == component.len()
                && (component.first() == Some(&at) || indexed && in_turn))
                .then_some(())?;
            costs[0] += i64::from(self.is_recursive(atom.0)) * (at as i64 + 1);
            costs[1] += ((largest - (atom.1.len() - bound(atom).len())) * (at + 1)) as i64;
        }
        Some(costs)
    }

    fn orders(&self, rule: usize) -> impl Iterator<Item = Vec<usize>> + Clone + use<> {
        (0..self.rules[rule].1.len()).permutations(self.rules[rule].1.len())
    }

    /// The least cost vector over every schema and every order.
    fn optimum(&self, strategy: &[usize]) -> Option<Vec<i64>> {
        let project =
            |all: [i64; 4]| strategy.iter().map(|&function| all[function - 1]).collect_vec();
        let free = self.costs.keys().filter(|index| !self.fixed.contains(index));
        let of_schema = |chosen: Vec<&Index>| {
            let schema: BTreeSet<_> = chosen.into_iter().chain(&self.fixed).copied().collect();
            let mut total = [
                schema.iter().map(|index| self.costs[index]).sum(),
                0,
                schema.difference(&self.keys).count() as i64,
                0,
            ];
            for rule in 0..self.rules.len() {
                let [w2, w4] = self
                    .orders(rule)
                    .filter_map(|order| self.judge(rule, &order, &schema))
                    .min_by_key(|&[w2, w4]| project([0, w2, 0, w4]))?;
                (total[1], total[3]) = (total[1] + w2, total[3] + w4);
            }
            Some(project(total))
        };
        free.powerset().filter_map(of_schema).min()
    }
}

fn equals_brute_force() {
    let strategies = (1..=4).flat_map(|length| (1..=4).permutations(length)).collect_vec();
    let outcomes: Vec<_> = (seeds(256).into_par_iter())
        .map(|seed| {
            let (case, strategy) = (Case::new(seed), &strategies[seed as usize % strategies.len()]);
            let names = strategy.iter().map(|function| format!("w{function}")).collect_vec();
            let context = format!("seed {seed}, {names:?}\n{}{}", case.program(), case.hints());
            match (plan(&case.program(), &case.hints(), &names.join(",")), case.optimum(strategy)) {
                (Ok(plan), Some(optimum)) => {
                    assert_eq!(
                        names
                            .iter()
                            .map(|name| plan["costs"][name].as_i64().unwrap())
                            .collect_vec(),
                        optimum,
                        "{context}"
                    );
                    assert_eq!(plan["optimal"], true, "{context}");
                    true
                }
                (Err(error), None) if error.contains("no admissible plan") => false,
                (ours, optimum) => panic!("{ours:?} against {optimum:?}: {context}"),
            }
        })
        .collect();
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}

/// The engine's costs are ours to define, so each combination of orders is priced by fixing it.
fn auto_equals_the_best_of_all_orders() {
    seeds(30).into_par_iter().for_each(|seed| {
        let mut case =
            Case { rules: Case::new(seed).rules.into_iter().take(2).collect(), ..Case::default() };
        case.rules.iter_mut().for_each(|(_, body)| body.truncate(3));
        let mut sizes = [3, 40, 9, 200, 25];
        sizes.shuffle(&mut random(seed));
        let fact = |predicate: usize, n: usize| {
            format!("p{predicate}({}).", (1..=ARITIES[predicate]).map(|k| n / k / k).format(","))
        };
        let program = case.program()
            + &(0..5)
                .flat_map(|predicate| (0..sizes[predicate]).map(move |n| fact(predicate, n)))
                .join(" ");
        let cost = |case: &Case| {
            Some(plan(&program, &case.hints(), "auto").ok()?["costs"]["engine"].as_i64().unwrap())
        };
        let free = cost(&case);
        let fixed = (0..case.rules.len())
            .map(|rule| case.orders(rule))
            .multi_cartesian_product()
            .collect_vec()
            .into_iter()
            .filter_map(|orders| {
                case.positions = orders
                    .iter()
                    .enumerate()
                    .flat_map(|(rule, order)| {
                        order.iter().enumerate().map(move |(position, &at)| [rule, at, position])
                    })
                    .collect();
                cost(&case)
            });
        assert_eq!(free, fixed.min(), "seed {seed}");
    });
}

fn a_fully_bound_atom_reuses_an_index_of_its_rule() {
    // Many papers have few authors, so an index on the author is much the smaller one.
    let authors = (0..600).map(|n| format!("author(p{},a{}).", n / 2, n % 100));
    let advisors = (0..100).map(|n| format!("advisor(a{n},a{}).", n % 23));
    let program = format!(
        "h(A,B) :- author(P,A), author(P,B), advisor(A,B). {}",
        authors.chain(advisors).join(" ")
    );
    let plan = plan(&program, "", "auto").unwrap();
    assert_eq!(plan["rules"][0]["body"][0], "advisor(A,B)");
    assert_eq!(plan["indices"], json!([{"predicate": "author/2", "argument": 2}]));
}

fn a_programs_own_facts_cost_what_stored_ones_do() {
    let rule = "h(X,Z) :- a(X,Y), b(Y,Z), a(X,Z).\n";
    let facts = (0..60).map(|n| format!("a({n},{}). b({},{n}).", n % 7, n % 9)).join("\n");
    let sandbox = Sandbox::new();
    sandbox.write("own.dl", format!("{rule}{facts}"));
    sandbox.write("bare.dl", rule).write("db.facts", facts);
    sandbox.owlplan("own.dl --out own").exits(0);
    sandbox.owlplan("bare.dl --sample db.facts --out bare").exits(0);
    let (own, bare) = (sandbox.json("own/own.plan.json"), sandbox.json("bare/bare.plan.json"));
    assert_eq!(own["sizes"]["a/2"], 60);
    for part in ["sizes", "costs", "indices"] {
        assert_eq!(own[part], bare[part], "{part}");
    }
}

fn the_papers_first_example() {
    let plan = plan("h1(X) :- a(X,Y), b(Y). h2(Y) :- a(Y,X).", "", "sigma1").unwrap();
    assert_eq!(
        (&plan["strategy"], &plan["costs"]),
        (&json!(["w2", "w4"]), &json!({"w2": 0, "w4": 3}))
    );
    assert_eq!(plan["indices"], json!([{"predicate": "a/2", "argument": 2}]));
    assert_eq!(
        (&plan["rules"][0]["head"], &plan["rules"][0]["body"]),
        (&json!("h1(X)"), &json!(["b(Y)", "a(X,Y)"]))
    );
}

fn the_papers_running_example() {
    let rule = "h(X,Z,W) :- a(X,Z), b(V,W), c(Z), d(V), e(Y,Z).";
    let fix = |order: [&str; 5]| {
        order
            .iter()
            .enumerate()
            .map(|(at, atom)| format!("fixedPosition(0,\"{atom}\",{}).", at + 1))
            .join("\n")
    };
    let error =
        plan(rule, &fix(["b(V,W)", "d(V)", "a(X,Z)", "e(Y,Z)", "c(Z)"]), "sigma2").unwrap_err();
    assert!(
        error.contains("no admissible plan for rule 0") && error.contains("h(X,Z,W)"),
        "{error}"
    );
    let good = plan(rule, &fix(["b(V,W)", "d(V)", "a(X,Z)", "c(Z)", "e(Y,Z)"]), "sigma2").unwrap();
    let index = |predicate, argument| json!({"predicate": predicate, "argument": argument});
    assert_eq!(good["indices"], json!([index("c/1", 1), index("d/1", 1), index("e/2", 2)]));
}

fn a_magic_atom_goes_as_late_as_it_can() {
    let plan =
        plan("h(X,Y,Z) :- a(X,Y), b(X,Z). h(X,X,X) :- c(X). h(k,Y,Z)?", "", "paper").unwrap();
    assert_eq!(plan["strategy"], json!(["w2", "w4"]));
    let rule = |head: &str| {
        plan["rules"].as_array().unwrap().iter().find(|rule| rule["head"] == head).unwrap()
    };
    assert_eq!(
        (&rule("h(X,X,X)")["body"], &rule("h(X,X,X)")["note"]),
        (&json!(["c(X)", "magic_h_bff(X)"]), &Value::Null)
    );
    assert_eq!(rule("h(X,Y,Z)")["body"][1], "magic_h_bff(X)");
    assert!(rule("h(X,Y,Z)")["note"].as_str().unwrap().contains("position 2"));
}

fn a_weak_constraint_changes_the_plan() {
    let (program, costs) = ("h(X,Z) :- a(X,Y), b(Y,Z).", "index(\"a/2\",2,1). index(\"b/2\",1,9).");
    assert_eq!(plan(program, costs, "w1").unwrap()["indices"][0]["predicate"], "a/2");
    let custom = format!(
        "{costs} volatile(\"a/2\"). % a comment.\n:~ setIndex(P,A), volatile(P). [1@10,P,A]"
    );
    assert_eq!(plan(program, &custom, "w1").unwrap()["indices"][0]["predicate"], "b/2");
}

fn bad_hints_are_errors() {
    for (hints, message) in [
        ("\nfixedIndex(\"z/2\",1).", "h.lp:2:1: the program has no predicate z/2"),
        ("key(\"a/2\",3).", "a/2 has no argument 3"),
        ("fixedPosition(1,\"a(X,Y)\",1).", "there is no rule 1"),
        ("fixedPosition(0,\"a(Y,X)\",1).", "rule 0 has no body atom a(Y,X)"),
        ("fixedPosition(0,\"a(X,Y)\",3).", "cannot be at position 3 of rule 0"),
        ("fixedIndx(\"a/2\",1).", "`fixedIndx` is not a hint"),
        ("index(\"a/2\",1,-5).", "must be a fact like"),
        ("fixedIndex(P,1) :- relation(P,2).", "must be a fact like"),
        (":- setIndex(_,_).", "hard constraint"),
        ("key(\"a/2\",1).\n:~ pos(. [1@1]", "h.lp:2:8: syntax error"),
        (":~ setIndex(P,A). [W@1]", "unsafe"),
        ("#include \"other.lp\".", "cannot include"),
        ("key(\"a/2\",1..2000000000).", "outgrows the limit"),
        ("n(0). n(N+1) :- n(N).", "outgrows the limit"),
        ("n(R) :- rule(R,_,_). n(N+1) :- n(N).", "outgrows the limit"),
        ("key(\"a/2\",1..3).", "a/2 has no argument 3"),
    ] {
        let error = plan("h(X) :- a(X,Y), b(Y).", hints, "sigma2").unwrap_err();
        assert!(error.contains(message), "{hints}: {error}");
    }
}

fn no_time_still_gives_a_plan() {
    let sandbox = Sandbox::new();
    let body = (0..20).map(|n| format!("e{}(X{n},X{})", n % 7, (n * 3 + 1) % 20)).join(", ");
    sandbox
        .write("p.dl", format!("h(X0) :- {body}."))
        .write("h.lp", "fixedPosition(0,\"e3(X3,X10)\",20).");
    for strategy in ["sigma2", "auto"] {
        sandbox
            .owlplan(&format!("p.dl --strategy {strategy} --hints h.lp --time-limit 0"))
            .exits(0);
        let plan = sandbox.json("plans/p.plan.json");
        assert_eq!(
            (&plan["optimal"], &plan["rules"][0]["body"][19]),
            (&json!(false), &json!("e3(X3,X10)"))
        );
    }
}

fn dumped_facts_give_the_same_cost() {
    let sandbox = Sandbox::with_examples();
    let encodings = std::fs::read_dir(format!("{ROOT}/encodings"))
        .unwrap()
        .map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap())
        .join("\n");
    for strategy in ["auto", "paper", "w4,w3,w1"] {
        sandbox.owlplan(&format!("examples/orchestra.ttl --queries examples/queries --dump-facts --strategy {strategy}")).exits(0);
        for name in ["harbour", "strings", "consistency"] {
            let (plan, facts) = (
                sandbox.json(&format!("plans/{name}.plan.json")),
                sandbox.read(&format!("plans/{name}.input.lp")),
            );
            let costs = plan["strategy"]
                .as_array()
                .unwrap()
                .iter()
                .map(|cost| plan["costs"][cost.as_str().unwrap()].as_i64().unwrap())
                .collect_vec();
            assert_eq!(
                support::clingo(&format!("{encodings}{facts}")).unwrap().1,
                costs,
                "{strategy} {name}"
            );
            let papers = facts
                .lines()
                .filter(|line| {
                    !line.starts_with("largestArity") && !line.starts_with("recursiveAtom")
                })
                .join("\n");
            assert_eq!(
                support::clingo(&format!("{encodings}{papers}")).unwrap().1,
                costs,
                "{strategy} {name}, from the paper's facts"
            );
        }
    }
}

fn a_shared_schema_is_one_set() {
    // Alone, the queries index b[1] and a[2]. Together, a[2] serves both.
    let sandbox = Sandbox::with(
        ":a a rdf:Property . :b a rdf:Property . :c a rdf:Property .",
        "",
        "SELECT * { ?x :a ?y . ?y :b ?z }",
    );
    sandbox.write("r.rq", format!("{}SELECT * {{ ?x :a ?y . ?y :c ?z }}", support::PREFIXES));
    sandbox.write("h.lp", "index(\"a/2\",2,10). index(\"b/2\",1,7). index(\"c/2\",1,50).");
    let command = "o.ttl --queries q.rq r.rq --strategy w1 --hints h.lp";
    sandbox.owlplan(command).exits(0);
    assert_eq!(sandbox.json("plans/q.plan.json")["indices"][0]["predicate"], "b/2");
    sandbox.owlplan(&format!("{command} --shared-schema")).exits(0);
    for file in ["schema.json", "q.plan.json", "r.plan.json"] {
        assert_eq!(
            sandbox.json(&format!("plans/{file}"))["indices"],
            json!([{"predicate": "a/2", "argument": 2}])
        );
    }
}
