//! Respells the two kinds of token that spargebra does not read as the standard does. It ends a
//! prefixed name at its second dot, and takes the sign in `:p +1` for a path operator.

use owlplan_input::vocabulary::XSD;

use super::tokens::{Kind, Token};

/// The same query as `text`, whose tokens are `tokens`, in a spelling that spargebra reads rightly.
pub(super) fn for_spargebra(text: &str, tokens: &[Token<'_>]) -> String {
    let mut query = String::with_capacity(text.len());
    let mut previous: Option<&Token<'_>> = None;
    for token in tokens {
        let gap = &text[previous.map_or(0, Token::end)..token.offset];
        // In `?x+1` the sign is an addition.
        let is_operator = gap.is_empty()
            && previous.is_some_and(|previous| {
                !matches!(previous.kind, Kind::Symbol | Kind::Iri | Kind::String)
            });
        query += gap;
        match token.prefix_and_local() {
            Some((prefix, local)) => query += &format!("{prefix}:{}", escape_dots(local)),
            _ if token.kind == Kind::PositiveNumber && !is_operator => {
                query += &typed_literal(token.text)
            }
            _ => query += token.text,
        }
        previous = Some(token);
    }
    query + &text[previous.map_or(0, Token::end)..]
}

/// Escapes the dots of a local name that has several, as far as its first escape.
fn escape_dots(local: &str) -> String {
    let plain = local[..local.find('\\').unwrap_or(local.len())].trim_end_matches('.');
    if plain.matches('.').count() > 1 {
        plain.replace('.', "\\.") + &local[plain.len()..]
    } else {
        local.to_owned()
    }
}

/// A number as the literal that it abbreviates.
fn typed_literal(number: &str) -> String {
    let datatype = if number.contains(['e', 'E']) {
        "double"
    } else if number.contains('.') {
        "decimal"
    } else {
        "integer"
    };
    format!("\"{number}\"^^<{XSD}{datatype}>")
}

#[cfg(test)]
mod tests {
    use super::{super::tokens::tokenise, *};

    fn respelt(text: &str) -> String {
        for_spargebra(text, &tokenise(text)).replace(XSD, "")
    }

    #[test]
    fn dotted_names_and_signed_numbers_are_respelt() {
        assert_eq!(respelt("?x :p e:v1.2.3. # end"), r"?x :p e:v1\.2\.3. # end");
        assert_eq!(
            respelt(":p +1,+1.5, +1e3."),
            r#":p "+1"^^<integer>,"+1.5"^^<decimal>, "+1e3"^^<double>."#
        );
    }

    #[test]
    fn everything_else_is_kept() {
        for text in [":v1.2.", r":a\.b\.c", "_:a.b.c", "?x+1", "' +1 é' <e:a.b.c> # +1", "'open +1"]
        {
            assert_eq!(respelt(text), text);
        }
    }
}
