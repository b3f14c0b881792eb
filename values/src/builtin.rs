//! SWRL's built-ins for comparisons, numbers and strings. They have the meaning of XPath's operators.

use std::cmp::Ordering::{Equal, Greater, Less};

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};
use owlplan_input::vocabulary::XSD;

use crate::{
    Pattern, Value,
    number::{self, Number, whole},
    value::typed,
    xpath,
};

/// The most inputs of one call.
pub const MAX_INPUTS: usize = 3;
/// The most bits that a power may have.
const MAX_POWER_BITS: u64 = 1 << 20;

const TESTS: &str = "equal notEqual lessThan lessThanOrEqual greaterThan greaterThanOrEqual \
    stringEqualIgnoreCase contains containsIgnoreCase startsWith endsWith matches";
/// The functions of one, two and three inputs.
const FUNCTIONS: [&str; MAX_INPUTS] = [
    "unaryPlus unaryMinus abs ceiling floor round roundHalfToEven sin cos tan booleanNot \
     stringLength upperCase lowerCase normalizeSpace stringConcat add multiply",
    "add subtract multiply divide integerDivide mod pow stringConcat substring substringBefore \
     substringAfter",
    "substring replace",
];

/// A test or a function, with a fixed number of inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Builtin {
    /// Its local name.
    pub name: &'static str,
    /// The number of its inputs.
    pub inputs: usize,
    /// Whether it has a result, which SWRL writes before the inputs.
    pub is_function: bool,
}

impl Builtin {
    /// The one with this local name that takes so many inputs.
    pub fn find(name: &str, inputs: usize) -> Option<Self> {
        let listed = |names: &'static str| names.split_whitespace().find(|it| *it == name);
        let test = listed(TESTS).filter(|_| inputs == 2);
        let name = test.or_else(|| listed(FUNCTIONS.get(inputs.checked_sub(1)?)?))?;
        Some(Self { name, inputs, is_function: test.is_none() })
    }

    /// Whether the function with this name takes any number of inputs, two at a time.
    pub fn folds(name: &str) -> bool {
        matches!(name, "add" | "multiply" | "stringConcat")
    }

    /// The result for some terms in N-Triples syntax, which is empty for a test that holds. There is
    /// none if a test fails, or the inputs are of the wrong type. A regular expression that cannot be
    /// used is an error, since it might have matched.
    pub fn call(self, terms: &[&str]) -> Result<Option<String>, String> {
        let values = terms.iter().map(|term| Value::of(term)).collect::<Option<Vec<_>>>();
        let failed = |error| format!("swrlb:{}: {error}", self.name);
        Ok(match (self.name, values.as_deref()) {
            ("matches", Some([Value::Text(text, _), Value::Text(sought, _)])) => {
                Pattern::new(sought, "")
                    .and_then(|it| it.is_match(text))
                    .map_err(failed)?
                    .then(String::new)
            }
            ("replace", Some([Value::Text(text, _), Value::Text(old, _), Value::Text(new, _)])) => {
                let replaced = Pattern::new(old, "")
                    .and_then(|it| it.replace(text, &it.replacement(new)?, usize::MAX));
                Some(Value::text(replaced.map_err(failed)?).literal())
            }
            _ => self.compute(terms, values),
        })
    }

    fn compute(self, terms: &[&str], values: Option<Vec<Value>>) -> Option<String> {
        if !self.is_function {
            let holds = match (values.as_deref(), self.name) {
                (Some([a, b]), _) => test(self.name, a, b)?,
                (_, "equal") => terms[0] == terms[1],
                (_, name) => name == "notEqual" && terms[0] != terms[1],
            };
            return holds.then(String::new);
        }
        let values = values?;
        let result = match &values[..] {
            &[Value::Boolean(it)] if self.name == "booleanNot" => Value::Boolean(!it),
            _ if self.name == "stringConcat" => {
                Value::text(terms.iter().map(|it| lexical(it)).collect::<String>())
            }
            [Value::Text(text, _), rest @ ..] => of_string(self.name, text, rest)?,
            _ => of_numbers(self.name, &values)?,
        };
        let is_decimal = |term: &&str| term.ends_with("#decimal>") && self.name != "integerDivide";
        Some(match result {
            Value::Number(it)
                if !it.is_integer() || self.name == "divide" || terms.iter().any(is_decimal) =>
            {
                typed(number::decimal(&it), format!("{XSD}decimal"))
            }
            other => other.literal(),
        })
    }
}

/// The text of a string, or the spelling of any other literal.
fn lexical(term: &str) -> String {
    match Value::of(term) {
        Some(Value::Text(text, _)) => text,
        _ => term.split('"').nth(1).unwrap_or_default().to_owned(),
    }
}

fn test(name: &str, a: &Value, b: &Value) -> Option<bool> {
    Some(match (name, a, b) {
        ("equal", ..) => a.compare(b) == Some(Equal),
        ("notEqual", ..) => a.compare(b) != Some(Equal),
        ("lessThan", ..) => a.compare(b)? == Less,
        ("lessThanOrEqual", ..) => a.compare(b)? != Greater,
        ("greaterThan", ..) => a.compare(b)? == Greater,
        ("greaterThanOrEqual", ..) => a.compare(b)? != Less,
        (_, Value::Text(a, _), Value::Text(b, _)) => match name {
            "stringEqualIgnoreCase" => a.to_lowercase() == b.to_lowercase(),
            "containsIgnoreCase" => a.to_lowercase().contains(&b.to_lowercase()),
            "contains" => a.contains(b),
            "startsWith" => a.starts_with(b),
            "endsWith" => a.ends_with(b),
            _ => false,
        },
        _ => false,
    })
}

fn of_string(name: &str, text: &str, rest: &[Value]) -> Option<Value> {
    Some(Value::text(match (name, rest) {
        ("stringLength", []) => return Some(Value::Number(whole(text.chars().count()))),
        ("upperCase", []) => text.to_uppercase(),
        ("lowerCase", []) => text.to_lowercase(),
        ("normalizeSpace", []) => text.split(xpath::SPACE).filter(|it| !it.is_empty()).join(" "),
        ("substringBefore", [Value::Text(mark, _)]) => {
            text.split_once(mark).unwrap_or_default().0.to_owned()
        }
        ("substringAfter", [Value::Text(mark, _)]) => {
            text.split_once(mark).unwrap_or_default().1.to_owned()
        }
        ("substring", [start, length @ ..]) => {
            let length = length.first().map_or(Some(None), |it| it.as_double().map(Some))?;
            xpath::substring(text, start.as_double()?, length).to_owned()
        }
        _ => return None,
    }))
}

/// Exact numbers give an exact result, and otherwise the widest type of float counts.
fn of_numbers(name: &str, values: &[Value]) -> Option<Value> {
    let exact = match values {
        [Value::Number(a)] => exact_unary(name, a),
        [Value::Number(_), Value::Number(b)]
            if b.is_zero() && matches!(name, "divide" | "integerDivide" | "mod") =>
        {
            return None;
        }
        [Value::Number(a), Value::Number(b)] => exact_binary(name, a, b),
        _ => None,
    };
    if let Some(exact) = exact {
        return Some(Value::Number(exact));
    }
    let result = match (name, &values.iter().map(Value::as_double).collect::<Option<Vec<_>>>()?[..])
    {
        ("unaryPlus" | "add" | "multiply", &[a]) => a,
        ("unaryMinus", &[a]) => -a,
        ("abs", &[a]) => a.abs(),
        ("ceiling", &[a]) => a.ceil(),
        ("floor", &[a]) => a.floor(),
        ("round", &[a]) => xpath::round(a),
        ("roundHalfToEven", &[a]) => a.round_ties_even(),
        ("sin", &[a]) => a.sin(),
        ("cos", &[a]) => a.cos(),
        ("tan", &[a]) => a.tan(),
        ("add", &[a, b]) => a + b,
        ("subtract", &[a, b]) => a - b,
        ("multiply", &[a, b]) => a * b,
        ("divide", &[a, b]) => a / b,
        ("integerDivide", &[a, b]) => {
            return Number::from_float((a / b).trunc()).map(Value::Number);
        }
        ("mod", &[a, b]) => a % b,
        ("pow", &[a, b]) => a.powf(b),
        _ => return None,
    };
    let has = |kind: fn(&Value) -> bool| values.iter().any(kind);
    Some(
        match has(|it| matches!(it, Value::Float(_))) && !has(|it| matches!(it, Value::Double(_))) {
            true => Value::float(result as f32),
            false => Value::double(result),
        },
    )
}

fn exact_unary(name: &str, a: &Number) -> Option<Number> {
    let nearest = |a: &Number| (a + Number::new(1.into(), 2.into())).floor();
    Some(match name {
        "unaryPlus" | "add" | "multiply" => a.clone(),
        "unaryMinus" => -a,
        "abs" => a.abs(),
        "ceiling" => a.ceil(),
        "floor" => a.floor(),
        "roundHalfToEven" if *a.denom() == 2.into() => nearest(&(a / whole(2))) * whole(2),
        "round" | "roundHalfToEven" => nearest(a),
        _ => return None,
    })
}

fn exact_binary(name: &str, a: &Number, b: &Number) -> Option<Number> {
    Some(match name {
        "add" => a + b,
        "subtract" => a - b,
        "multiply" => a * b,
        "divide" => a / b,
        "integerDivide" => (a / b).trunc(),
        "mod" => a % b,
        "pow" if b.is_integer() && !(a.is_zero() && b.is_negative()) => {
            let exponent = b.to_i32()?;
            let bits = a.numer().bits().max(a.denom().bits()) * u64::from(exponent.unsigned_abs());
            (bits <= MAX_POWER_BITS).then(|| a.pow(exponent))?
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::tests::literal;

    #[test]
    fn results_have_xpaths_types() {
        for (name, inputs, expected) in [
            ("add", "1 int|2 byte", Some("3 integer")),
            ("add", "0.1 decimal|0.2 decimal", Some("0.3 decimal")),
            ("multiply", "2.5 decimal|2 integer", Some("5.0 decimal")),
            ("subtract", "1.5 float|1 integer", Some("0.5 float")),
            ("divide", "-2 integer|3 integer", Some("-0.666666666666666667 decimal")),
            ("divide", "1 integer|0 integer", None),
            ("integerDivide", "-7.5 decimal|2 integer", Some("-3 integer")),
            ("mod", "-7 integer|2 integer", Some("-1 integer")),
            ("pow", "2 integer|70 integer", Some("1180591620717411303424 integer")),
            ("round", "-2.5 decimal", Some("-2.0 decimal")),
            ("roundHalfToEven", "2.5 decimal", Some("2.0 decimal")),
            ("roundHalfToEven", "3.5 decimal", Some("4.0 decimal")),
            ("add", "a string|1 integer", None),
            ("stringConcat", "a string|1 integer", Some("a1 string")),
            ("substring", "héllo string|2 integer|3 integer", Some("éll string")),
            ("matches", r"ab string|^\i\c$ string", Some("")),
            ("matches", "e string|[a-z-[aeiou]] string", None),
            ("replace", r"ab string|(a) string|$1x\$ string", Some("ax$b string")),
            ("greaterThan", "17.5 double|17 integer", Some("")),
            ("greaterThan", "17 int|17.0 decimal", None),
            ("lessThan", "a string|1 integer", None),
            ("equal", "2020-01-01T13:00:00+01:00 dateTime|2020-01-01T12:00:00Z dateTime", Some("")),
        ] {
            let inputs: Vec<_> = inputs.split('|').map(literal).collect();
            let terms: Vec<_> = inputs.iter().map(String::as_str).collect();
            let expected =
                expected.map(|it| if it.is_empty() { String::new() } else { literal(it) });
            let builtin = Builtin::find(name, terms.len()).unwrap();
            assert_eq!(builtin.call(&terms), Ok(expected), "{name}");
        }
    }
}
