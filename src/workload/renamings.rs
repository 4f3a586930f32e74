//! Parameters that changed their names, and often their units, from one release to the next.

use serde::Deserialize;

use super::Parameters;

/// Each renaming works both ways, so that a file of any release suits a build of any other.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub struct Renamings(Vec<Renaming>);

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Renaming {
    old: String,
    new: String,
    /// The new value is the old one times this.
    #[serde(default = "one")]
    factor: f64,
    /// The old mask chose among these bits, with bit 0 for all of them; the new one lists those left out.
    inverted_bits: Option<i32>,
}

fn one() -> f64 {
    1.0
}

impl Renaming {
    /// The other name of a parameter, with the value that means the same there.
    fn translate(&self, name: &str, value: f64) -> Option<(&str, f64)> {
        let is_old = name == self.old;
        if !is_old && name != self.new {
            return None;
        }
        let value = match (self.inverted_bits, value as i32, is_old) {
            (None, _, true) => value * self.factor,
            (None, _, false) => value / self.factor,
            (Some(_), 0, true) => -1.0,
            (Some(_), 0, false) => 1.0,
            (Some(_), mask, true) if mask & 1 == 1 => 0.0,
            (Some(bits), mask, _) => f64::from(!mask & bits),
        };
        // Whole centimetres must stay whole, since an integer parameter cuts off what is left over.
        let value = if (value - value.round()).abs() < 1e-6 * value.abs() { value.round() } else { value };
        Some((if is_old { &self.new } else { &self.old }, value))
    }
}

impl Renamings {
    /// A value under every name that it has had, the given one first.
    pub fn spellings<'a>(&'a self, name: &'a str, value: f64) -> Vec<(&'a str, f64)> {
        let mut found = vec![(name, value)];
        let mut next = 0;
        while let Some(&(name, value)) = found.get(next) {
            for other in self.0.iter().filter_map(|renaming| renaming.translate(name, value)) {
                if found.iter().all(|(known, _)| *known != other.0) {
                    found.push(other);
                }
            }
            next += 1;
        }
        found
    }

    /// Every name of a parameter, the given one first.
    pub fn names<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.spellings(name, 0.0).into_iter().map(|(name, _)| name)
    }

    /// The value of `name`, from whichever of its names `lookup` knows.
    pub fn find(&self, name: &str, lookup: impl Fn(&str) -> Option<f64>) -> Option<f64> {
        let (known, value) = self.names(name).find_map(|known| Some((known, lookup(known)?)))?;
        self.spellings(known, value).into_iter().find(|(other, _)| *other == name).map(|(_, value)| value)
    }

    /// The parameters under all of their names. A value that is given is never replaced by a translated one.
    pub fn spell_out(&self, parameters: &Parameters) -> Parameters {
        let mut all = Parameters::default();
        for (name, value) in parameters.iter().flat_map(|(name, value)| self.spellings(name, value)) {
            // A value that its other unit cannot hold stays under the name that it was given by.
            _ = all.set(name, value);
        }
        all.merge(parameters);
        all
    }
}

#[cfg(test)]
mod tests {
    use crate::firmware::preset;

    #[test]
    fn a_value_means_the_same_under_each_of_its_names() {
        let renamed = preset("ardupilot").unwrap().renamed;
        for (given, value, asked, expected) in [
            ("WPNAV_SPEED", 750.0, "WP_SPD", 7.5),
            ("WP_SPD", 0.57, "WPNAV_SPEED", 57.0),
            ("RTL_ALT", 1500.0, "RTL_ALT", 1500.0),
            ("ARMING_CHECK", 1.0, "ARMING_SKIPCHK", 0.0),
            ("ARMING_CHECK", 0.0, "ARMING_SKIPCHK", -1.0),
            ("ARMING_CHECK", f64::from(0x1F_FFFE & !4), "ARMING_SKIPCHK", 4.0),
            ("ARMING_SKIPCHK", -1.0, "ARMING_CHECK", 0.0),
            ("ARMING_SKIPCHK", 0.0, "ARMING_CHECK", 1.0),
        ] {
            assert_eq!(
                renamed.find(asked, |name| (name == given).then_some(value)),
                Some(expected),
                "{given}"
            );
        }
        assert_eq!(renamed.find("RTL_ALT", |name| (name == "WP_SPD").then_some(1.0)), None);
    }
}
