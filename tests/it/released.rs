//! What users stored with a release opens in every later one. `tests/released/N` holds files of
//! version N as that release wrote them, and is never written again.

use std::path::Path;

use avis::Store;

use crate::support::Folder;

fn copy_of(version: &str) -> Folder {
    let folder = Folder::new();
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(version).read_dir().unwrap()
    {
        let file = file.unwrap();
        folder.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    folder
}

#[test]
fn a_campaign_and_a_baseline_of_version_1_open_whole() {
    let folder = copy_of("1");
    let (mut scenarios, mut harmful) = (0, 0);
    let count = |record: avis::Record| {
        scenarios += 1;
        harmful += usize::from(record.outcome.violation.is_some());
        Ok(())
    };
    Store::open(folder.path()).unwrap().for_each(count).unwrap();
    assert_eq!((scenarios, harmful), (24, 3));

    folder.write("known.txt", folder.read("baseline.txt"));
    folder.avis(&["report", ".", "--baseline", "known.txt"]).exits(0);
    assert!(folder.read("report.html").contains("baro:primary/takeoff/fly-away"));
    assert_eq!(folder.read("junit.xml").matches("<skipped").count(), 2);
    assert_eq!(folder.path().join("replays").read_dir().unwrap().count(), 2);
}

#[test]
fn a_replay_and_a_workload_of_version_1_fly() {
    let folder = copy_of("1");
    assert_eq!(folder.avis(&["replay", "replay.json", "--json"]).exits(1).json()["verdict"], "fly-away");
    let flight =
        folder.avis(&["fly", "--firmware", "reference-fixed", "--workload", "workload.toml"]).exits(0);
    assert!(flight.stdout.contains("transition  between") && flight.stdout.contains("transition  rtl"));
}
