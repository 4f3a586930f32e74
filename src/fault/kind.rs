//! A kind: a manner with its size or word, its axis and its duration.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Target;
use super::manner::{AnyManner, Argument, LARGEST_SIZE, Manner};
use crate::time::Millis;
use crate::{Error, Result};

/// An axis of the body, or north, east and down for what is measured on the map.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    /// Its place in a vector.
    pub fn index(self) -> usize {
        match self {
            Self::X => 0,
            Self::Y => 1,
            Self::Z => 2,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::X => "x",
            Self::Y => "y",
            Self::Z => "z",
        }
    }

    fn parse(text: &str) -> Result<Self> {
        match text {
            "x" | "north" => Ok(Self::X),
            "y" | "east" => Ok(Self::Y),
            "z" | "down" => Ok(Self::Z),
            _ => Err(Error::input(format!("unknown axis `{text}`; use x, y or z, or north, east or down"))),
        }
    }
}

/// A size, ordered by its bits so that kinds can be keys.
#[derive(Debug, Clone, Copy)]
struct Size(f64);

impl Ord for Size {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Size {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Size {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Size {}

const LONGEST_WORD: usize = 23;

/// Lower-case ASCII, padded with zeros. It is kept in place because kinds are `Copy`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Word([u8; LONGEST_WORD]);

impl Word {
    fn new(text: &str) -> Option<Self> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        let mut bytes = [0; LONGEST_WORD];
        bytes.get_mut(..text.len())?.copy_from_slice(text.to_ascii_lowercase().as_bytes());
        (is_plain && !text.is_empty()).then_some(Self(bytes))
    }

    fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }
}

/// What follows the manner's colon.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Given {
    Size(Size),
    Word(Word),
}

/// A manner with its size, axis and duration, written `MANNER[:SIZE][,axis=AXIS][,for=TIME]`.
/// The default is the clean failure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Kind {
    manner: AnyManner,
    given: Option<Given>,
    axis: Option<Axis>,
    duration: Option<Millis>,
}

impl From<Manner> for Kind {
    /// The manner at its usual size, on every axis, for good.
    fn from(manner: Manner) -> Self {
        Self::usual(manner.general().unwrap_or_default())
    }
}

impl Kind {
    /// The manner at its usual size, on every axis, for good.
    pub(crate) fn usual(manner: AnyManner) -> Self {
        Self { manner, ..Self::default() }
    }

    pub fn manner(&self) -> Manner {
        self.manner.into()
    }

    pub(crate) fn any_manner(&self) -> AnyManner {
        self.manner
    }

    /// Whether the device stops answering and never recovers.
    pub fn is_clean(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn size(&self, target: Target) -> f64 {
        self.given_size().or_else(|| Some(target.manner(self.manner)?.size)).unwrap_or_default()
    }

    fn given_size(&self) -> Option<f64> {
        if let Some(Given::Size(Size(size))) = self.given { Some(size) } else { None }
    }

    /// In lower case.
    pub(crate) fn word(&self) -> Option<&str> {
        if let Some(Given::Word(word)) = &self.given { Some(word.as_str()) } else { None }
    }

    pub(super) fn lacks_word(&self) -> bool {
        matches!(self.manner.0.argument, Argument::Word) && self.given.is_none()
    }

    /// This kind with a word, if a spec could hold it.
    pub(super) fn with_word(self, text: &str) -> Option<Self> {
        Some(Self { given: Some(Given::Word(Word::new(text)?)), ..self })
    }

    pub(crate) fn axis(&self) -> Option<Axis> {
        self.axis
    }

    /// How long the event lasts, unless it is for good.
    pub(crate) fn duration(&self, target: Target) -> Option<Millis> {
        let ends = matches!(self.manner.0.argument, Argument::Duration);
        self.duration.or_else(|| ends.then(|| Millis::from_seconds(self.size(target))))
    }

    /// Refuses a kind that means nothing for the target.
    pub(crate) fn check(&self, target: Target) -> Result<()> {
        let (noun, name) = (target.noun(), self.manner.name());
        let Some(own) = target.manner(self.manner) else {
            let choices = Vec::from_iter(target.manners().map(AnyManner::name)).join(", ");
            return Err(Error::input(format!("the {noun} has no kind `{name}`; use one of {choices}")));
        };
        if self.axis.is_some() && !target.0.values.has_axes {
            return Err(Error::input(format!("the {noun} has no axes; leave out `axis=`")));
        }
        match self.given_size().filter(|size| !own.sizes.contains(size)) {
            Some(size) => Err(wrong_size(name, &own.sizes, own.unit, &size.to_string())),
            None => Ok(()),
        }
    }

    fn give(self, text: &str) -> Result<Self> {
        let name = self.manner.name();
        let (sizes, is_time) = match &self.manner.0.argument {
            Argument::Nothing => return Err(Error::input(format!("`{name}` takes no size"))),
            Argument::Word => {
                return self.with_word(text).ok_or_else(|| {
                    Error::input(format!(
                        "`{name}` takes a word of up to {LONGEST_WORD} letters and digits, not `{text}`"
                    ))
                });
            }
            Argument::Size(sizes) => (sizes.clone(), false),
            Argument::Time(sizes) => (sizes.clone(), true),
            Argument::Duration => (0.001..=LARGEST_SIZE, true),
        };
        let time = || Some(text.parse::<Millis>().ok().filter(|_| is_time)?.seconds());
        let size = text.parse().ok().or_else(time).filter(|size| sizes.contains(size));
        let size = size.ok_or_else(|| wrong_size(name, &sizes, if is_time { "s" } else { "" }, text))?;
        Ok(Self { given: Some(Given::Size(Size(size))), ..self })
    }
}

fn wrong_size(name: &str, sizes: &RangeInclusive<f64>, unit: &str, text: &str) -> Error {
    let (least, most) = (sizes.start(), format!("{} {unit}", sizes.end()));
    let most = most.trim_end();
    Error::input(format!("the size of `{name}` must be a number from {least} to {most}, not `{text}`"))
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let mut parts = lower.split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, given) = head.split_once(':').map_or((head, None), |(name, given)| (name, Some(given)));
        let mut kind = Self::usual(name.parse()?);
        if let Some(given) = given {
            kind = kind.give(given)?;
        }
        for option in parts {
            match option.split_once('=') {
                Some(("axis", _)) if !kind.manner.0.takes_axis => {
                    return Err(Error::input(format!(
                        "`{name}` acts on the whole device; leave out `axis=`"
                    )));
                }
                Some(("axis", axis)) => kind.axis = Some(Axis::parse(axis)?),
                Some(("for", time)) => kind.duration = Some(time.parse()?),
                _ => {
                    return Err(Error::input(format!(
                        "unknown option `{option}`; write a kind as in bias:0.2,axis=z,for=5s"
                    )));
                }
            }
        }
        Ok(kind)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.manner.name())?;
        match &self.given {
            Some(Given::Size(Size(size))) => write!(f, ":{size}")?,
            Some(Given::Word(word)) => write!(f, ":{}", word.as_str())?,
            None => {}
        }
        if let Some(axis) = self.axis {
            write!(f, ",axis={}", axis.name())?;
        }
        self.duration.map_or(Ok(()), |duration| write!(f, ",for={duration}"))
    }
}

impl From<Kind> for String {
    fn from(kind: Kind) -> Self {
        kind.to_string()
    }
}

impl TryFrom<String> for Kind {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
