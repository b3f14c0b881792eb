//! Names the mistake in a query that does not parse. spargebra only says what it tried last.

use itertools::Itertools;
use owlplan_input::{Diagnostic, vocabulary::USUAL_PREFIXES};

use super::written::Written;
use crate::{
    respell::{self, Failure},
    tokens::{Kind, Token},
};

/// How many tokens before the parser's position a mistake is looked for.
const LOOK_BACK: usize = 6;
/// The longest explanation of spargebra's that is shown, in bytes. A longer one lists every
/// character that could have come next, which helps no one.
const MAX_CAUSE: usize = 120;
const AGGREGATES: [&str; 7] = ["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"];
const FORMS: [&str; 4] = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"];
const UPDATES: [&str; 6] = ["INSERT", "DELETE", "LOAD", "CLEAR", "CREATE", "DROP"];
/// All the words of SPARQL.
const KEYWORDS: &str = "SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE DISTINCT REDUCED FROM NAMED AS A TRUE FALSE FILTER \
    OPTIONAL UNION MINUS GRAPH SERVICE SILENT BIND VALUES UNDEF NOT EXISTS IN GROUP ORDER BY HAVING ASC DESC LIMIT OFFSET INSERT \
    DELETE DATA WITH USING LOAD INTO CLEAR DROP CREATE ADD MOVE COPY TO DEFAULT ALL COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT \
    SEPARATOR STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE RAND ABS CEIL FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE \
    LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW \
    ADJUST UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT SAMETERM ISIRI ISURI ISBLANK ISLITERAL \
    ISNUMERIC REGEX";

pub(super) fn explain(written: &Written<'_>, failure: &Failure) -> Diagnostic {
    let is_quoted = |token: &Token<'_>| matches!(token.kind, Kind::Iri | Kind::String);
    if written.tokens.iter().all(is_quoted) {
        return written.source.error(format!("the file has no {}", written.kind()));
    }
    let checks = [
        stray_character,
        string,
        update,
        turtle_directive,
        undeclared_prefix,
        projection,
        condition,
        unknown_word,
        bracket,
    ];
    (checks.iter().find_map(|check| check(written)))
        .or_else(|| missing_dot(written, failure.offset?))
        .unwrap_or_else(|| parser_error(written, failure))
}

fn stray_character(written: &Written<'_>) -> Option<Diagnostic> {
    written.tokens.iter().filter(|token| token.kind == Kind::Symbol).find_map(|token| {
        let error = |message: String| Some(written.error_at(token.offset, message));
        match token.text.chars().next()? {
            c if c.is_control() => {
                error("a control character, as in a terminal's colour codes".into())
            }
            c if c.is_whitespace() => {
                error(format!("a space that SPARQL does not allow, U+{:04X}", c as u32))
            }
            c @ ('“' | '”' | '„' | '‘' | '’' | '‚') => {
                error(format!("a curly quote, {c}")).map(|it| it.hint("write a straight one, \""))
            }
            _ => None,
        }
    })
}

fn string(written: &Written<'_>) -> Option<Diagnostic> {
    written.tokens.iter().filter(|token| token.kind == Kind::String).find_map(|token| {
        if token.text.len() == 1 || !token.text.ends_with(&token.text[..1]) {
            return Some(written.error_at(token.offset, "this string is not closed"));
        }
        let mut characters = token.text.char_indices();
        loop {
            let (at, _) = characters.find(|&(_, c)| c == '\\')?;
            let (_, escaped) = characters.next()?;
            if !"tbnrfuU\"'\\".contains(escaped) {
                let error = written.error_at(token.offset + at, "a string has no such escape");
                return Some(error.hint(format!("a regular expression needs `\\\\{escaped}`")));
            }
        }
    })
}

/// What other languages have in a condition, and SPARQL has not.
fn condition(written: &Written<'_>) -> Option<Diagnostic> {
    written.tokens.iter().tuple_windows().find_map(|(token, next)| {
        let (mistake, hint) = match token.text {
            "=" if next.text == "=" => ("`==` is no operator", "write `=`"),
            _ if token.is_keyword("AND") => ("AND is no operator", "write `&&`"),
            _ if token.is_keyword("OR") => ("OR is no operator", "write `||`"),
            _ if token.is_keyword("FILTER")
                && (next.kind == Kind::Variable || next.text == "!") =>
            {
                ("FILTER needs brackets around its condition", "write FILTER(…)")
            }
            _ => return None,
        };
        Some(written.error_at(token.offset, mistake).hint(hint))
    })
}

/// A word that is no keyword, number or language tag.
fn unknown_word(written: &Written<'_>) -> Option<Diagnostic> {
    let (mut is_in_tag, mut end) = (false, 0);
    let word = written.tokens.iter().find(|token| {
        is_in_tag = token.text == "@" || is_in_tag && token.offset == end;
        end = token.end();
        let is_number =
            token.text.trim_start_matches(['e', 'E']).starts_with(|c: char| c.is_ascii_digit());
        token.kind == Kind::Word
            && !is_in_tag
            && !is_number
            && !KEYWORDS.split(' ').any(|it| token.is_keyword(it))
    })?;
    let distance = |keyword: &&str| strsim::osa_distance(keyword, &word.text.to_uppercase());
    let hint = match KEYWORDS
        .split(' ')
        .min_by_key(distance)
        .filter(|it| distance(it) <= 1 + it.len() / 9)
    {
        Some(nearest) => format!("the nearest is {nearest}"),
        None => "a name needs a prefix, a variable a `?`, and a string quotes".into(),
    };
    Some(
        written
            .error_at(word.offset, format!("syntax error: `{}` is no keyword of SPARQL", word.text))
            .hint(hint),
    )
}

/// An update in the place of a query, or the other way round.
fn update(written: &Written<'_>) -> Option<Diagnostic> {
    let keyword = UPDATES.iter().find_map(|keyword| written.keyword(keyword));
    if written.is_update {
        let form = FORMS.iter().find_map(|it| written.keyword(it)).filter(|_| keyword.is_none())?;
        let error = written.error_at(form.offset, "this is a query, and no update");
        return Some(
            error.command_hint("`owlplan query` answers it, and so does a server's /sparql"),
        );
    }
    let error = written.error_at(keyword?.offset, "this is an update, and no query");
    Some(
        error
            .command_hint("`owlplan update` takes it, and so does /update with `serve --writable`"),
    )
}

fn turtle_directive(written: &Written<'_>) -> Option<Diagnostic> {
    let hint = "SPARQL has `PREFIX name: <IRI>` and `BASE <IRI>`, with no `@` and no dot";
    let is_directive = |token: &Token<'_>| token.is_keyword("PREFIX") || token.is_keyword("BASE");
    let at = written.tokens.iter().tuple_windows().find(|(a, b)| a.text == "@" && is_directive(b));
    if let Some((at, word)) = at {
        return Some(written.error_at(at.offset, format!("`@{}` is Turtle", word.text)).hint(hint));
    }
    let mut fours = written.tokens.iter().tuple_windows();
    let (.., dot) = fours.find(|(word, _, _, dot)| word.is_keyword("PREFIX") && dot.text == ".")?;
    Some(written.error_at(dot.offset, "a dot after PREFIX").hint(hint))
}

fn undeclared_prefix(written: &Written<'_>) -> Option<Diagnostic> {
    let declared = (written.tokens.iter().tuple_windows())
        .filter(|(keyword, _)| keyword.is_keyword("PREFIX"))
        .filter_map(|(_, name)| name.prefix_and_local())
        .chain(USUAL_PREFIXES)
        .chain(written.prefixes.iter().map(|(prefix, iri)| (&**prefix, &**iri)))
        .collect_vec();
    written.tokens.iter().find_map(|token| {
        let (prefix, _) = token.prefix_and_local()?;
        let is_declared = declared.iter().any(|(known, _)| *known == prefix);
        let message = format!("the prefix `{prefix}:` is not declared");
        let hint = "declare it with PREFIX; only `query`, `why` and `update` take one from --ontology, or from --data files that agree on it";
        (!is_declared).then(|| written.error_at(token.offset, message).command_hint(hint))
    })
}

/// What SQL has in `SELECT`, `GROUP BY` and `ORDER BY`, and SPARQL has not.
fn projection(written: &Written<'_>) -> Option<Diagnostic> {
    let (mut clause, mut depth) = (None, 0);
    for (at, token) in written.tokens.iter().enumerate() {
        let error = |message: String| Some(written.error_at(token.offset, message));
        match (token.text, clause) {
            _ if token.is_keyword("SELECT") => (clause, depth) = (Some("SELECT"), 0),
            _ if token.is_keyword("GROUP") => (clause, depth) = (Some("GROUP BY"), 0),
            _ if token.is_keyword("ORDER") => (clause, depth) = (Some("ORDER BY"), 0),
            ("{" | "}", _) => clause = None,
            ("(", _) => depth += 1,
            (")", _) => depth -= 1,
            (",", Some(clause)) if depth == 0 => {
                return error(format!("a comma in {clause}"))
                    .map(|it| it.hint("only blanks stand between its variables"));
            }
            (_, Some("SELECT"))
                if depth == 0 && AGGREGATES.iter().any(|it| token.is_keyword(it)) =>
            {
                let name = token.text;
                return error(format!("{name} in SELECT needs brackets and a name"))
                    .map(|it| it.hint(format!("write ({name}(…) AS ?name)")));
            }
            (_, Some("ORDER BY"))
                if (token.is_keyword("DESC") || token.is_keyword("ASC"))
                    && written.tokens.get(at + 1).is_none_or(|next| next.text != "(") =>
            {
                let name = token.text;
                return error(format!("{name} comes before its key"))
                    .map(|it| it.hint(format!("write ORDER BY {name}(?name)")));
            }
            _ => {}
        }
    }
    None
}

fn bracket(written: &Written<'_>) -> Option<Diagnostic> {
    let mut open = Vec::new();
    for token in &written.tokens {
        let opener = match token.text {
            "{" | "(" | "[" => {
                open.push(token);
                continue;
            }
            "}" => "{",
            ")" => "(",
            "]" => "[",
            _ => continue,
        };
        match open.last() {
            Some(last) if last.text == opener => drop(open.pop()),
            _ if open.iter().any(|it| it.text == opener) => break,
            _ => {
                let message = format!("syntax error: this `{}` closes nothing", token.text);
                return Some(written.error_at(token.offset, message));
            }
        }
    }
    let last = open.pop()?;
    Some(written.error_at(last.offset, format!("syntax error: this `{}` is not closed", last.text)))
}

/// Looks for a place where one more dot takes the parser past the next triple pattern.
fn missing_dot(written: &Written<'_>, failed_at: usize) -> Option<Diagnostic> {
    let (Written { text, tokens, .. }, base) = (written, written.source.base_iri());
    let reached = tokens.partition_point(|token| token.offset <= failed_at);
    let is_call = |at: usize| tokens.get(at).is_some_and(|next| next.text == "(");
    let mends = |&at: &usize| {
        let end = tokens[at].end();
        let past_a_triple = tokens.get(at + 4).map_or(text.len(), Token::end);
        let mended = format!("{} .{}", &text[..end], &text[end..]);
        let parsed = match written.is_update {
            true => respell::parse_update(&mended, Some(&base), written.prefixes).map(drop),
            false => respell::parse(&mended, Some(&base), written.prefixes).map(drop),
        };
        match parsed {
            Ok(_) => true,
            Err(later) => later.offset > Some(past_a_triple.max(failed_at) + " .".len()),
        }
    };
    let ends_a_term = |&at: &usize| {
        let count = |text| tokens[..=at].iter().filter(|token| token.text == text).count();
        count("(") == count(")") && (tokens[at].kind != Kind::Word || !is_call(at + 1))
    };
    let at = (reached.saturating_sub(LOOK_BACK)..reached).rev().filter(ends_a_term).find(mends)?;
    Some(written.error_at(tokens[at].end(), "a dot is missing after this triple pattern"))
}

fn parser_error(written: &Written<'_>, Failure { offset, cause }: &Failure) -> Diagnostic {
    let is_one_keyword = cause.strip_prefix("expected ").is_some_and(|expected| {
        expected.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_')
    });
    let cause = if cause.contains("variable that is unbound") {
        "with aggregates, a selected variable must be in GROUP BY or inside an aggregate"
    } else if cause.contains("SELECT * is not authorized") {
        "SELECT * does not go with aggregates"
    } else if cause.contains("overrid") {
        "AS names a variable that is bound already"
    } else if cause.contains("Duplicated variable") {
        "a variable is selected twice"
    } else if cause.contains("lank nodes are not allowed in DELETE WHERE") {
        "a blank node cannot be deleted by its label; match it with a variable"
    } else if cause.contains("are not allowed in DELETE DATA") {
        "DELETE DATA takes no variable or blank node; DELETE WHERE matches those"
    } else if cause.contains("are not allowed in INSERT DATA") {
        "INSERT DATA takes no variable, and no literal as a subject"
    } else if cause.len() > MAX_CAUSE || is_one_keyword || cause.contains("[_]") {
        &format!("the {} is not valid SPARQL at or just before this point", written.kind())
    } else {
        cause
    };
    written.error_at(*offset, format!("syntax error: {cause}"))
}
