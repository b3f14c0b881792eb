//! The internal entities of an XML document type, and their expansion within limits.

use std::collections::HashMap;

/// The most text that one entity may stand for, in bytes.
const MAX_ENTITY: usize = 1 << 20;
/// How deeply entities may refer to each other.
const MAX_NESTING: usize = 32;
/// Expansion may add this many bytes to a document, and `MAX_GROWTH` for each byte read.
const ALLOWANCE: usize = 16 << 20;
const MAX_GROWTH: usize = 20;

#[derive(Default)]
pub(crate) struct Entities {
    /// An external entity has no text: it is never read.
    declared: HashMap<String, Option<String>>,
    expanded: HashMap<String, String>,
    read: usize,
    added: usize,
}

impl Entities {
    /// Takes in the declarations of a `DOCTYPE`.
    pub fn declare(&mut self, doctype: &str) -> Result<(), String> {
        let mut rest = doctype;
        while let Some(start) = rest.find("<!") {
            rest = &rest[start + 2..];
            if let Some(comment) = rest.strip_prefix("--") {
                rest = comment.split_once("-->").map_or("", |(_, after)| after);
            } else if let Some(declaration) = rest.strip_prefix("ENTITY") {
                let malformed = || "a malformed entity declaration".to_owned();
                let (name, value) = declaration
                    .trim_start()
                    .split_once(char::is_whitespace)
                    .ok_or_else(malformed)?;
                rest = value.trim_start();
                let mut text = None;
                if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
                    let (value, after) = rest[1..].split_once(quote).ok_or_else(malformed)?;
                    (text, rest) = (Some(value.to_owned()), after);
                }
                self.declared.entry(name.to_owned()).or_insert(text);
            }
        }
        Ok(())
    }

    /// Appends `text` to `out` with the declared entities replaced. Other references stay.
    pub fn expand(&mut self, text: &str, in_tag: bool, out: &mut String) -> Result<(), String> {
        self.read += text.len();
        self.expand_at(0, text, in_tag, out)
    }

    fn expand_at(
        &mut self,
        depth: usize,
        text: &str,
        in_tag: bool,
        out: &mut String,
    ) -> Result<(), String> {
        let mut pieces = text.split('&');
        out.push_str(pieces.next().unwrap_or_default());
        for piece in pieces {
            let reference = piece.split_once(';').filter(|(name, _)| {
                !["lt", "gt", "amp", "quot", "apos"].contains(name)
                    && self.declared.contains_key(*name)
            });
            let Some((name, after)) = reference else {
                out.extend(["&", piece]);
                continue;
            };
            let value = self.value(depth, name)?;
            let length = value.len();
            if in_tag {
                out.push_str(&value.replace('"', "&quot;").replace('\'', "&apos;"));
            } else {
                out.push_str(value);
            }
            out.push_str(after);
            self.added += length;
            if (depth > 0 && out.len() > MAX_ENTITY)
                || self.added > ALLOWANCE + MAX_GROWTH * self.read
            {
                return Err(format!(
                    "the entity `{name}` expands past the limit on entity expansion"
                ));
            }
        }
        Ok(())
    }

    fn value(&mut self, depth: usize, name: &str) -> Result<&str, String> {
        if !self.expanded.contains_key(name) {
            if depth == MAX_NESTING {
                return Err(format!(
                    "the entity `{name}` refers to itself, or nests past the limit of {MAX_NESTING}"
                ));
            }
            let Some(text) = self.declared[name].clone() else {
                return Err(format!("`{name}` is an external entity, and those are never read"));
            };
            let mut value = String::new();
            self.expand_at(depth + 1, &text, false, &mut value)?;
            self.expanded.insert(name.to_owned(), value);
        }
        Ok(&self.expanded[name])
    }
}
