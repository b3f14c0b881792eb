//! What is left to do after a query's program has run: the parts of SPARQL that Datalog does not say.

#![expect(missing_docs)]

use std::{collections::BTreeSet, fmt};

use itertools::Itertools;
use owlplan_datalog::output_name;
use serde::{Deserialize, Serialize};

use crate::expression::Tree;

/// How the outputs of a program become the query's result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finish {
    /// What the function `IRI` resolves against, if it is used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<String>,
    /// Each takes the rows of earlier ones, which it names by their numbers from 1. The rows of the
    /// last are the result.
    pub steps: Vec<Step>,
}

/// An operation on rows, which may repeat. Variables are named without `?`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
pub enum Step {
    /// The rows of the program's only output, or of the output for one `part`. There is a variable for
    /// each column. One with no name only keeps rows apart.
    Read {
        part: Option<String>,
        variables: Vec<Option<String>>,
    },
    Join {
        left: usize,
        right: usize,
    },
    Optional {
        left: usize,
        right: usize,
    },
    Minus {
        left: usize,
        right: usize,
    },
    Union {
        left: usize,
        right: usize,
    },
    /// Binds `variable` to whether some row of `right` is compatible.
    Exists {
        left: usize,
        right: usize,
        variable: String,
    },
    Filter {
        input: usize,
        condition: Tree,
    },
    Bind {
        input: usize,
        variable: String,
        expression: Tree,
    },
    /// Gives each combination of `keys` a number of its own, which is no term.
    Number {
        input: usize,
        keys: Vec<String>,
        variable: String,
    },
    /// Gives the terms of `key` numbers, such that equal values get the same.
    Hash {
        input: usize,
        key: String,
        variable: String,
    },
    Group {
        input: usize,
        keys: Vec<String>,
        aggregates: Vec<Aggregate>,
    },
    Select {
        input: usize,
        variables: Vec<String>,
        modifiers: Modifiers,
    },
    /// The triples of the template for each row, as `?subject`, `?predicate` and `?object`.
    Construct {
        input: usize,
        template: Vec<[String; 3]>,
    },
}

/// The solution modifiers of a `SELECT`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Modifiers {
    pub distinct: bool,
    pub order: Vec<Order>,
    pub offset: Option<usize>,
    pub limit: Option<usize>,
}

/// One key of `ORDER BY`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    pub variable: String,
    pub descending: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Aggregate {
    /// What its value is bound to.
    pub variable: String,
    pub function: Function,
    pub distinct: bool,
    /// `COUNT(*)` has none.
    pub argument: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Function {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Sample,
    /// With its separator.
    GroupConcat(String),
}

impl Finish {
    /// Each step with its number.
    pub fn numbered(&self) -> impl Iterator<Item = (usize, &Step)> {
        (1..).zip(&self.steps)
    }

    /// The numbers of the steps that read the outputs, in the order of those.
    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.numbered().filter(|(_, step)| matches!(step, Step::Read { .. })).map(|it| it.0)
    }

    /// The step that takes the rows of the one with this number, if just one does.
    pub fn only_reader(&self, number: usize) -> Option<(usize, &Step)> {
        self.numbered().filter(|(_, step)| step.inputs().contains(&number)).exactly_one().ok()
    }

    /// The filters that the rows of a step go through next, and nowhere else.
    pub fn filters_after(&self, mut number: usize) -> impl Iterator<Item = (usize, &Tree)> {
        std::iter::from_fn(move || match self.only_reader(number)? {
            (next, Step::Filter { condition, .. }) => {
                number = next;
                Some((next, condition))
            }
            _ => None,
        })
    }

    /// The keys and the aggregates of the step after this one, if that only counts its rows.
    pub fn counts_after(&self, number: usize) -> Option<(&[String], &[Aggregate])> {
        let (_, Step::Group { keys, aggregates, .. }) = self.only_reader(number)? else {
            return None;
        };
        let is_count = |it: &Aggregate| it.function == Function::Count && !it.distinct;
        (!aggregates.is_empty() && aggregates.iter().all(is_count)).then_some((keys, aggregates))
    }

    /// The numbers of a step and of all that its rows come from.
    pub fn sources(&self, number: usize) -> BTreeSet<usize> {
        let mut sources = BTreeSet::from([number]);
        for (at, step) in self.steps[..number].iter().enumerate().rev() {
            if sources.contains(&(at + 1)) {
                sources.extend(step.inputs());
            }
        }
        sources
    }
}

impl Modifiers {
    /// Whether they leave rows out by their position.
    pub fn slices(&self) -> bool {
        self.offset.is_some() || self.limit.is_some()
    }
}

impl Step {
    /// The variables of the rows of [`Self::Construct`].
    pub const TRIPLE: [&str; 3] = ["subject", "predicate", "object"];

    /// The same step, with other numbers for its inputs.
    pub fn with_inputs(mut self, number: impl Fn(usize) -> usize) -> Self {
        self.inputs_mut().into_iter().for_each(|input| *input = number(*input));
        self
    }

    /// The numbers of the steps whose rows it takes.
    pub fn inputs(&self) -> Vec<usize> {
        self.clone().inputs_mut().into_iter().map(|input| *input).collect()
    }

    /// The variables of its rows, given those of its inputs.
    pub fn variables(&self, inputs: &[&Vec<String>]) -> Vec<String> {
        match self {
            Self::Read { variables, .. } => variables.iter().flatten().cloned().collect(),
            Self::Join { .. } | Self::Optional { .. } | Self::Union { .. } => {
                let new = inputs[1].iter().filter(|variable| !inputs[0].contains(variable));
                inputs[0].iter().chain(new).cloned().collect()
            }
            Self::Minus { .. } | Self::Filter { .. } => inputs[0].clone(),
            Self::Exists { variable, .. }
            | Self::Bind { variable, .. }
            | Self::Number { variable, .. }
            | Self::Hash { variable, .. } => inputs[0].iter().chain([variable]).cloned().collect(),
            Self::Group { keys, aggregates, .. } => {
                keys.iter().chain(aggregates.iter().map(|it| &it.variable)).cloned().collect()
            }
            Self::Select { variables, .. } => variables.clone(),
            Self::Construct { .. } => Self::TRIPLE.map(String::from).into(),
        }
    }

    fn inputs_mut(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Read { .. } => Vec::new(),
            Self::Join { left, right }
            | Self::Optional { left, right }
            | Self::Minus { left, right }
            | Self::Union { left, right }
            | Self::Exists { left, right, .. } => vec![left, right],
            Self::Filter { input, .. }
            | Self::Bind { input, .. }
            | Self::Number { input, .. }
            | Self::Hash { input, .. }
            | Self::Group { input, .. }
            | Self::Select { input, .. }
            | Self::Construct { input, .. } => vec![input],
        }
    }
}

fn list(variables: &[String]) -> String {
    variables.iter().map(|name| format!(" ?{name}")).collect()
}

/// A line for people to read.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read { part, variables } => {
                let names = variables
                    .iter()
                    .map(|it| it.as_ref().map_or("_".into(), |it| format!("?{it}")));
                write!(f, "{}({})", output_name(part.as_deref()), names.format(", "))
            }
            Self::Join { left, right } => write!(f, "#{left} joined with #{right}"),
            Self::Optional { left, right } => write!(f, "#{left} OPTIONAL #{right}"),
            Self::Minus { left, right } => write!(f, "#{left} MINUS #{right}"),
            Self::Union { left, right } => write!(f, "#{left} UNION #{right}"),
            Self::Exists { left, right, variable } => {
                write!(f, "#{left} BIND(EXISTS #{right} AS ?{variable})")
            }
            Self::Filter { input, condition } => write!(f, "#{input} FILTER({condition})"),
            Self::Bind { input, variable, expression } => {
                write!(f, "#{input} BIND({expression} AS ?{variable})")
            }
            Self::Number { input, keys, variable } => {
                write!(f, "#{input} with ?{variable} numbering{}", list(keys))
            }
            Self::Hash { input, key, variable } => {
                write!(f, "#{input} with ?{variable} as a hash of the value of ?{key}")
            }
            Self::Group { input, keys, aggregates } => {
                let by = if keys.is_empty() { "as one group" } else { "GROUP BY" };
                write!(f, "#{input} {by}{}", list(keys))?;
                aggregates.iter().try_for_each(|aggregate| write!(f, ", {aggregate}"))
            }
            Self::Select { input, variables, modifiers } => {
                let distinct = if modifiers.distinct { " DISTINCT" } else { "" };
                write!(f, "#{input} SELECT{distinct}{}", list(variables))?;
                for (at, Order { variable, descending }) in modifiers.order.iter().enumerate() {
                    let by = if at == 0 { " ORDER BY" } else { "" };
                    write!(f, "{by} {}(?{variable})", if *descending { "DESC" } else { "ASC" })?;
                }
                modifiers.offset.iter().try_for_each(|rows| write!(f, " OFFSET {rows}"))?;
                modifiers.limit.iter().try_for_each(|rows| write!(f, " LIMIT {rows}"))
            }
            Self::Construct { input, template } => {
                let triples = template.iter().map(|triple| triple.join(" "));
                write!(f, "#{input} CONSTRUCT {{ {} }}", triples.format(" . "))
            }
        }
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.function {
            Function::Count => "COUNT",
            Function::Sum => "SUM",
            Function::Avg => "AVG",
            Function::Min => "MIN",
            Function::Max => "MAX",
            Function::Sample => "SAMPLE",
            Function::GroupConcat(_) => "GROUP_CONCAT",
        };
        let distinct = if self.distinct { "DISTINCT " } else { "" };
        let argument = self.argument.as_ref().map_or("*".into(), |name| format!("?{name}"));
        write!(f, "{name}({distinct}{argument}) AS ?{}", self.variable)
    }
}
