use std::fs;
use std::os::unix::fs::PermissionsExt;

use avis_ffi::Hit;

use super::*;
use crate::coverage::Coverage;
use crate::flight::Message;
use crate::monitor::Verdict;
use crate::search::SearchOptions;
use crate::search::testing::{Toy, scenario};

fn header() -> Header {
    Toy::copter().header(SearchOptions::default())
}

/// Every third one is unsafe.
fn record(number: u64) -> Record {
    let (toy, faults) = (Toy::copter(), format!("gyro:all@{}ms", 60_000 + number));
    let scenario = scenario(&faults);
    let crash = toy.unsafe_at(&scenario, Millis(70_000), Verdict::Crash);
    let mut outcome = if number.is_multiple_of(3) { crash } else { toy.safe(&scenario) };
    outcome.messages.push(Message { time: Millis(1), text: "'); DROP TABLE scenarios; --\0".to_owned() });
    Record {
        number,
        scenario,
        specs: vec![faults.parse().unwrap()],
        outcome,
        merged: false,
        cpu_seconds: 0.1,
        fatal: false,
    }
}

fn add(store: &Store, number: u64) -> Result<()> {
    let record = record(number);
    let labels = crate::triage::labels(&record.scenario, &record.outcome, &store.header.catalogue);
    store.add(&record, &labels, &record.scenario, record.outcome.digest)
}

fn records(store: &Store) -> Vec<Record> {
    let mut records = Vec::new();
    let collect = |record| {
        records.push(record);
        Ok(())
    };
    store.for_each(collect).unwrap();
    records
}

#[test]
fn a_reader_sees_the_records_as_they_were_while_the_campaign_runs() {
    let folder = tempfile::tempdir().unwrap();
    let writer = Store::create_or_resume(folder.path(), header(), false).unwrap();
    (1..=7).for_each(|number| add(&writer, number).unwrap());
    let reader = Store::open(folder.path()).unwrap();
    assert_eq!((reader.header(), records(&reader)), (&header(), (1..=7).map(record).collect()));
    let Summary { scenarios, flown, unsafe_scenarios, unrecoverable, digest, .. } = reader.summary().unwrap();
    assert_eq!(
        (scenarios, flown, unsafe_scenarios, unrecoverable, digest),
        (7, 7, 2, 2, record(7).outcome.digest)
    );
    assert_eq!(reader.first_with_key(&record(4).scenario).unwrap(), Some(record(4)));
    drop((reader, writer));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "a closed campaign is one file");
}

#[test]
fn the_documented_query_joins_faults_to_verdicts() {
    let store = Store::in_memory(header()).unwrap();
    (1..=4).for_each(|number| add(&store, number).unwrap());
    let sql =
        "SELECT sensor, time_ms, reads_affected, group_key, excuse FROM faults JOIN scenarios USING (number)
               WHERE verdict = 'crash' AND instance = 1";
    let row = store.connection.query_one(sql, [], |row| <(String, u32, u32, String, String)>::try_from(row));
    assert_eq!(row.unwrap(), ("gyro".into(), 60_003, 1, "gyro:all/waypoint/crash".into(), "no-gyro".into()));
}

#[test]
fn a_full_disk_keeps_every_record_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create_or_resume(folder.path(), header(), false).unwrap();
    store.connection.pragma_update(None, "max_page_count", 20).unwrap();
    let (failed, error) = (1..1000).find_map(|number| Some((number, add(&store, number).err()?))).unwrap();
    assert!(matches!(&error, Error::Internal(text) if text.contains("--resume")), "{error}");
    drop(store);
    let store = Store::create_or_resume(folder.path(), header(), true).unwrap();
    add(&store, failed).unwrap();
    assert_eq!(records(&store), (1..=failed).map(record).collect::<Vec<_>>());
}

#[test]
fn other_inputs_are_named() {
    let folder = tempfile::tempdir().unwrap();
    drop(Store::create_or_resume(folder.path(), header(), false).unwrap());
    let mut other = Header { firmware_name: "moved".to_owned(), ..header() };
    assert!(Store::create_or_resume(folder.path(), other.clone(), true).is_ok());
    (other.inputs.seed, other.search.symmetry_pruning, other.firmware_hash) = (7, false, "4567".to_owned());
    let error = Store::create_or_resume(folder.path(), other, true).err().unwrap().to_string();
    for difference in ["seed was 0 and is 7", "symmetry pruning was true", "firmware hash"] {
        assert!(error.contains(difference), "{error}");
    }
}

#[test]
fn a_newer_or_foreign_file_is_refused_and_left_as_it_is() {
    let newer = |path: &Path| {
        drop(Store::create_or_resume(path.parent().unwrap(), header(), false).unwrap());
        Connection::open(path).unwrap().pragma_update(None, "user_version", FORMAT.version() + 1).unwrap();
    };
    let foreign =
        |path: &Path| Connection::open(path).unwrap().execute_batch("CREATE TABLE mine (x)").unwrap();
    let text =
        |path: &Path| fs::write(path, "notes of my own, long enough to be a header. ".repeat(9)).unwrap();
    for (make, cause) in
        [(newer as fn(&Path), "upgrade Avis"), (foreign, "not a campaign"), (text, "damaged")]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        make(&path);
        let before = fs::read(&path).unwrap();
        for refusal in [Store::open(folder.path()), Store::create_or_resume(folder.path(), header(), true)] {
            assert!(matches!(refusal, Err(Error::Input(text)) if text.contains(cause)), "{cause}");
        }
        assert_eq!(fs::read(&path).unwrap(), before);
    }
}

#[test]
fn an_older_campaign_is_migrated_in_a_copy() {
    const NEXT: Format<Connection> = Format {
        noun: "campaign",
        migrations: &[add_functions, |copy| {
            copy.execute_batch("ALTER TABLE scenarios RENAME COLUMN margin TO room").unwrap();
            Ok(copy)
        }],
    };
    let folder = tempfile::tempdir().unwrap();
    let (store, path) =
        (Store::create_or_resume(folder.path(), header(), false).unwrap(), folder.path().join(FILE_NAME));
    (1..=4).for_each(|number| add(&store, number).unwrap());
    drop(store);
    fs::set_permissions(&path, PermissionsExt::from_mode(0o444)).unwrap();
    let before = fs::read(&path).unwrap();
    let migrated = connect_to_read(&path, &NEXT).unwrap().unwrap();
    assert_eq!(migrated.query_one("SELECT sum(room) FROM scenarios", [], |row| row.get(0)), Ok(3.0));
    assert_eq!(records(&Store::open(folder.path()).unwrap()).len(), 4);
    assert!(fs::read(&path).unwrap() == before && fs::read_dir(folder.path()).unwrap().count() == 1);
}

#[test]
fn coverage_comes_back_whole_and_the_documented_query_names_its_functions() {
    let hits =
        |blocks: &[u32]| Vec::from_iter(blocks.iter().map(|&address| Hit { address, time_ms: address }));
    let mut header = header();
    header.baseline.coverage = Coverage::of_fault_free(&hits(&[100, 110, 120]));
    let store = Store::in_memory(header.clone()).unwrap();
    let function = |name: &str, address| Function { name: name.to_owned(), address, bytes: 100, blocks: 3 };
    let functions = Functions::from_iter([function("fly", 100), function("give_up", 200)]);
    store.put_functions(&functions).unwrap();
    let mut flown = [record(1), record(2)];
    flown[0].outcome.coverage = header.baseline.coverage.of_another(&hits(&[100, 230, 120]));
    for record in &flown {
        store.add(record, &Labels::default(), &record.scenario, Digest::default()).unwrap();
    }
    assert_eq!((records(&store), store.functions()), (flown.to_vec(), Ok(functions)));
    let sql = "SELECT number, function, time_ms FROM new_blocks";
    let row = store.connection.query_one(sql, [], |row| <(u32, String, u32)>::try_from(row));
    assert_eq!(row, Ok((1, "give_up".into(), 230)));
}

#[test]
fn a_record_out_of_order_is_not_stored() {
    let store = Store::in_memory(header()).unwrap();
    add(&store, 1).unwrap();
    assert!([1, 3].into_iter().all(|number| matches!(add(&store, number), Err(Error::Internal(_)))));
    assert_eq!(records(&store), [record(1)]);
}

#[test]
fn a_file_left_empty_by_a_kill_is_no_campaign() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(FILE_NAME), "").unwrap();
    assert_eq!(Store::exists(folder.path()), Ok(false));
    assert!(Store::create_or_resume(folder.path(), header(), false).is_ok());
}
