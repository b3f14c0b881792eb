"""From lines of N-Triples to canonical terms, in SQL. A test holds it to owlplan's own reader."""

from __future__ import annotations

from sql import quote

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
STRING = "<http://www.w3.org/2001/XMLSchema#string>"
# The key of a bad line.
INVALID = "invalid"

ABSOLUTE = r'<[A-Za-z][A-Za-z0-9+.-]*+:[^\x00-\x20<>"{}|^`\\]*+>'
# The lines that are canonical already, and only need splitting.
CANONICAL = (
    rf"\A{ABSOLUTE} {ABSOLUTE} (?:{ABSOLUTE}|"
    rf'"[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"'
    rf"(?:@[a-z]+(?:-[a-z0-9]+)*|\^\^(?!\Q{STRING}\E){ABSOLUTE})?) \.\z"
)
# Some tools write a character as its two surrogates.
PAIR = r"\\u(?i:d[89ab]\p{XDigit}{2})\\u(?i:d[c-f]\p{XDigit}{2})"
CODE = (
    rf"{PAIR}|\\(?:u|U0000)(?![dD][89a-fA-F])\p{{XDigit}}{{4}}"
    r"|\\U00(?:0[1-9a-fA-F]|10)\p{XDigit}{4}"
)
IRI = rf"<(?:[^>\\]++|{CODE})*+>"
LETTER = (
    r"\w:\u00b7\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\x{10000}-\x{effff}"
)
NODE = rf"{IRI}|_:[{LETTER}](?:[{LETTER}.-]*[{LETTER}-])?"
TEXT = rf"""(?:[^"\\]++|\\[btnfr"'\\]|{CODE})*+"""
# Its groups are the subject, the predicate, a node, and a literal's text, tag and datatype.
STATEMENT = (
    rf'(?s)\A\ufeff*[ \t]*(?:({NODE})[ \t]*({IRI})[ \t]*(?:({NODE})|"({TEXT})"[ \t]*'
    rf"(?:@([A-Za-z]+(?:-[A-Za-z0-9]+)*)|\^\^[ \t]*({IRI}))?)[ \t]*\.[ \t]*)?(?:#.*)?\z"
)
PIECE = rf"(?s){CODE}|\\.|[^\\\x00-\x1f\x7f\ufffe\uffff]++|."
ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", '"': '"', "\\": "\\"}
SPELLINGS = {
    **{chr(code): f"\\u{code:04X}" for code in [*range(0x20), 0x7F, 0xFFFE, 0xFFFF]},
    **{character: f"\\{letter}" for letter, character in ESCAPES.items()},
    **{f"\\{letter}": f"\\{letter}" for letter in ESCAPES},
    "\\'": "'",
}


def respelt(text: str) -> str:
    """A string or an IRI with only the escapes that it must have."""
    digits = "unhex(regexp_replace(p, '\\\\\\\\[uU]', ''))"
    character = (
        f"CASE left(p, 2) WHEN '\\\\u' THEN decode({digits}, 'UTF-16BE')"
        f" WHEN '\\\\U' THEN decode({digits}, 'UTF-32') ELSE p END"
    )
    pairs = (f"string(X'{old.encode().hex()}'), {quote(new)}" for old, new in SPELLINGS.items())
    pieces = f"transform(regexp_extract_all({text}, {quote(PIECE)}, 0), p -> {character})"
    spelling = f"coalesce(try_element_at(map({', '.join(pairs)}), c), c)"
    return f"concat_ws('', transform({pieces}, c -> {spelling}))"


def normalised(line: str, blank_prefix: str) -> str:
    """The three terms of any line. There are none if it has no triple, and one if it is bad."""
    groups = f"transform(sequence(1, 6), n -> regexp_extract({line}, {quote(STATEMENT)}, n))"
    blank = f"concat({blank_prefix}, substr(g, 3))"
    parts = f"transform({groups}, (g, n) -> CASE WHEN n != 3 AND startswith(g, '_:') THEN {blank}"
    parts += f" ELSE {respelt('g')} END)"
    node = quote(rf"\A(?:|_:.*|{ABSOLUTE})\z")
    suffix = (
        "CASE WHEN t[4] != '' THEN concat('@', lower(t[4]))"
        f" WHEN t[5] IN ('', {quote(STRING)}) THEN '' ELSE concat('^^', t[5]) END"
    )
    # `<>` is the file itself, whose header the LUBM generator writes in this way.
    terms = f"""CASE WHEN t[0] IN ('', '<>') THEN array()
        WHEN NOT forall(array(t[0], t[1], t[2], t[5]), it -> it RLIKE {node})
        THEN array('an IRI here is not valid and absolute')
        ELSE array(t[0], t[1], if(t[2] != '', t[2], concat('"', t[3], '"', {suffix}))) END"""
    return f"""CASE WHEN NOT is_valid_utf8({line}) THEN array('this is not valid UTF-8')
        WHEN {line} RLIKE {quote(CANONICAL)} THEN split(left({line}, length({line}) - 2), ' ', 3)
        WHEN {line} RLIKE {quote(STATEMENT)} THEN transform(array({parts}), t -> {terms})[0]
        ELSE array('this is not a line of N-Triples') END"""


def keyed(lines: str, blank_prefix: str) -> str:
    """The key and the terms of each triple in a view. A bad line has its cause and its file."""
    terms = f"explode(array({normalised('value', blank_prefix)})) AS t"
    typed = f"t[1] = {quote(TYPE)} AND startswith(t[2], '<')"
    return f"""SELECT CASE WHEN size(t) = 1 THEN {quote(INVALID)}
            WHEN {typed} THEN concat('1', t[2]) ELSE concat('2', t[1]) END AS key,
        t[0] AS c0, CASE WHEN size(t) = 1 THEN file WHEN {typed} THEN '' ELSE t[2] END AS c1
        FROM (SELECT {terms}, file FROM {lines}) WHERE size(t) > 0"""
