//! An event as users write it: `TARGET[:INSTANCE]@WHEN[=KIND]`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Catalogue, Event, Instance, Instances, Kind, Target};
use crate::time::Millis;
use crate::{Error, Result};

/// A moment of a flight, given by the clock or by a transition.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum When {
    At(Millis),
    Near { transition: String, offset_ms: i64 },
}

/// An event whose time and instances are yet to be looked up in a flight.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct FaultSpec {
    pub(crate) target: Target,
    /// `None` is every instance.
    pub(crate) instance: Option<Instance>,
    pub(crate) when: When,
    pub(crate) kind: Kind,
}

impl FaultSpec {
    /// The events that it stands for when its moment is `time`.
    pub(crate) fn events_at(&self, time: Millis, catalogue: &Catalogue) -> Result<Vec<Event>> {
        let Self { target, instance, kind, .. } = *self;
        catalogue.check(target, instance, kind).map_err(|error| error.within(format_args!("`{self}`")))?;
        let instances = instance.map_or(0..catalogue.count(target), |Instance(index)| index..index + 1);
        Ok(instances.map(|index| Event { time, target, instance: Instance(index), kind }).collect())
    }

    /// Whether the event is of this spec's device and kind, at whatever time.
    pub(crate) fn names(&self, event: &Event) -> bool {
        (self.target, self.kind) == (event.target, event.kind)
            && self.instance.is_none_or(|instance| instance == event.instance)
    }

    fn parse(text: &str) -> Result<Self> {
        let shape =
            || Error::input("write TARGET:INSTANCE@WHEN[=KIND], as in gyro:0@wp2 or baro:all@armed=stuck");
        let (device, rest) = text.trim().split_once('@').ok_or_else(shape)?;
        let (target, instance) = device.split_once(':').map_or((device, None), |(name, at)| (name, Some(at)));
        let target: Target = target.parse()?;
        let instance = match (target.instances(), instance.map(parse_instance).transpose()?) {
            (Instances::Single, None | Some(None | Some(Instance::PRIMARY))) => Some(Instance::PRIMARY),
            (Instances::Single, Some(_)) => {
                return Err(Error::input(format!(
                    "there is only one {}; write {target}@WHEN",
                    target.noun()
                )));
            }
            (Instances::Redundant | Instances::Distinct, given) => given.ok_or_else(shape)?,
        };
        let (when, kind) = match rest.split_once('=') {
            Some((when, kind)) => (when, kind.parse()?),
            None => (rest, Kind::default()),
        };
        kind.check(target)?;
        Ok(Self { target, instance, when: when.parse()?, kind })
    }
}

/// `None` is every instance.
fn parse_instance(text: &str) -> Result<Option<Instance>> {
    match text.parse() {
        Ok(index) => Ok(Some(Instance(index))),
        Err(_) if text.eq_ignore_ascii_case("all") => Ok(None),
        Err(_) => Err(Error::input(format!("`{text}` is no instance; use 0 for the primary, 1, 2 or all"))),
    }
}

impl FromStr for When {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if !text.starts_with(|first: char| first.is_ascii_alphabetic()) {
            return text.parse().map(Self::At);
        }
        let offset = match (text.split_once('+'), split_earlier(text)) {
            (Some((name, later)), _) => Some((name, i64::from(later.parse::<Millis>()?.0))),
            (None, Some((name, earlier))) => Some((name, -i64::from(earlier.parse::<Millis>()?.0))),
            _ => None,
        };
        let (name, offset_ms) = offset.unwrap_or((text, 0));
        Ok(Self::Near { transition: name.to_ascii_lowercase(), offset_ms })
    }
}

/// A name may hold hyphens, so a minus starts an offset only where a number follows it.
fn split_earlier(text: &str) -> Option<(&str, &str)> {
    text.rsplit_once('-').filter(|(_, after)| after.starts_with(|c: char| c.is_ascii_digit() || c == '.'))
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(time) => write!(f, "{time}"),
            // Without an offset, the end of a name such as `leg-2` would be read as one.
            Self::Near { transition, offset_ms: 0 } if split_earlier(transition).is_none() => {
                f.write_str(transition)
            }
            Self::Near { transition, offset_ms } => {
                let sign = if *offset_ms < 0 { '-' } else { '+' };
                write!(f, "{transition}{sign}{}", Millis(offset_ms.unsigned_abs() as u32))
            }
        }
    }
}

impl FromStr for FaultSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|error| error.within(format_args!("fault `{text}`")))
    }
}

impl fmt::Display for FaultSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let device = self.instance.map_or(format!("{}:all", self.target), |one| self.target.device(one));
        write!(f, "{device}@{}", self.when)?;
        if self.kind.is_clean() { Ok(()) } else { write!(f, "={}", self.kind) }
    }
}

impl From<FaultSpec> for String {
    fn from(spec: FaultSpec) -> Self {
        spec.to_string()
    }
}

impl TryFrom<String> for FaultSpec {
    type Error = Error;
    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    const GOOD: [&str; 9] = [
        "gyro:0@wp2",
        "baro:all@armed",
        "gps:0@wp1+2.5s",
        "compass:1@land-500ms",
        "accel:0@62s",
        "baro:0@wp1=stuck",
        "gyro:1@over-the-fence-2s=bias:-0.25,axis=z,for=5s",
        "gps:0@failsafe#2=delay:0.5",
        "battery:0@0s=dropout",
    ];

    #[test]
    fn specs_print_as_they_were_written() {
        for text in GOOD {
            assert_eq!(text.parse::<FaultSpec>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_wrong_spec_names_its_cause() {
        for (text, cause) in [
            ("gyro", "TARGET:INSTANCE@WHEN"),
            ("sonar:0@wp1", "unknown sensor `sonar`"),
            ("gyro:x@wp1", "no instance"),
            ("gyro:0@wp1+2", "with a unit"),
            ("gyro:0@wp1-2", "with a unit"),
            ("gyro:0@", "not a time"),
            ("gyro:0@wp1=melt", "unknown kind"),
            ("gyro:0@wp1=bias:nan", "must be a number"),
            ("gyro:0@wp1=stuck:1", "takes no size"),
            ("baro:0@wp1=bias,axis=x", "no axes"),
            ("gps:0@wp1=scale", "the GPS has no kind `scale`"),
        ] {
            let error = text.parse::<FaultSpec>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn an_instance_must_exist() {
        let catalogue = crate::fault::SensorSet::new([2, 2, 3, 1, 1, 0]).into();
        let faults = |text: &str| text.parse::<FaultSpec>().unwrap().events_at(Millis(5), &catalogue);
        assert_eq!(faults("compass:all@1s").unwrap().len(), 3);
        assert!(faults("gyro:2@1s").unwrap_err().to_string().contains("use 0, 1 or all"));
        assert!(faults("battery:all@1s").is_err());
    }

    #[test]
    fn whatever_is_accepted_reads_back_the_same() {
        let mut random = Random::new(7, 0);
        for _ in 0..20_000 {
            let mut text: Vec<char> = GOOD[random.below(9) as usize].chars().collect();
            let place = random.below(text.len() as u64) as usize;
            text[place] = "@:=,+-.09aesé ".chars().nth(random.below(14) as usize).unwrap();
            if let Ok(spec) = String::from_iter(text).parse::<FaultSpec>() {
                assert_eq!(spec.to_string().parse(), Ok(spec));
            }
        }
    }
}
