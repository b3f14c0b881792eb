//! Hands a query to spargebra, with the tokens respelt that it does not read as we do. It ends a
//! prefixed name at its second dot, takes the sign in `:p +1` for a path operator, and refuses IRIs
//! that data may hold, such as one with `[]`. It reads the arguments of some functions twice, which takes
//! exponential time where those nest. It drops the new name in `GROUP BY (?x AS ?y)`. It reads `true`
//! only in lower case, allows no blank after some functions, and no aggregate in `ASK`.

use std::borrow::Cow;

use itertools::Itertools;
use owlplan_input::{
    is_iri,
    vocabulary::{USUAL_PREFIXES, XSD, iri_of},
};
use owlplan_owl::prefixes::Prefix;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update, algebra::Function};

use super::tokens::{Kind, Token, tokenise};

/// An IRI that spargebra would refuse is this, the IRI percent-encoded, and a colon.
const MASK: &str = "x-owlplan-masked:";

/// The functions with an optional last argument, each with the number of the others.
const READ_TWICE: [(&str, Function, usize); 3] = [
    ("REPLACE", Function::Replace, 3),
    ("SUBSTR", Function::SubStr, 2),
    ("REGEX", Function::Regex, 2),
];
/// After this many calls of those, the next are spelt as the IRI of this and their name.
const PLAIN_CALLS: usize = 4;
const FUNCTION: &str = "x-owlplan-function:";

/// The functions whose bracket must follow at once.
const TIGHT: [&str; 7] = ["CONCAT", "COALESCE", "BNODE", "NOW", "RAND", "UUID", "STRUUID"];
/// What stands for an `ASK` that groups its rows.
const GROUPING_ASK: &str = "SELECT (1 AS ?owlplan_ask) ";

/// Why spargebra refused a query.
pub(crate) struct Failure {
    /// Where, as an offset into the query as it was written.
    pub offset: Option<usize>,
    pub cause: String,
}

/// Parses a query. Its IRIs must go through [`unmasked`].
pub(crate) fn parse(text: &str, base: Option<&str>, prefixes: &[Prefix]) -> Result<Query, Failure> {
    parse_by(text, base, prefixes, |parser, respelt, tokens| match parser.parse_query(respelt)? {
        Query::Select { dataset, pattern, base_iri }
            if form(tokens).is_some_and(|it| it.is_keyword("ASK")) =>
        {
            Ok(Query::Ask { dataset, pattern, base_iri })
        }
        other => Ok(other),
    })
}

/// The same for an update.
pub(crate) fn parse_update(
    text: &str,
    base: Option<&str>,
    prefixes: &[Prefix],
) -> Result<Update, Failure> {
    parse_by(text, base, prefixes, |parser, respelt, _| parser.parse_update(respelt))
}

fn parse_by<T>(
    text: &str,
    base: Option<&str>,
    prefixes: &[Prefix],
    parse: impl FnOnce(SparqlParser, &str, &[Token<'_>]) -> Result<T, SparqlSyntaxError>,
) -> Result<T, Failure> {
    let failed = |cause: &dyn ToString| Failure { offset: None, cause: cause.to_string() };
    let mut parser = SparqlParser::new();
    // A later one replaces an earlier one.
    let given = prefixes.iter().rev().map(|(prefix, namespace)| (&**prefix, &**namespace));
    for (prefix, namespace) in given.chain(USUAL_PREFIXES) {
        parser = parser.with_prefix(prefix, namespace).map_err(|error| failed(&error))?;
    }
    if let Some(base) = base {
        parser = parser.with_base_iri(base).map_err(|error| failed(&error))?;
    }
    let tokens = tokenise(text);
    let (respelt, ends) = for_spargebra(text, &tokens);
    parse(parser, &respelt, &tokens).map_err(|error| {
        let message = error.to_string();
        let Some((offset, cause)) = located(&message, &respelt) else { return failed(&message) };
        // What follows a token is as it was written, up to the end of the next one that was respelt.
        let passed = ends.partition_point(|&end| end <= offset);
        let (written, shifted) =
            passed.checked_sub(1).map_or((0, 0), |last| (tokens[last].end(), ends[last]));
        let most = tokens.get(passed).map_or(text.len(), |next| next.end() - 1);
        let offset = text.floor_char_boundary((written + offset - shifted).min(most));
        Failure { offset: Some(offset), cause: cause.to_owned() }
    })
}

/// spargebra gives a position only as a part of its message: `error at LINE:COLUMN: CAUSE`.
fn located<'m>(message: &'m str, query: &str) -> Option<(usize, &'m str)> {
    let (line, column, cause) =
        message.strip_prefix("error at ")?.splitn(3, ':').collect_tuple()?;
    let [line, column] = [line, column].map(|number| number.parse::<usize>().ok()?.checked_sub(1));
    let start: usize = query.split_inclusive('\n').take(line?).map(str::len).sum();
    let before: usize = query[start..].chars().take(column?).map(char::len_utf8).sum();
    Some((start + before, cause.trim_start()))
}

/// The IRI as it was written.
pub(crate) fn unmasked(iri: &str) -> Cow<'_, str> {
    match iri.strip_prefix(MASK).and_then(|rest| rest.split_once(':')) {
        Some((masked, local)) => percent_decode_str(masked).decode_utf8_lossy() + local,
        None => iri.into(),
    }
}

/// The function as it was written, if it was respelt and has the right number of arguments.
pub(crate) fn unmasked_function(iri: &str, arguments: usize) -> Option<Function> {
    let (_, function, least) =
        READ_TWICE.into_iter().find(|it| iri.strip_prefix(FUNCTION) == Some(it.0))?;
    (least..=least + 1).contains(&arguments).then_some(function)
}

/// The same query in a spelling that spargebra reads rightly, and where each token ends in that.
fn for_spargebra(text: &str, tokens: &[Token<'_>]) -> (String, Vec<usize>) {
    let (mut query, mut ends) = (String::with_capacity(text.len()), Vec::new());
    let mut previous: Option<&Token<'_>> = None;
    let (mut brackets, mut calls, mut is_grouping) = (Vec::new(), 0, false);
    for (at, token) in tokens.iter().enumerate() {
        query += &text[previous.map_or(0, Token::end)..token.offset];
        match token.text {
            "{" | "[" | "(" => brackets.push(token.text),
            "}" | "]" | ")" => drop(brackets.pop()),
            _ => {}
        }
        is_grouping = is_grouping || token.is_keyword("GROUP");
        // Round brackets hold no triple pattern, and in `(?x +1)` the sign is an addition.
        let is_in_pattern = brackets.last() != Some(&"(");
        let called = READ_TWICE.iter().map(|it| it.0).find(|name| token.is_keyword(name));
        calls += usize::from(called.is_some());
        match (token.prefix_and_local(), iri_of(token.text)) {
            (Some((prefix, local)), _) if has_several_dots(local) => {
                query += &format!("{prefix}:{}", escape_dots(local));
            }
            (_, Some(iri)) if token.kind == Kind::Iri && is_odd(iri) => {
                query += &format!("<{MASK}{}:>", utf8_percent_encode(iri, NON_ALPHANUMERIC));
            }
            _ if token.kind == Kind::PositiveNumber && is_in_pattern => {
                query += &typed_literal(token.text)
            }
            _ if let Some(name) = called.filter(|_| calls > PLAIN_CALLS) => {
                query += &format!("<{FUNCTION}{name}>")
            }
            _ if is_tight(tokens, at) => query.extend([token.text, "("]),
            _ if at > 0 && is_tight(tokens, at - 1) => query.push(' '),
            _ if token.is_keyword("TRUE") || token.is_keyword("FALSE") => {
                query += &token.text.to_lowercase()
            }
            _ if token.is_keyword("ASK")
                && form(tokens).is_some_and(|it| it.offset == token.offset)
                && tokens.iter().any(|it| it.is_keyword("HAVING") || it.is_keyword("GROUP")) =>
            {
                query += GROUPING_ASK
            }
            _ if is_grouping && is_only_renamed(tokens, at) => {
                query += &format!("COALESCE({})", token.text)
            }
            _ => query += token.text,
        }
        ends.push(query.len());
        previous = Some(token);
    }
    (query + &text[previous.map_or(0, Token::end)..], ends)
}

/// Whether a token is one of [`TIGHT`], and its bracket does not follow at once.
fn is_tight(tokens: &[Token<'_>], at: usize) -> bool {
    let is_apart = |next: &Token<'_>| next.text == "(" && next.offset > tokens[at].end();
    tokens.get(at + 1).is_some_and(is_apart) && TIGHT.iter().any(|name| tokens[at].is_keyword(name))
}

/// The keyword that says which form a query has.
fn form<'t>(tokens: &'t [Token<'t>]) -> Option<&'t Token<'t>> {
    tokens.iter().find(|it| {
        ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"].iter().any(|form| it.is_keyword(form))
    })
}

/// Whether a token is the first variable of `(?x AS ?y)`, with any further brackets around it.
fn is_only_renamed(tokens: &[Token<'_>], at: usize) -> bool {
    if tokens[at].kind != Kind::Variable {
        return false;
    }
    let opened = tokens[..at].iter().rev().take_while(|it| it.text == "(").count();
    let closed = tokens[at + 1..].iter().take_while(|it| it.text == ")").count();
    opened == closed + 1 && tokens.get(at + 1 + closed).is_some_and(|it| it.is_keyword("AS"))
}

fn is_odd(iri: &str) -> bool {
    is_iri(iri) && oxiri::Iri::parse(iri).is_err()
}

/// Whether a local name has more than one dot that is not escaped.
fn has_several_dots(local: &str) -> bool {
    local.split("\\.").flat_map(|part| part.matches('.')).count() > 1
}

fn escape_dots(local: &str) -> String {
    local.split("\\.").flat_map(|part| part.split('.')).join("\\.")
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
    use super::*;

    fn respelt(text: &str) -> String {
        for_spargebra(text, &tokenise(text)).0.replace(XSD, "")
    }

    #[test]
    fn dotted_names_and_signed_numbers_are_respelt() {
        assert_eq!(respelt("?x :p e:v1.2.3. # end"), r"?x :p e:v1\.2\.3. # end");
        assert_eq!(respelt(r":a\-b.c.d"), r":a\-b\.c\.d");
        assert_eq!(
            respelt(":p +1,+1.5, +1e3."),
            r#":p "+1"^^<integer>,"+1.5"^^<decimal>, "+1e3"^^<double>."#
        );
    }

    #[test]
    fn everything_else_is_kept() {
        for text in [
            ":v1.2.",
            r":a\.b\.c",
            "_:a.b.c",
            "{ FILTER(?x+1 < (?y +1) +2) }",
            "' +1 é' <e:a.b.c> # +1",
            "'open +1",
        ] {
            assert_eq!(respelt(text), text);
        }
    }

    #[test]
    fn an_odd_iri_comes_back() {
        let masked = respelt("<e:find?tag[]=1%#>");
        assert_eq!(
            unmasked(&format!("{}local", iri_of(&masked).unwrap())),
            "e:find?tag[]=1%#local"
        );
    }
}
