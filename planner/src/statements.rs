//! Cuts a file of ASP into its statements. clingo's own parser gives no access to their text.

use logos::Logos;

/// What matters for finding the end of a statement. Any other character is no token.
#[derive(Logos, PartialEq)]
enum Token {
    #[regex(r"%([^*\n][^\n]*)?", allow_greedy = true)]
    #[token("%*", skip_block_comment)]
    Comment,
    #[regex(r#""([^"\\]|\\.)*"?"#)]
    String,
    /// Its dots end nothing.
    #[token("..")]
    Interval,
}

fn skip_block_comment(lexer: &mut logos::Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find("*%").map_or(rest.len(), |end| end + "*%".len()));
}

/// Each statement's offset, its text, and its text without strings and comments.
pub(crate) fn statements(text: &str) -> Vec<(usize, &str, String)> {
    let (mut statements, mut code, mut start) = (Vec::new(), String::new(), 0);
    for (token, span) in Token::lexer(text).spanned() {
        let piece = &text[span.clone()];
        if matches!(token, Ok(Token::Comment | Token::String))
            || code.is_empty() && piece.trim().is_empty()
        {
            continue;
        }
        start = if code.is_empty() { span.start } else { start };
        code.push_str(piece);
        // These have their weight in brackets after the dot.
        let is_weighted = code.starts_with(":~") || code.starts_with("#heuristic");
        if piece == if is_weighted { "]" } else { "." } {
            statements.push((start, &text[start..span.end], std::mem::take(&mut code)));
        }
    }
    statements
}

pub(crate) fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dots_in_comments_strings_and_intervals_end_nothing() {
        let text = "% a. é\n p(\"b.\\\"\", 1..2). %* c.\n. *% :~ q(é). [1@2]\n%";
        let found: Vec<_> =
            statements(text).into_iter().map(|(_, text, code)| (text, code)).collect();
        let expected =
            [("p(\"b.\\\"\", 1..2).", "p(, 1..2)."), (":~ q(é). [1@2]", ":~ q(é). [1@2]")];
        assert_eq!(found, expected.map(|(text, code)| (text, code.to_owned())));
    }
}
