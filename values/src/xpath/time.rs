//! Dates, times and durations. `oxsdatatypes` has the calendar.

use std::{cmp::Ordering, fmt};

use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time,
    TimezoneOffset, YearMonthDuration,
};

use super::{Decimal, Number};

/// Defines [`Moment`], with what all its types have in common.
macro_rules! moments {
    ($($kind:ident $name:literal)*) => {
        /// A point or a recurring period in time.
        #[derive(Clone, Copy, Debug)]
        #[expect(missing_docs)]
        pub enum Moment { $($kind($kind)),* }

        impl Moment {
            /// Reads one of the datatype of XSD with this name.
            pub(crate) fn parse(text: &str, name: &str) -> Option<Self> {
                match name {
                    $($name => text.parse().ok().map(Self::$kind),)*
                    "dateTimeStamp" => Self::parse(text, "dateTime"),
                    _ => None,
                }
            }

            /// The name of its datatype.
            pub(crate) fn datatype(self) -> &'static str {
                match self { $(Self::$kind(_) => $name),* }
            }

            /// Its time zone.
            pub fn zone(self) -> Option<TimezoneOffset> {
                match self { $(Self::$kind(it) => it.timezone_offset()),* }
            }

            /// The same moment in another zone. One with no zone is taken to be in that.
            pub fn in_zone(self, zone: Span) -> Option<Self> {
                let zone = Some(zone.duration().try_into().ok()?);
                match self { $(Self::$kind(it) => it.adjust(zone).map(Self::$kind)),* }
            }

            /// There is no order between types, or if only one has a zone and that could decide it.
            pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
                match (self, other) {
                    $((Self::$kind(a), Self::$kind(b)) => a.partial_cmp(&b),)*
                    _ => None,
                }
            }
        }

        impl fmt::Display for Moment {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self { $(Self::$kind(it) => it.fmt(f)),* }
            }
        }
    };
}

moments!(DateTime "dateTime" Date "date" Time "time" GYearMonth "gYearMonth" GYear "gYear" GMonthDay "gMonthDay" GMonth "gMonth" GDay "gDay");

impl Moment {
    /// The same without what the datatype with this name lacks. A date gets midnight for a time.
    pub(crate) fn cast(self, name: &str) -> Option<Self> {
        let date = match (self, name) {
            _ if self.datatype() == name => return Some(self),
            (Self::DateTime(it), "time") => return Some(Self::Time(it.into())),
            (Self::GYearMonth(it), "gYear") => return it.try_into().ok().map(Self::GYear),
            (Self::GYearMonth(it), "gMonth") => return Some(Self::GMonth(it.into())),
            (Self::GMonthDay(it), "gMonth") => return Some(Self::GMonth(it.into())),
            (Self::GMonthDay(it), "gDay") => return Some(Self::GDay(it.into())),
            (Self::DateTime(it), _) => Date::try_from(it).ok()?,
            (Self::Date(it), _) => it,
            _ => return None,
        };
        Some(match name {
            "dateTime" => Self::DateTime(date.try_into().ok()?),
            "date" => Self::Date(date),
            "gYearMonth" => Self::GYearMonth(date.into()),
            "gYear" => Self::GYear(date.try_into().ok()?),
            "gMonthDay" => Self::GMonthDay(date.into()),
            "gMonth" => Self::GMonth(date.into()),
            "gDay" => Self::GDay(date.into()),
            _ => return None,
        })
    }

    /// Its year, month and day, as far as it has them.
    pub fn calendar(self) -> [Option<i64>; 3] {
        let (year, month, day) = match self {
            Self::DateTime(it) => (Some(it.year()), Some(it.month()), Some(it.day())),
            Self::Date(it) => (Some(it.year()), Some(it.month()), Some(it.day())),
            Self::GYearMonth(it) => (Some(it.year()), Some(it.month()), None),
            Self::GYear(it) => (Some(it.year()), None, None),
            Self::GMonthDay(it) => (None, Some(it.month()), Some(it.day())),
            Self::GMonth(it) => (None, Some(it.month()), None),
            Self::GDay(it) => (None, None, Some(it.day())),
            Self::Time(_) => (None, None, None),
        };
        [year, month.map(i64::from), day.map(i64::from)]
    }

    /// Its hours, minutes and seconds, if it has them.
    pub fn clock(self) -> Option<[Number; 3]> {
        let Self::Time(it) = self.cast("time")? else { return None };
        let seconds = Decimal::parse(&it.second().to_string())?;
        Some([i64::from(it.hour()).into(), i64::from(it.minute()).into(), Number::Decimal(seconds)])
    }

    pub(crate) fn plus(self, span: Span) -> Option<Self> {
        match (self, span.duration()) {
            (Self::DateTime(it), duration) => it.checked_add_duration(duration).map(Self::DateTime),
            (Self::Date(it), duration) => it.checked_add_duration(duration).map(Self::Date),
            (Self::Time(it), duration) if !matches!(span, Span::YearMonth(_)) => {
                it.checked_add_duration(duration).map(Self::Time)
            }
            _ => None,
        }
    }

    pub(crate) fn since(self, earlier: Self) -> Option<Span> {
        let duration = match (self, earlier) {
            (Self::DateTime(a), Self::DateTime(b)) => a.checked_sub(b),
            (Self::Date(a), Self::Date(b)) => a.checked_sub(b),
            (Self::Time(a), Self::Time(b)) => a.checked_sub(b),
            _ => None,
        };
        duration.map(Span::DayTime)
    }
}

/// A duration.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs)]
pub enum Span {
    Any(Duration),
    YearMonth(YearMonthDuration),
    DayTime(DayTimeDuration),
}

impl Span {
    /// Reads one of the datatype of XSD with this name.
    pub(crate) fn parse(text: &str, name: &str) -> Option<Self> {
        match name {
            "duration" => text.parse().ok().map(Self::Any),
            "yearMonthDuration" => text.parse().ok().map(Self::YearMonth),
            "dayTimeDuration" => text.parse().ok().map(Self::DayTime),
            _ => None,
        }
    }

    /// The name of its datatype.
    pub(crate) fn datatype(self) -> &'static str {
        match self {
            Self::Any(_) => "duration",
            Self::YearMonth(_) => "yearMonthDuration",
            Self::DayTime(_) => "dayTimeDuration",
        }
    }

    /// Its months and seconds.
    pub fn duration(self) -> Duration {
        match self {
            Self::Any(it) => it,
            Self::YearMonth(it) => it.into(),
            Self::DayTime(it) => it.into(),
        }
    }

    /// The same without what the datatype with this name lacks.
    pub(crate) fn cast(self, name: &str) -> Option<Self> {
        let whole = self.duration();
        let months = YearMonthDuration::new(12 * whole.years() + whole.months());
        match name {
            "duration" => Some(Self::Any(whole)),
            "yearMonthDuration" => Some(Self::YearMonth(months)),
            "dayTimeDuration" => whole.checked_sub(months)?.try_into().ok().map(Self::DayTime),
            _ => None,
        }
    }

    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        let sum = Self::Any(self.duration().checked_add(other.duration())?);
        if self.datatype() == other.datatype() { sum.cast(self.datatype()) } else { Some(sum) }
    }

    pub(crate) fn negated(self) -> Option<Self> {
        Self::Any(self.duration().checked_neg()?).cast(self.datatype())
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any(it) => it.fmt(f),
            Self::YearMonth(it) => it.fmt(f),
            Self::DayTime(it) => it.fmt(f),
        }
    }
}
