//! Cuts a file of ASP into its statements. clingo's own parser gives no access to their text.

/// Each statement's offset, its text, and its text without strings and comments.
pub(crate) fn statements(text: &str) -> Vec<(usize, &str, String)> {
    let (mut statements, mut code, mut start, mut at) = (Vec::new(), String::new(), 0, 0);
    while let Some(next) = text[at..].chars().next() {
        let rest = &text[at..];
        let until = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
        at += match next {
            '%' => until(if rest.starts_with("%*") { "*%" } else { "\n" }),
            '"' => {
                let mut escaped = false;
                let closes = |c| {
                    let plain = !escaped;
                    escaped = plain && c == '\\';
                    plain && c == '"'
                };
                rest[1..].find(closes).map_or(rest.len(), |end| end + 2)
            }
            _ if next.is_whitespace() && code.is_empty() => next.len_utf8(),
            '.' if rest.starts_with("..") => {
                code.push_str("..");
                2
            }
            _ => {
                start = if code.is_empty() { at } else { start };
                code.push(next);
                let weighted = code.starts_with(":~") || code.starts_with("#heuristic");
                if next == if weighted { ']' } else { '.' } {
                    statements.push((start, &text[start..=at], std::mem::take(&mut code)));
                }
                next.len_utf8()
            }
        };
    }
    statements
}

pub(crate) fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}
