//! The condition of a rule, which is a shape of SHACL's core, as an expression of SPARQL that is never an error.

use itertools::Itertools;
use oxrdf::Literal;

use super::graph::{Result, Shapes, lexical, name_of, term, within};

/// The properties of a shape that are no constraints, or that another one reads.
const NO_CONSTRAINTS: &str = "path name description message severity order group defaultValue deactivated rule \
    target targetClass targetNode targetSubjectsOf targetObjectsOf prefixes declare flags qualifiedMinCount \
    qualifiedMaxCount ignoredProperties";

fn all(parts: Vec<String>) -> String {
    if parts.is_empty() { "true".into() } else { format!("({})", parts.join(" && ")) }
}

fn any(parts: Vec<String>) -> String {
    if parts.is_empty() { "false".into() } else { format!("({})", parts.join(" || ")) }
}

fn without_error(expression: String) -> String {
    format!("COALESCE({expression}, false)")
}

impl<'t> Shapes<'t> {
    /// Whether the value of the variable `focus` conforms to a shape.
    pub fn conformance(&self, shape: &'t str, focus: &str) -> Result<String> {
        self.conforms(shape, focus, 0)
    }

    fn conforms(&self, shape: &'t str, focus: &str, depth: usize) -> Result<String> {
        if self.is_true(shape, "deactivated") {
            return Ok(all(Vec::new()));
        }
        let depth = within(depth)?;
        let path = self.value(shape, "path").map(|it| self.path(it, 0)).transpose()?;
        let value = if path.is_some() { self.fresh() } else { focus.to_owned() };
        let (mut of_focus, mut of_values) = (Vec::new(), Vec::new());
        for &(property, object) in self.about(shape) {
            let Some(name) =
                name_of(property).filter(|it| !NO_CONSTRAINTS.split_whitespace().contains(it))
            else {
                continue;
            };
            let of_all = path
                .as_deref()
                .map(|path| self.of_all(shape, (name, object), [focus, path], depth));
            match of_all.transpose()?.flatten() {
                Some(tests) => of_focus.extend(tests),
                None => of_values.extend(self.of_each(shape, (name, object), &value, depth)?),
            }
        }
        match path {
            Some(path) if !of_values.is_empty() => of_focus.push(format!(
                "NOT EXISTS {{ {focus} {path} {value} FILTER(!{}) }}",
                all(of_values)
            )),
            _ => of_focus.extend(of_values),
        }
        Ok(all(of_focus))
    }

    /// The tests for a constraint of a property shape, if it is about all the values of its path together.
    fn of_all(
        &self,
        shape: &'t str,
        (name, object): (&str, &'t str),
        [focus, path]: [&str; 2],
        depth: usize,
    ) -> Result<Option<Vec<String>>> {
        let (value, other) = (self.fresh(), self.fresh());
        let own = format!("{focus} {path} {value}");
        let number = |term: &str| -> Result<u64> {
            lexical(term)
                .and_then(|it| it.parse().ok())
                .ok_or(format!("its sh:{name} has no whole number"))
        };
        let at_least = |count: u64, pattern: &str| match count {
            0 => None,
            1 => Some(format!("EXISTS {{ {pattern} }}")),
            _ => Some(format!(
                "EXISTS {{ SELECT {focus} {{ {pattern} }} GROUP BY {focus} HAVING(COUNT(DISTINCT {value}) >= {count}) }}"
            )),
        };
        let at_most = |count: u64, pattern: &str| {
            at_least(count.saturating_add(1), pattern).map(|it| format!("NOT {it}"))
        };
        let none = |pattern: String| format!("NOT EXISTS {{ {pattern} }}");
        Ok(Some(match name {
            "minCount" => Vec::from_iter(at_least(number(object)?, &own)),
            "maxCount" => Vec::from_iter(at_most(number(object)?, &own)),
            "hasValue" => vec![format!("EXISTS {{ {focus} {path} {} }}", term(object)?)],
            "disjoint" => vec![none(format!("{own} . {focus} {} {value}", term(object)?))],
            "equals" => {
                let theirs = format!("{focus} {} {value}", term(object)?);
                [(&own, &theirs), (&theirs, &own)].map(|(a, b)| none(format!("{a} FILTER {}", none(b.clone())))).into()
            }
            "lessThan" | "lessThanOrEquals" => {
                let holds = without_error(format!("{value} {} {other}", if name == "lessThan" { "<" } else { "<=" }));
                vec![none(format!("{own} . {focus} {} {other} FILTER(!{holds})", term(object)?))]
            }
            "uniqueLang" => Vec::from_iter(self.is_true(shape, name).then(|| {
                let same = format!("!sameTerm({value}, {other}) && LANG({value}) != \"\" && LANG({value}) = LANG({other})");
                none(format!("{own} , {other} FILTER({same})"))
            })),
            "qualifiedValueShape" => {
                let pattern = format!("{own} FILTER({})", self.conforms(object, &value, depth)?);
                let [least, most] = ["qualifiedMinCount", "qualifiedMaxCount"].map(|it| self.value(shape, it).map(number).transpose());
                let least = least?.and_then(|it| at_least(it, &pattern));
                least.into_iter().chain(most?.and_then(|it| at_most(it, &pattern))).collect()
            }
            _ => return Ok(None),
        }))
    }

    /// The test of one value for a constraint, unless that asks for nothing.
    fn of_each(
        &self,
        shape: &'t str,
        (name, object): (&str, &'t str),
        value: &str,
        depth: usize,
    ) -> Result<Option<String>> {
        let shapes = || -> Result<Vec<_>> {
            self.members(object)?
                .into_iter()
                .map(|it| self.conforms(it, value, depth))
                .try_collect()
        };
        let listed = |test: &dyn Fn(&str) -> String| -> Result<String> {
            Ok(any(self.members(object)?.into_iter().map(|it| term(it).map(test)).try_collect()?))
        };
        let compared = |left: &str, operator| {
            term(object).map(|it| without_error(format!("{left} {operator} {it}")))
        };
        let length = format!("STRLEN(STR({value}))");
        Ok(Some(match name {
            "class" => format!("EXISTS {{ {value} a {} }}", term(object)?),
            "node" | "property" => self.conforms(object, value, depth)?,
            "not" => format!("(!{})", self.conforms(object, value, depth)?),
            "and" => all(shapes()?),
            "or" => any(shapes()?),
            "xone" => {
                let tests = shapes()?;
                let only = |at| {
                    all(tests
                        .iter()
                        .enumerate()
                        .map(|(own, it)| if own == at { it.clone() } else { format!("!{it}") })
                        .collect())
                };
                any((0..tests.len()).map(only).collect())
            }
            "datatype" => compared(&format!("DATATYPE({value})"), "=")?,
            "nodeKind" => {
                let kinds = [("IRI", "isIRI"), ("BlankNode", "isBlank"), ("Literal", "isLiteral")]
                    .into_iter();
                let kinds =
                    kinds.filter(|it| name_of(object).is_some_and(|name| name.contains(it.0)));
                any(kinds.map(|(_, test)| format!("{test}({value})")).collect())
            }
            "minInclusive" => compared(value, ">=")?,
            "minExclusive" => compared(value, ">")?,
            "maxInclusive" => compared(value, "<=")?,
            "maxExclusive" => compared(value, "<")?,
            "minLength" => compared(&length, ">=")?,
            "maxLength" => compared(&length, "<=")?,
            "pattern" => {
                let flags = Literal::from(self.text(shape, "flags").unwrap_or_default());
                without_error(format!("REGEX(STR({value}), {}, {flags})", term(object)?))
            }
            "languageIn" => {
                without_error(listed(&|it| format!("LANGMATCHES(LANG({value}), {it})"))?)
            }
            "in" => listed(&|it| format!("sameTerm({value}, {it})"))?,
            "hasValue" => format!("sameTerm({value}, {})", term(object)?),
            "closed" | "qualifiedValueShapesDisjoint" if !self.is_true(shape, name) => {
                return Ok(None);
            }
            _ => return Err(format!("its condition has sh:{name}, which is not supported there")),
        }))
    }
}
