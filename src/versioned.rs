//! The one way in which Avis reads the version of its own files, and brings an older one up to date.

use crate::{Error, Result};

/// Turns a document of one version into one of the next. It gets a copy, never the user's file.
pub type Migration<D> = fn(D) -> Result<D>;

/// A kind of file, whose documents are of type `D`: text, unless it is a database.
pub struct Format<D: 'static = String> {
    /// As in "this replay file has version 2".
    pub noun: &'static str,
    /// From version 1 on. The format's version rises by adding one.
    pub migrations: &'static [Migration<D>],
}

impl<D> Format<D> {
    /// The version that Avis writes.
    pub const fn version(&self) -> u32 {
        self.migrations.len() as u32 + 1
    }

    /// Brings a document from the version that it states to today's. Call it before anything else
    /// of the document is read, since another version may differ in all of that.
    pub fn upgrade(&self, stated: i64, document: D) -> Result<D> {
        self.pending(stated)?.iter().try_fold(document, |document, migrate| migrate(document))
    }

    /// Refuses a version that Avis cannot read, and tells whether it needs no migration.
    pub fn is_current(&self, stated: i64) -> Result<bool> {
        self.pending(stated).map(<[_]>::is_empty)
    }

    fn pending(&self, stated: i64) -> Result<&[Migration<D>]> {
        let (noun, newest) = (self.noun, self.version());
        let done = usize::try_from(stated.saturating_sub(1)).map_err(|_| {
            Error::input(format!(
                "there is no version {stated} of a {noun}; this Avis writes version {newest}"
            ))
        })?;
        self.migrations.get(done..).ok_or_else(|| {
            Error::input(format!(
                "this {noun} has version {stated}, and this Avis reads up to version {newest}; upgrade Avis"
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const THIRD: Format =
        Format { noun: "note", migrations: &[|text| Ok(text + "2"), |text| Ok(text + "3")] };

    #[test]
    fn a_document_passes_every_migration_after_its_version_in_order() {
        let upgraded = |version: i64| THIRD.upgrade(version, version.to_string()).unwrap();
        assert_eq!([1, 2, 3].map(upgraded), ["123", "23", "3"]);
        assert_eq!((THIRD.version(), THIRD.is_current(2), THIRD.is_current(3)), (3, Ok(false), Ok(true)));
    }

    #[test]
    fn a_version_that_is_too_new_or_never_was_is_refused() {
        for (version, cause) in
            [(4, "upgrade Avis"), (i64::MAX, "upgrade Avis"), (0, "no version 0"), (i64::MIN, "no version")]
        {
            let refusal = THIRD.upgrade(version, String::new());
            assert!(matches!(&refusal, Err(Error::Input(text)) if text.contains(cause)), "{refusal:?}");
        }
    }
}
