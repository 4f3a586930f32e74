//! A campaign as one SQLite file. Each scenario is a transaction of its own, so whatever ends
//! the process, the file holds the campaign up to some scenario and nothing else.

mod header;
mod record;
mod suspect;
#[cfg(test)]
mod tests;

pub use header::Header;
pub use record::Record;
pub(super) use suspect::{Suspect, fingerprint};

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Labels, Summary};
use crate::coverage::{Function, Functions};
use crate::fault::Scenario;
use crate::flight::Digest;
use crate::time::Millis;
use crate::versioned::Format;
use crate::{Error, Result};
use record::{from_json, to_json};

const FILE_NAME: &str = "campaign.sqlite";
/// "AVIS".
const APPLICATION_ID: i32 = 0x4156_4953;
const FORMAT: Format<Connection> = Format { noun: "campaign", migrations: &[add_functions] };
const HEADER: &str = "header";
const SUMMARY: &str = "summary";

/// The scenarios and outcomes of one campaign.
pub struct Store {
    connection: Connection,
    path: PathBuf,
    header: Header,
    is_writer: bool,
}

impl Store {
    /// Opens the campaign in a folder for reading, also while it runs.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let connection = connect_to_read(&path, &FORMAT)?.ok_or_else(|| {
            Error::input(format!(
                "{} holds no campaign; give the folder that `avis check` wrote",
                folder.display()
            ))
        })?;
        let header = read_header(&connection, &path)?;
        Ok(Self { connection, path, header, is_writer: false })
    }

    /// The file of the campaign in a folder.
    pub(crate) fn path_in(folder: &Path) -> PathBuf {
        folder.join(FILE_NAME)
    }

    pub(crate) fn exists(folder: &Path) -> Result<bool> {
        Ok(connect_to_read(&folder.join(FILE_NAME), &FORMAT)?.is_some())
    }

    /// The caller holds the folder's lock.
    pub(super) fn create_or_resume(folder: &Path, header: Header, resume: bool) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let connection = connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
        let header = if let Some(version) = stored_version(&connection, &path, &FORMAT)? {
            if !resume {
                return Err(Error::input(format!(
                    "{} has just appeared; choose another --out",
                    path.display()
                )));
            }
            if !FORMAT.is_current(version)? {
                return Err(Error::input(format!(
                    "{} is of the older version {version}, which can be read but not resumed; choose another --out",
                    path.display()
                )));
            }
            let stored = read_header(&connection, &path)?;
            stored.check_same(&header).map_err(|error| error.within(folder.display()))?;
            stored
        } else {
            create(&connection, &header).map_err(|error| explain(&path, &error))?;
            header
        };
        // Readers do not block a write-ahead log, and it needs no sync to outlive the process.
        let store = Self { connection, path, header, is_writer: true };
        store.run(|sql| sql.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL"))?;
        Ok(store)
    }

    pub(crate) fn in_memory(header: Header) -> Result<Self> {
        let path = PathBuf::from("the campaign in memory");
        let connection = Connection::open_in_memory()
            .and_then(|connection| create(&connection, &header).map(|()| connection))
            .map_err(|error| explain(&path, &error))?;
        Ok(Self { connection, path, header, is_writer: true })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The counts as of the last stored scenario.
    pub fn summary(&self) -> Result<Summary> {
        let last_run: Summary = self.get(SUMMARY)?.unwrap_or_default();
        let sql = "SELECT count(*), count(*) FILTER (WHERE NOT merged), count(rule), count(excuse),
                   (SELECT json_quote(campaign_digest) FROM scenarios ORDER BY number DESC LIMIT 1) FROM scenarios";
        self.run(|connection| {
            connection.query_row(sql, [], |row| {
                let count = |column| row.get::<_, i64>(column).map(|count| count as u64);
                Ok(Summary {
                    scenarios: count(0)?,
                    flown: count(1)?,
                    unsafe_scenarios: count(2)?,
                    unrecoverable: count(3)?,
                    digest: if count(0)? > 0 { from_json(row, 4)? } else { Digest::default() },
                    ..last_run
                })
            })
        })
    }

    /// Visits every scenario in order, one in memory at a time.
    pub fn for_each(&self, visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
        self.visit("", visit)
    }

    pub fn for_each_unsafe(&self, visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
        self.visit("WHERE verdict != 'safe'", visit)
    }

    /// Keeps a JSON document beside the scenarios, in place of any of that name.
    pub(crate) fn put(&self, name: &str, document: &impl Serialize) -> Result<()> {
        self.run(|connection| put(connection, name, document))
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.run(|connection| get(connection, name))
    }

    /// The firmware's functions. A campaign of version 1 has none.
    pub(crate) fn functions(&self) -> Result<Functions> {
        self.run(|connection| {
            let mut query = connection.prepare("SELECT address, name, bytes, blocks FROM functions")?;
            let functions = query.query_map([], |row| {
                Ok(Function {
                    address: row.get(0)?,
                    name: row.get(1)?,
                    bytes: row.get(2)?,
                    blocks: row.get(3)?,
                })
            })?;
            functions.collect()
        })
    }

    pub(super) fn put_functions(&self, functions: &Functions) -> Result<()> {
        self.run(|connection| {
            let transaction = connection.unchecked_transaction()?;
            let mut insert = connection.prepare("INSERT OR IGNORE INTO functions VALUES (?, ?, ?, ?)")?;
            for Function { address, name, bytes, blocks } in functions.all() {
                insert.execute(params![address, name, bytes, blocks])?;
            }
            transaction.commit()
        })
    }

    pub(super) fn put_summary(&self, summary: &Summary) -> Result<()> {
        self.put(SUMMARY, summary)
    }

    pub(crate) fn add(
        &self,
        record: &Record,
        labels: &Labels,
        merge_key: &Scenario,
        campaign_digest: Digest,
    ) -> Result<()> {
        let sql = "SELECT coalesce(max(number), 0) FROM scenarios";
        let last: i64 =
            self.run(|connection| connection.prepare_cached(sql)?.query_row([], |row| row.get(0)))?;
        if record.number != last as u64 + 1 {
            return Err(Error::broken(format_args!("outcome {} came after outcome {last}", record.number)));
        }
        self.run(|connection| record.write(connection, &self.header, labels, merge_key, campaign_digest))
    }

    /// The first record whose merge key has the fingerprint of this one.
    pub(super) fn first_with_key(&self, merge_key: &Scenario) -> Result<Option<Record>> {
        let sql = format!("{} WHERE merge_key = ? ORDER BY number LIMIT 1", Record::SELECT);
        self.run(|connection| {
            let mut query = connection.prepare_cached(&sql)?;
            query.query_row([fingerprint(merge_key)], |row| Record::read(row, &self.header)).optional()
        })
    }

    pub(super) fn suspects(&self) -> Result<BTreeMap<i64, Suspect>> {
        self.run(|connection| {
            let mut query = connection.prepare("SELECT * FROM suspects")?;
            let suspects = query.query_map([], |row| {
                let last_death = row.get::<_, Option<u32>>(2)?.map(Millis);
                Ok((row.get(0)?, Suspect { watched_deaths: row.get(1)?, last_death, fatal: row.get(3)? }))
            })?;
            suspects.collect()
        })
    }

    pub(super) fn put_suspect(&self, fingerprint: i64, suspect: Suspect) -> Result<()> {
        let last_death_ms = suspect.last_death.map(|time| time.0);
        let values = params![fingerprint, suspect.watched_deaths, last_death_ms, suspect.fatal];
        self.run(|connection| {
            connection.execute("REPLACE INTO suspects VALUES (?, ?, ?, ?)", values).map(drop)
        })
    }

    fn visit(&self, filter: &str, mut visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let failed = |error| explain(&self.path, &error);
        let sql = format!("{} {filter} ORDER BY number", Record::SELECT);
        let mut query = self.connection.prepare(&sql).map_err(failed)?;
        let mut records = query.query_map([], |row| Record::read(row, &self.header)).map_err(failed)?;
        records.try_for_each(|record| visit(record.map_err(failed)?))
    }

    fn run<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        query(&self.connection).map_err(|error| explain(&self.path, &error))
    }
}

impl Drop for Store {
    /// Leaves one file, which can be copied alone and read from a read-only folder. If a reader or
    /// a full disk is in the way, the log stays beside it and nothing is lost.
    fn drop(&mut self) {
        if self.is_writer {
            let _ = self.connection.execute_batch("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE");
        }
    }
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    // SQLite would take a relative path that starts with `file:` for a URI.
    let plain = Path::new(".").join(path);
    let connection = Connection::open_with_flags(plain, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX);
    let patient =
        |connection: Connection| connection.busy_timeout(Duration::from_secs(10)).map(|()| connection);
    connection.and_then(patient).map_err(|error| explain(path, &error))
}

/// The campaign in today's version. An older one is migrated in a copy, and its file stays as it is.
fn connect_to_read(path: &Path, format: &Format<Connection>) -> Result<Option<Connection>> {
    if !path.exists() {
        return Ok(None);
    }
    // SQLite must be able to roll back what a killed writer left half done. Where the file is
    // protected, it opens it read-only.
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    let Some(version) = stored_version(&connection, path, format)? else { return Ok(None) };
    if !format.is_current(version)? {
        connection = format.upgrade(version, private_copy(&connection, path)?)?;
    }
    connection.pragma_update(None, "query_only", true).map_err(|error| explain(path, &error))?;
    Ok(Some(connection))
}

/// A copy whose file has no name, and goes when it is closed.
fn private_copy(connection: &Connection, path: &Path) -> Result<Connection> {
    let file = tempfile::NamedTempFile::new().map_err(|error| {
        Error::internal(format!("cannot make a temporary copy of {}: {error}", path.display()))
    })?;
    let failed = |error| explain(path, &error);
    connection.execute("VACUUM INTO ?", [file.path().to_string_lossy()]).map_err(failed)?;
    let copy = connect(file.path(), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    copy.pragma_update(None, "journal_mode", "OFF").map_err(failed)?;
    Ok(copy)
}

/// The version of the campaign, which Avis can read. A database without tables has none: that is
/// what a process leaves that dies while it starts a campaign.
fn stored_version(connection: &Connection, path: &Path, format: &Format<Connection>) -> Result<Option<i64>> {
    let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    let marks = connection.query_row(sql, [], |row| <(i32, i64, i64)>::try_from(row));
    match marks.map_err(|error| explain(path, &error))? {
        (0, 0, 0) => Ok(None),
        (APPLICATION_ID, version, _) => {
            format.is_current(version).map(|_| Some(version)).map_err(|error| error.within(path.display()))
        }
        _ => {
            Err(Error::input(format!("{} is not a campaign of Avis; choose another folder", path.display())))
        }
    }
}

fn create(connection: &Connection, header: &Header) -> rusqlite::Result<()> {
    let transaction = connection.unchecked_transaction()?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", FORMAT.version())?;
    transaction.execute_batch(include_str!("schema.sql"))?;
    transaction.execute_batch(include_str!("functions.sql"))?;
    put(&transaction, HEADER, header)?;
    transaction.commit()
}

/// From version 1, whose flights have no coverage.
fn add_functions(copy: Connection) -> Result<Connection> {
    let added = copy.execute_batch(include_str!("functions.sql"));
    added.map(|()| copy).map_err(|error| explain(Path::new(FILE_NAME), &error))
}

fn read_header(connection: &Connection, path: &Path) -> Result<Header> {
    let header =
        get(connection, HEADER).and_then(|header| header.ok_or(rusqlite::Error::QueryReturnedNoRows));
    header.map(Header::completed).map_err(|error| explain(path, &error))
}

fn put(connection: &Connection, name: &str, document: &impl Serialize) -> rusqlite::Result<()> {
    connection.execute("REPLACE INTO documents VALUES (?, ?)", [name, &to_json(document)?]).map(drop)
}

fn get<T: DeserializeOwned>(connection: &Connection, name: &str) -> rusqlite::Result<Option<T>> {
    connection
        .query_row("SELECT json FROM documents WHERE name = ?", [name], |row| from_json(row, 0))
        .optional()
}

fn explain(path: &Path, error: &rusqlite::Error) -> Error {
    let path = path.display();
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => Error::internal(format!(
            "{path}: {error}. What was flown until now is kept; make room on the disk and go on with --resume"
        )),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            Error::input(format!("{path} is locked by another program; close that and go on with --resume"))
        }
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            Error::input(format!("{path}: {error}; check the permissions of the file and its folder"))
        }
        Some(ErrorCode::OutOfMemory) => Error::internal(format!("{path}: {error}")),
        _ => Error::input(format!("{path} is damaged or is no campaign ({error}); choose another folder")),
    }
}
