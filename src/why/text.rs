//! An explanation as text.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use owlplan_system::monitor::count;

use super::{Explanation, Proof, Statement, explanation::Described, outline::Line};

impl Explanation {
    /// What it comes to, in one sentence.
    pub(crate) fn verdict(&self) -> String {
        match self.violations.as_ref().map(Vec::len) {
            Some(0) => "No violation was found.".to_owned(),
            Some(all) => {
                let proofs = count(self.proofs.len(), "proof");
                format!(
                    "The knowledge base is inconsistent: {}, {proofs}.",
                    count(all, "violation")
                )
            }
            None if self.proofs.iter().any(|it| it.is_contradiction) => {
                "It follows, since its denial or what it supposes is contradictory.".to_owned()
            }
            None if self.holds() => "It follows.".to_owned(),
            None if self.is_open => "It is not known to follow.".to_owned(),
            None => "It does not follow.".to_owned(),
        }
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.verdict())?;
        self.hints.iter().try_for_each(|hint| writeln!(f, "  {hint}"))?;
        self.proofs.iter().try_for_each(|proof| write!(f, "\n{proof}"))
    }
}

impl Proof {
    /// What the justification is made of.
    pub(crate) fn heading(&self) -> String {
        let counts = [
            ("axiom", "axiom"),
            ("rule", "rule"),
            ("triple", "triple"),
            ("unique_names", "assumption"),
        ]
        .map(|(kind, word)| (self.justification.iter().filter(|it| it.kind == kind).count(), word));
        let parts = counts
            .into_iter()
            .filter(|it| it.0 > 0)
            .map(|(number, word)| count(number, word))
            .join(", ");
        match () {
            () if parts.is_empty() => "Justification: it needs no statement".to_owned(),
            () if self.is_minimal => format!("Justification: {parts}"),
            () => format!("Justification: {parts}; fewer might do"),
        }
    }
}

impl Statement {
    /// Where it comes from, unless it is a triple.
    pub(crate) fn source(&self) -> Option<&str> {
        self.file.as_deref().or((self.kind == "unique_names").then_some("unique names"))
    }
}

impl Display for Proof {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.violated.iter().try_for_each(|axiom| writeln!(f, "Violated: {axiom}\n"))?;
        let (lines, mut rails) = (self.outline(), Vec::new());
        for (at, &Line { depth, is_last, step, ref note }) in lines.iter().enumerate() {
            rails.truncate(depth);
            let [branch, rail] = match (depth, is_last) {
                (0, _) => ["", ""],
                (_, true) => ["└─ ", "   "],
                (_, false) => ["├─ ", "│  "],
            };
            write!(f, "{}{branch}", rails.concat())?;
            rails.push(rail);
            let has_premises = lines.get(at + 1).is_some_and(|next| next.depth > depth);
            match step {
                None => writeln!(f, "{note}")?,
                Some(step) if note.is_empty() => writeln!(f, "{}", step.fact)?,
                Some(step) if step.axiom.is_none() || !note.starts_with("by") => {
                    writeln!(f, "{}  ({note})", step.fact)?
                }
                Some(step) => writeln!(
                    f,
                    "{}\n{}{} {note}",
                    step.fact,
                    rails.concat(),
                    if has_premises { "│" } else { " " }
                )?,
            }
        }
        for (title, names) in [("Implied", &self.implied), ("Labels", &self.labels)] {
            if !names.is_empty() {
                writeln!(f, "\n{title}:")?;
            }
            names.iter().try_for_each(|Described { name, is }| writeln!(f, "  {name} is {is}"))?;
        }
        writeln!(f, "\n{}", self.heading())?;
        self.listing().into_iter().try_for_each(|entry| match entry {
            Ok(it) if let Some(source) = it.source() => writeln!(f, "  {}  ({source})", it.text),
            Ok(triple) => writeln!(f, "  {} .", triple.text),
            Err(left_out) => writeln!(f, "  … {} like these", count(left_out, "more triple")),
        })
    }
}
