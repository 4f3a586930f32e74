//! Each format read to its values, in the forms that people save it in, and refused by its line.

use crate::random::Random;
use crate::workload::step::{Item, Keep, Step};
use crate::workload::{Parameters, Workload};

macro_rules! seed {
    ($name:literal) => {
        include_str!(concat!("../../../fuzz/seeds/", $name))
    };
}

const MISSION: &str = seed!("workload/mission.waypoints");
const SURVEY: &str = seed!("workload/survey.plan");

fn read(text: &str) -> Workload {
    Workload::parse(text, "test").unwrap()
}

/// The command and the seven values of each item, with NaN as -9.
fn items(workload: &Workload) -> Vec<(u16, [f64; 7])> {
    let items =
        workload.steps.iter().flat_map(|step| if let Step::Mission(items) = step { &items[..] } else { &[] });
    let values = |item: &Item| match item {
        Item::Command(command) => {
            (command.id, command.values().map(|value| if value.is_nan() { -9.0 } else { value }))
        }
        _ => (0, [0.0; 7]),
    };
    items.map(values).collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: crate::Result<T>, words: &[&str]) {
    let error = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| error.contains(word)), "{words:?} in: {error}");
}

/// Rows of fields, as some person or program might have saved them.
fn dress(rows: &[Vec<String>], random: &mut Random) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.below(choices.len() as u64) as usize];
    let separator = pick(&["\t", " ", "   ", ",", ", ", ";", "; ", " \t"]);
    let point = if separator.contains(',') { "." } else { pick(&[".", ","]) };
    let (quote, is_lower) = (pick(&["", "", "\""]), pick(&["", "lower"]) == "lower");
    let mut text = String::new();
    for row in rows {
        text += pick(&["", "", "\n", "# a remark, with; all = separators\n", "  ", "// 1 2\n"]);
        let fields: Vec<String> =
            row.iter().map(|field| format!("{quote}{}{quote}", field.replace('.', point))).collect();
        text += &fields.join(separator);
        text += pick(&["\n", " \n", " # why\n", "\n\n"]);
    }
    if is_lower { text.trim_end().to_lowercase() } else { text }
}

#[test]
fn any_waypoints_read_the_same_in_any_dress() {
    for seed in 0..300 {
        let mut random = Random::new(seed, 0);
        let mut rows = vec![["QGC", "WPL", "110"].map(String::from).to_vec()];
        let mut wanted = Vec::new();
        for index in 0..2 + random.below(5) {
            let place =
                [-89.0 + 178.0 * random.unit(), -180.0 + 360.0 * random.unit(), 1.0 + 99.0 * random.unit()];
            let place = place.map(|value| format!("{value:.7}"));
            rows.push(
                format!("{index} 0 0 16 0 0 0 0 {} 1", place.join(" "))
                    .split(' ')
                    .map(String::from)
                    .collect(),
            );
            wanted.push(place.map(|value| value.parse::<f64>().unwrap()));
        }
        let text = dress(&rows, &mut random);
        let workload = Workload::parse(&text, "test").unwrap_or_else(|error| panic!("{error}\n{text}"));
        let home = workload.home().unwrap();
        let mut found = vec![[home.latitude_deg, home.longitude_deg, home.altitude_m]];
        found.extend(
            items(&workload).iter().filter(|(id, _)| *id == 16).map(|(_, [.., x, y, z])| [*x, *y, *z]),
        );
        assert_eq!(found, wanted, "{text}");
    }
}

#[test]
fn any_parameters_read_the_same_in_any_dress() {
    for seed in 0..300 {
        let mut random = Random::new(seed, 0);
        let (mut rows, mut wanted) = (Vec::new(), Parameters::default());
        for index in 0..=random.below(6) {
            let (name, value) = (format!("P{index}_X"), format!("{:.4}", 2000.0 * random.unit() - 1000.0));
            wanted.set(&name, value.parse().unwrap()).unwrap();
            rows.push(if seed % 2 == 0 {
                vec![name, value]
            } else {
                vec!["1".into(), "1".into(), name, value, "9".into()]
            });
        }
        let text = dress(&rows, &mut random);
        assert_eq!(Parameters::parse(&text), Ok(wanted), "{text}");
    }
}

#[test]
fn a_spreadsheet_gives_its_names_and_values() {
    for text in [
        "Survey quad settings\n,Name,Value\n,RTL_ALT,2500\n,LAND_SPEED,60.5\n",
        "Survey quad, May 2026,,\n\nRTL_ALT,2500\nLAND_SPEED,60.5",
        "; Name; Value\n; OLD_NAME; 1\nRTL_ALT 2500\nLAND_SPEED 60.5",
        "quad_2.parm\nName,Value\n,cm\nRTL_ALT,2500\nLAND_SPEED,60.5",
        ",,RTL_ALT,2500\n,,LAND_SPEED,60.5",
        "\"\",\"RTL_ALT\",\"2500\"\n\"\",\"LAND_SPEED\",\"60.5\"",
        "Settings\n;RTL_ALT;2500\n;LAND_SPEED;60,5",
        "Quad;2\n;Value;Parameter;Why\n;2500;RTL_ALT;over the trees\n;;Landing;\n;60,5;LAND_SPEED;",
        "No.\tParam name\tDefault\tValue\n1\tRTL_ALT\t1500\t2500\n2\tLAND_SPEED\t50\t60.5",
        "Name,Value,Note\nRTL_ALT,2500,\"see\n#3, and https://x\"\nName,Value,Note\nLAND_SPEED,\"60,5\",",
    ] {
        let read = Parameters::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(read.iter().collect::<Vec<_>>(), [("LAND_SPEED", 60.5), ("RTL_ALT", 2500.0)], "{text}");
    }
    assert!(Parameters::parse("\nMy quad\n,RTL_ALT,1").unwrap().notes[0].ends_with("line 2 (`My quad`)."));
    for (text, words) in [
        ("Title\n\n,Name,Value\n# why\n,RTL_ALT,\n", ["line 5", "missing"]),
        ("Title\n,Name,Value\n\n,RTL_ALT,high", ["line 4", "`high`"]),
        ("Title\n,Name,Value\n,LAND_SPEED,60,5", ["line 3", "decimal point"]),
        ("Title\n,Name,Value\nRTL_ALT,1", ["line 3", "missing"]),
        ("RTL_ALT\nLAND_SPEED 60", ["line 1", "no parameter"]),
        ("Title\nRTL_ALT 1\nand more words", ["line 3", "no parameter"]),
    ] {
        assert_refused(Parameters::parse(text), &words);
    }
}

#[test]
fn parameters_that_are_unclear_or_left_out_are_named() {
    for (text, words) in [
        ("A 1\nRTL_ALT 1,500", ["line 2", "1.500 or 1500"]),
        ("RTL_ALT,0,5", ["line 1", "decimal point"]),
        ("RTL_ALT high", ["line 1", "`high`"]),
        ("RTL_ALT nan", ["line 1", "RTL_ALT"]),
        ("A_NAME_OF_17_CHAR 1", ["line 1", "up to 16"]),
        ("@include other.parm", ["line 1", "--params"]),
        ("1 1 A 1 6\n2 1 A 1 6", ["line 2", "second vehicle"]),
        ("# nothing", ["no parameter", "RTL_ALT"]),
        (&"A 1\n".repeat(20_001), ["limit", "20000"]),
    ] {
        assert_refused(Parameters::parse(text), &words);
    }
    let read =
        Parameters::parse(&format!("{}1 1 nav_dll_act 0x3 6", seed!("parameters/ground-station.params")))
            .unwrap();
    assert_eq!(read.iter().collect::<Vec<_>>(), [("MPC_XY_CRUISE", 3.5), ("NAV_DLL_ACT", 3.0)]);
    assert!(
        read.notes[0].contains("GMB_SPEED") && read.notes[1].contains("NAV_DLL_ACT on line 5"),
        "{read:?}"
    );
}

#[test]
fn a_plan_gives_its_survey_jumps_fence_and_rally_points() {
    let workload = read(SURVEY);
    let wanted = [
        (178, [1.0, 4.0, -1.0, 0.0, 0.0, 0.0, 0.0]),
        (16, [0.0, 0.0, 0.0, -9.0, 51.5002, -0.1, 15.0]),
        (16, [0.0, 0.0, 0.0, -9.0, 51.5002, -0.0997, 15.0]),
        (177, [3.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        (0, [0.0; 7]),
    ];
    assert_eq!(items(&workload), wanted);
    let [Step::Fence(zones), Step::Rally(rally), ..] = &workload.steps[..] else { panic!("{workload:?}") };
    assert_eq!((zones[0].keep, zones[0].corners.len(), zones[1].radius_m), (Keep::Out, 3, Some(300.0)));
    assert_eq!(rally[0].height_m, Some(20.0));
    assert!(workload.notes[0].contains("return to home was added"));
    let edited = SURVEY.to_uppercase().replace("NULL", "NaN").replace("20]]}", "20],],}, // by hand");
    assert_eq!(read(&edited), workload);
}

#[test]
fn the_oldest_mission_files_are_read() {
    let workload = read(seed!("workload/old.mission"));
    assert_eq!(items(&workload)[1], (17, [0.0, 0.0, 0.0, 0.0, 51.5002, -0.1, 9.0]));
    assert_eq!(workload.home().unwrap().altitude_m, 11.0);
    assert!(workload.notes.iter().any(|note| note.contains("without a stop at line 6")));
}

#[test]
fn a_structure_scan_goes_clockwise_round_each_layer_at_its_distance() {
    let workload = read(seed!("workload/scan.plan"));
    let home = workload.home().unwrap();
    let metres = |(_, [.., latitude_deg, longitude_deg, height]): &(u16, [f64; 7])| {
        let place = crate::geo::Place { latitude_deg: *latitude_deg, longitude_deg: *longitude_deg, ..home };
        let [north, east, _] = home.offset_ned_m(&place);
        [north, east, *height].map(|metres| metres.round() as i32)
    };
    let found: Vec<_> = items(&workload).iter().filter(|(id, _)| *id == 16).map(metres).collect();
    let round = |height| {
        [[21, -10], [21, 21], [-10, 21], [-10, -10], [21, -10]].map(|[north, east]| [north, east, height])
    };
    assert_eq!(found, [&[[21, -10, 30]], &round(15)[..], &round(25), &[[21, -10, 30]]].concat());
}

#[test]
fn a_mission_without_home_starts_at_its_first_position() {
    let homeless = MISSION.replace("-33.9\t151.2\t40.5", "0\t0\t0");
    assert_refused(Workload::parse(&homeless, ""), &["line 6", "no home", "--home"]);
    let at = |text| Workload::parse_at(text, "", Some("-33.9, 151.2, 41".parse().unwrap())).unwrap();
    assert_eq!((at(&homeless).home().unwrap().altitude_m, at(&homeless).notes.len()), (41.0, 0));
    assert_eq!(at(MISSION).home(), at(&homeless).home());
    assert!(at(MISSION).notes[0].contains("in place of the workload's home at -33.9,151.2,40.5"));
    let workload = read(&homeless.replace("4\t0\t0\t16", "4\t0\t3\t16"));
    assert_eq!(workload.home().map(|home| home.latitude_deg), Some(-33.8998));
    assert!(workload.notes[0].contains("line 4"));
}

#[test]
fn a_fence_file_moves_a_workload_without_home_inside_it() {
    let fenced = |text| Workload::default().with_fence_text(text).unwrap();
    assert_eq!(fenced(seed!("workload/old.fen")).home().map(|home| home.longitude_deg), Some(103.8));
    assert_eq!(fenced(seed!("workload/old.ral")).home().map(|home| home.latitude_deg), Some(1.3002));
    let workload = fenced(seed!("workload/fence.waypoints"));
    let plan = crate::fuzzing::plan(&workload, &Parameters::default(), &Default::default()).unwrap();
    assert!(plan.fence().unwrap().breach_m([0.0; 2]) < -70.0);
    assert_eq!(plan.outline().rally_ned_m.len(), 1);
}

#[test]
fn wrong_files_are_refused_with_the_place_and_the_cause() {
    let steps = |steps: &str| format!("version = 1\nsteps = [\n{steps}\n]");
    let row = "1 0 3 16 0 0 0 0 1 1 5 1\n";
    for (text, words) in [
        ("version = 2\nnew = true".into(), ["version 2", "upgrade Avis"]),
        (steps("\"arm\", \"fly\""), ["line 3", "unknown variant `fly`"]),
        (steps("\"arm\", { go-to = { nort = 1 } }"), ["line 3", "`north`"]),
        (steps("{ takeoff = 5 }"), ["step 1", "not armed"]),
        (steps("\"arm\", { takeoff = -5 }"), ["step 2", "takeoff height"]),
        (steps("\"arm\", { wait = \"5\" }"), ["line 3", "unit"]),
        (steps("\"arm\", { mark = \"go-2s\" }"), ["step 2", "cannot name a mark"]),
        (steps("\"arm\", { mark = \"wp1\" }"), ["step 2", "another name"]),
        (steps(""), ["no step arms", "add"]),
        (MISSION.replace("12.5\t1", "12.5"), ["line 3", "12 fields"]),
        (MISSION.replace("177\t2", "177\t9"), ["line 7", "jumps to 9"]),
        (MISSION.replace("110", "100"), ["line 1", "110"]),
        (MISSION.replace("QGC WPL 110\n", ""), ["line 1", "header is missing"]),
        (format!("QGC WPL 110\n{}", row.repeat(10_002)), ["limit", "10000"]),
        (SURVEY.replace("\"Items\"", "\"Lost\""), ["line 9", "save it again"]),
        (SURVEY.replace("\"survey\"", "\"fwLandingPattern\""), ["line 9", "multicopter"]),
        (SURVEY.replace("\"version\": 1", "\"version\": 5"), ["version 5", "update Avis"]),
        (SURVEY[..300].into(), ["line 9", "not valid JSON"]),
        (format!("{{\"items\": [{}]}}", "{},".repeat(100_000)), ["limit", "10000"]),
        (seed!("workload/fence.waypoints").into(), ["fence", "--fence"]),
        (seed!("workload/fence.waypoints").replace("5001\t4", "5001\t5"), ["line 2", "5 corners"]),
        (seed!("parameters/copter.parm").into(), ["parameters", "--params"]),
        (seed!("parameters/ground-station.params").into(), ["parameters", "--params"]),
        (String::new(), ["is no workload", "plan"]),
    ] {
        assert_refused(Workload::parse(&text, ""), &words);
    }
    assert_refused(Workload::load("bocks"), &["`bocks`", "manual-box"]);
    assert_refused(Workload::default().with_fence_text(MISSION), &["no fence", "--workload"]);
}
