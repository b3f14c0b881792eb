//! Cost functions, and their order.

use std::{fmt, str::FromStr};

use itertools::Itertools;

/// A cost function. Its number is that of `priorityCostFunction` in the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cost {
    /// The costs of the indices.
    W1 = 1,
    /// The positions of recursive atoms.
    W2,
    /// The indices that are not on keys.
    W3,
    /// Bound arguments, weighted by position.
    W4,
    /// What the target engine spends.
    Engine,
}

impl Cost {
    const ALL: [Self; 5] = [Self::W1, Self::W2, Self::W3, Self::W4, Self::Engine];
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::Engine { f.write_str("engine") } else { write!(f, "w{}", *self as u8) }
    }
}

/// What makes one plan better than another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// `engine`, after all the optimisation passes.
    #[default]
    Auto,
    /// `Sigma1` for a query with constants, and otherwise `Sigma2`.
    Paper,
    /// `w2,w4`, with magic atoms last.
    Sigma1,
    /// `w1,w2,w3,w4`.
    Sigma2,
    /// These, the most important first.
    List(Vec<Cost>),
}

impl Strategy {
    /// Settles `Paper` for one query.
    pub fn for_query(&self, has_constants: bool) -> Self {
        match self {
            Self::Paper if has_constants => Self::Sigma1,
            Self::Paper => Self::Sigma2,
            other => other.clone(),
        }
    }

    pub(crate) fn costs(&self) -> Vec<Cost> {
        match self {
            Self::Auto => vec![Cost::Engine],
            Self::Sigma1 => vec![Cost::W2, Cost::W4],
            Self::Paper | Self::Sigma2 => vec![Cost::W1, Cost::W2, Cost::W3, Cost::W4],
            Self::List(costs) => costs.clone(),
        }
    }
}

impl FromStr for Strategy {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let cost = |name: &str| {
            let found = Cost::ALL.into_iter().find(|cost| cost.to_string() == name.trim());
            found.ok_or_else(|| {
                format!(
                    "`{name}` is not auto, paper, sigma1, sigma2, or one of {}",
                    Cost::ALL.iter().format(", ")
                )
            })
        };
        Ok(match text {
            "auto" => Self::Auto,
            "paper" => Self::Paper,
            "sigma1" => Self::Sigma1,
            "sigma2" => Self::Sigma2,
            _ => {
                let costs: Vec<_> = text.split(',').map(cost).try_collect()?;
                if let Some(twice) = costs.iter().duplicates().next() {
                    return Err(format!("`{twice}` is listed twice"));
                }
                Self::List(costs)
            }
        })
    }
}
