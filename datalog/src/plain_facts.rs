//! Slices facts that stand one on a line, with no space, as programs write them. Nearly all of a
//! large file is like that, and this is several times quicker than going by tokens.

/// Visits the plain facts at the start of `text`. Gives the number of their lines, and of their bytes.
pub(crate) fn read(text: &str, mut visit: impl FnMut(&str, &[&str])) -> (u64, usize) {
    let (mut rest, mut lines, mut terms) = (text, 0, Vec::new());
    while let Some((name, after)) = line(rest, &mut terms) {
        visit(name, &terms);
        (rest, lines) = (after, lines + 1);
    }
    (lines, text.len() - rest.len())
}

/// The name of the fact on the first line, and the text after that line. Its terms go to `terms`.
fn line<'t>(text: &'t str, terms: &mut Vec<&'t str>) -> Option<(&'t str, &'t str)> {
    let (name, rest) = text.split_at(identifier(text.as_bytes())?);
    let mut rest = rest.strip_prefix('(').filter(|_| name != "not")?;
    terms.clear();
    loop {
        let bytes = rest.as_bytes();
        let length = integer(bytes).or_else(|| identifier(bytes)).or_else(|| string(bytes))?;
        terms.push(&rest[..length]);
        match bytes[length..] {
            [b',', ..] => rest = &rest[length + 1..],
            [b')', b'.', b'\n', ..] => return Some((name, &rest[length + 3..])),
            [b')', b'.', b'\r', b'\n', ..] => return Some((name, &rest[length + 4..])),
            _ => return None,
        }
    }
}

// Each of these gives the length of the term at the start of `bytes`, if it is of its kind.

fn identifier(bytes: &[u8]) -> Option<usize> {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    bytes.first()?.is_ascii_lowercase().then(|| bytes.iter().take_while(is_in_name).count())
}

/// Only one with no sign and no leading zero, and with too few digits to outgrow 32 bits.
fn integer(bytes: &[u8]) -> Option<usize> {
    let digits = bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (digits == 1 || (2..10).contains(&digits) && bytes[0] != b'0').then_some(digits)
}

fn string(bytes: &[u8]) -> Option<usize> {
    let content = bytes.strip_prefix(b"\"")?;
    let end = content.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
    (content[end] == b'"').then_some(end + 2)
}

#[cfg(test)]
mod tests {
    use owlplan_input::Source;

    use crate::for_each_fact;

    fn facts(text: &str) -> Result<Vec<String>, String> {
        let mut facts = Vec::new();
        for_each_fact(&Source::text("f", text), |name, terms| {
            facts.push(format!("{name}{terms:?}"))
        })
        .map_err(|error| format!("{}: {}", error.position.unwrap().line, error.message))?;
        Ok(facts)
    }

    /// A space at the start of a line keeps it from being sliced.
    #[test]
    fn slicing_agrees_with_the_tokens() {
        let terms = [
            "0",
            "7",
            "007",
            "-3",
            "2147483647",
            "2147483648",
            "a_B1",
            "X",
            "\"é,)\"",
            "\"\\\"",
            "",
        ];
        for name in ["p", "not", "P"] {
            for term in terms {
                for ending in [").\n", ").\r\n", ").", ")\n"] {
                    let lines = ["q(1).\n", &format!("{name}(a,{term}{ending}"), "r(b).\nr(c).\n"];
                    let spaced = lines.map(|line| format!(" {line}")).concat();
                    assert_eq!(
                        facts(&lines.concat().repeat(2)),
                        facts(&spaced.repeat(2)),
                        "{lines:?}"
                    );
                }
            }
        }
    }
}
