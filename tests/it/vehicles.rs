//! Users' own vehicles: derived from their parameters, and flown on real firmware.

use avis::{Experiment, FaultSpec, Firmware, Flight, Inputs, Instance, Outcome, Parameters, Vehicle};

use crate::support::{Folder, avis, firmware, sample};

const HEXACOPTER: &str =
    "FRAME_CLASS 2\nFRAME_TYPE 1\nMOT_THST_HOVER 0.3\nMOT_BAT_VOLT_MAX 25.2\nBATT_CAPACITY 8000";
pub const PX4_HEXACOPTER: &str = "CA_AIRFRAME 0\nCA_ROTOR_COUNT 6\nBAT1_N_CELLS 6\nBAT1_CAPACITY 12000\n\
    CA_ROTOR0_PX 0\nCA_ROTOR0_PY 0.5\nCA_ROTOR0_KM -0.05\nCA_ROTOR1_PX 0\nCA_ROTOR1_PY -0.5\n\
    CA_ROTOR2_PX 0.43\nCA_ROTOR2_PY -0.25\nCA_ROTOR2_KM -0.05\nCA_ROTOR3_PX -0.43\nCA_ROTOR3_PY 0.25\n\
    CA_ROTOR4_PX 0.43\nCA_ROTOR4_PY 0.25\nCA_ROTOR5_PX -0.43\nCA_ROTOR5_PY -0.25\nCA_ROTOR5_KM -0.05";

fn derived(parameters: &str) -> toml::Table {
    let folder = Folder::new();
    folder.write("my.parm", parameters);
    let file = folder.avis(&["vehicle", "--params", "my.parm"]).exits(0).stdout;
    Vehicle::parse(&file).unwrap();
    file.parse().unwrap()
}

fn rotors(vehicle: &toml::Table) -> usize {
    vehicle["rotors"].as_array().unwrap().len()
}

#[test]
fn a_dump_gives_its_frame_thrust_and_battery() {
    let hexacopter = derived(HEXACOPTER);
    assert_eq!((rotors(&hexacopter), hexacopter["battery"]["cells"].as_integer()), (6, Some(6)));
    assert_eq!(hexacopter["battery"]["capacity_ah"].as_float(), Some(8.0));
    let lift = |vehicle: &toml::Table| {
        let figure = |key: &str| vehicle["motor"][key].as_float().unwrap();
        figure("thrust_n_per_radps2") * figure("top_speed_radps") * figure("top_speed_radps")
            / vehicle["mass_kg"].as_float().unwrap()
    };
    assert!(lift(&derived(&HEXACOPTER.replace("0.3", "0.15"))) > 1.7 * lift(&hexacopter));

    let px4 = derived(PX4_HEXACOPTER);
    assert_eq!((rotors(&px4), px4["battery"]["cells"].as_integer()), (6, Some(6)));
    assert_eq!(derived("BATT_LOW_VOLT 42")["battery"]["cells"].as_integer(), Some(12));
}

#[test]
fn settings_that_describe_no_airframe_leave_the_iris() {
    for settings in [
        "RTL_ALT 5000\nBATT_LOW_VOLT 12.4\nBATT_CAPACITY 300",
        "ATC_RAT_RLL_P 0.9",
        "FRAME_CLASS 1",
        "NAV_RCL_ACT 2",
    ] {
        assert_eq!(derived(settings)["name"].as_str(), Some("iris"), "{settings}");
    }
}

#[test]
fn odd_values_give_a_vehicle_or_a_refusal_with_a_way_out() {
    let folder = Folder::new();
    for name in [
        "MOT_THST_HOVER",
        "MOT_THST_EXPO",
        "MOT_BAT_VOLT_MAX",
        "BATT_CAPACITY",
        "ATC_RAT_RLL_P",
        "INS_GYRO_FILTER",
        "FRAME_TYPE",
    ] {
        for value in ["0", "-1", "1e-30", "1e30"] {
            folder.write("odd.parm", format!("FRAME_CLASS 2\n{name} {value}"));
            let run = folder.avis(&["vehicle", "--params", "odd.parm"]);
            match run.code {
                Some(0) => drop(Vehicle::parse(&run.stdout).unwrap()),
                _ => run.is_refused(&["--vehicle"]),
            }
        }
    }
    for frame in ["FRAME_CLASS 6", "CA_AIRFRAME 2", "CA_ROTOR_COUNT 4"] {
        folder.write("odd.parm", frame);
        folder
            .avis(&["vehicle", "--params", "odd.parm"])
            .is_refused(&[frame.split(' ').next().unwrap(), "--vehicle"]);
    }
}

#[test]
fn a_failed_flight_blames_only_what_it_flies_without() {
    let folder = Folder::new();
    folder.write("cells.parm", "BATTERY_CELLS 6");
    folder.write("speed.parm", "CRUISE_SPEED 4");
    folder.write("flat.toml", "version = 1\n[battery]\nfull_cell_v = 3.4");
    let fly = |more: &[&str]| folder.avis(&[&["fly", "--firmware", "reference-fixed"], more].concat());
    let by_parameters = fly(&["--params", "cells.parm"]);
    by_parameters.is_refused(&["flies without your parameters"]);
    assert!(by_parameters.stderr.trim_end().ends_with("battery is low") && by_parameters.stderr.len() < 400);
    let by_vehicle = fly(&["--params", "speed.parm", "--vehicle", "flat.toml"]);
    by_vehicle.is_refused(&["the vehicle file"]);
    assert!(!by_vehicle.stderr.contains("your parameters"));
}

#[test]
fn the_trace_holds_every_motor() {
    let folder = Folder::new();
    let rotor = |at: f64| format!("{{ position_m = [0, 0, {at}], turns = 'clockwise' }},");
    let iris = derived("RTL_ALT 1")["rotors"].to_string();
    folder.write(
        "six.toml",
        format!("version = 1\nrotors = {},{}{}]", iris.trim_end_matches(']'), rotor(0.1), rotor(0.2)),
    );
    folder.avis(&["fly", "--firmware", "reference-fixed", "--vehicle", "six.toml", "--csv", "t.csv"]);
    let trace = folder.read("t.csv");
    assert!(trace.lines().next().unwrap().ends_with("armed,on_ground,motor_5,motor_6"));
    assert!(trace.lines().all(|row| row.split(',').count() == 28));
}

pub fn experiment(name: &str, parameters: Parameters, change: impl FnOnce(&mut Inputs)) -> Experiment {
    let (firmware, mut inputs) = (Firmware::open(firmware(name)).unwrap(), Inputs::default());
    (inputs.vehicle, inputs.parameters) = (firmware.vehicle_for(&parameters).unwrap(), parameters);
    change(&mut inputs);
    Experiment::new(firmware, inputs).unwrap()
}

pub fn parameters(text: &str) -> Parameters {
    let folder = Folder::new();
    folder.write("my.parm", text);
    Parameters::read(folder.path().join("my.parm")).unwrap()
}

/// A vehicle that oscillates turns quickly one way and then the other, even in a steady climb or descent.
fn assert_flies_calmly(outcome: &Outcome, motors: usize, what: &str) {
    assert_eq!(outcome.violation, None, "{what}");
    assert!(outcome.transitions.iter().any(|transition| transition.name == "wp4"), "{what}");
    let airborne: Vec<_> = outcome.trace.iter().filter(|sample| sample.position_ned_m[2] < -2.0).collect();
    assert!(
        airborne.iter().all(|sample| sample.all_motors().filter(|command| *command > 0.0).count() == motors),
        "{what}"
    );
    let is_steady =
        |sample: &&avis::Sample| sample.velocity_ned_mps[..2].iter().all(|speed| speed.abs() < 0.3);
    let steady = Vec::from_iter(airborne.windows(3).filter(|three| three.iter().all(is_steady)));
    let reversals = steady.iter().filter(|three| {
        (0..3).any(|axis| {
            let [before, now, after] = [0, 1, 2].map(|index| three[index].rates_body_radps[axis]);
            (now - before) * (now - after) > 0.1 * 0.1
        })
    });
    let share = reversals.count() as f64 / steady.len() as f64;
    assert!(share < 0.02, "{what} oscillates in {share:.2} of its flight");
}

fn frames_fly(step: usize) {
    let frames = include_str!("../../firmware-shims/ardupilot/frames.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    for frame in frames.step_by(step) {
        let [class, kind, _, rotors] = frame.split(" | ").collect::<Vec<_>>()[..] else { panic!("{frame}") };
        let dump = parameters(&format!("FRAME_CLASS {class}\nFRAME_TYPE {}", kind.replace('*', "0")));
        assert_flies_calmly(
            experiment("arducopter-4.7-dev", dump, |_| ()).baseline(),
            rotors.split(' ').count(),
            frame,
        );
    }
}

#[test]
#[ignore = "needs arducopter-4.7-dev"]
fn needs_arducopter_4_7_dev_to_fly_frames_of_every_size() {
    frames_fly(5);
}

#[test]
#[ignore = "needs arducopter-4.7-dev, and five minutes"]
fn needs_hours_and_needs_arducopter_4_7_dev_to_fly_every_frame() {
    frames_fly(1);
}

#[test]
#[ignore = "needs px4-1.15"]
fn needs_px4_1_15_to_fly_a_hexacopter_on_six_cells() {
    let experiment = experiment("px4-1.15", parameters(PX4_HEXACOPTER), |_| ());
    assert_flies_calmly(experiment.baseline(), 6, "the hexacopter");
    assert!(experiment.baseline().notes.iter().any(|note| note.contains("6 cells")));
}

#[test]
#[ignore = "needs arducopter-4.6.2"]
fn needs_arducopter_4_6_2_to_let_a_vehicle_file_win_over_the_frame() {
    let (folder, build) = (Folder::new(), firmware("arducopter-4.6.2"));
    folder.write("hexa.parm", "FRAME_CLASS 2");
    folder.write("heavy.toml", "version = 1\nmass_kg = 2.2");
    folder.write("quad.toml", derived("RTL_ALT 1").to_string());
    let fly = |vehicle: &str| {
        let files = ["--params", "hexa.parm", "--vehicle", vehicle, "--csv", "t.csv"];
        let json =
            folder.avis(&[&["fly", "--json", "--firmware", &build], &files[..]].concat()).exits(0).json();
        (folder.read("t.csv").contains("motor_6"), json["notes"].to_string().contains("the vehicle wins"))
    };
    assert_eq!([fly("heavy.toml"), fly("quad.toml")], [(true, false), (false, true)]);
}

/// The box, a battery failsafe, and the loss of each backup, with the dump alone.
fn dump_flies(file: &str, motors: usize) {
    let dump = Parameters::read(sample(&format!("vehicles/{file}"))).unwrap();
    let (low_v, full_v) = (dump.get("BATT_LOW_VOLT").unwrap(), dump.get("MOT_BAT_VOLT_MAX").unwrap());
    let [to_low, to_critical] =
        [0.99, 0.85].map(|share| format!("battery:0@wp2=bias:{:.2}", share * low_v - full_v));
    let acts_when_low = dump.get("BATT_FS_LOW_ACT") > Some(0.0);
    let experiment = experiment("arducopter-4.6.2", dump, |inputs| inputs.promises = true);
    assert_flies_calmly(experiment.baseline(), motors, file);

    let backups = experiment.sensors().devices().filter(|(_, instance)| *instance != Instance::PRIMARY);
    let mut faults: Vec<String> =
        backups.map(|(sensor, instance)| format!("{sensor}:{}@wp2", instance.0)).collect();
    faults.extend([to_low.clone(), to_critical.clone(), "rc@wp2".into(), "gcs@wp2".into()]);
    let resolve = |spec: &String| experiment.resolve(&[spec.parse::<FaultSpec>().unwrap()]).unwrap().scenario;
    let mut flight = Flight::new(&experiment).unwrap();
    flight.run_until(resolve(&faults[0]).faults()[0].time);
    let snapshot = flight.snapshot();
    for spec in &faults {
        flight.restore(&snapshot);
        flight.load(&resolve(spec));
        let outcome = flight.finish().unwrap();
        assert_eq!(outcome.violation, None, "{file} {spec}");
        let has_acted = outcome.messages.iter().any(|message| message.text.contains("Battery Failsafe"));
        assert!(has_acted || !(*spec == to_critical || *spec == to_low && acts_when_low), "{file} {spec}");
    }
}

mod needs_samples_and_needs_arducopter_4_6_2 {
    macro_rules! dumps {
        ($($test:ident $file:literal $motors:literal,)*) => {$(
            #[test]
            #[ignore = "needs the samples and arducopter-4.6.2"]
            fn $test() {
                super::dump_flies($file, $motors);
            }
        )*};
    }

    dumps! {
        aircar "aircar_v1.param" 8,
        big_owl "big_owl.param" 4,
        chimera "chimera7.param" 4,
        taycan "diatone_taycan_mxc_4.6.x-params.param" 4,
        esm450 "esm450x-des.param" 4,
        gazebo_iris "gazeboiriswithtargetfollow.param" 4,
        x500 "holybro_x500.param" 4,
        hoverit "hoverit_x11+.param" 4,
        tarot_x4 "tarot_x4.param" 4,
        tarot_hexacopter "tarotfy680hexacopter.param" 6,
    }
}

#[test]
#[ignore = "needs the samples and arducopter-4.7-dev"]
fn needs_samples_and_needs_arducopter_4_7_dev_to_check_a_users_vehicle_on_their_mission() {
    let (folder, build) = (Folder::new(), firmware("arducopter-4.7-dev"));
    let (dump, mission) = (sample("vehicles/tarotfy680hexacopter.param"), sample("mavsdk_sample.plan"));
    let inputs = ["--firmware", &build, "--params", &dump, "--workload", &mission];
    let check = folder.avis(&[&["check", "--json", "--budget", "60", "--out", "out"], &inputs[..]].concat());
    assert!(matches!(check.code, Some(0 | 1)), "{}", check.stderr);
    let report = folder.read("out/report.html");
    assert!(["hexacopter", "Assumed of the vehicle"].iter().all(|words| report.contains(words)));
    for finding in check.json()["findings"].as_array().unwrap() {
        let replay = folder.avis(&["replay", "--json", finding["replay"].as_str().unwrap()]);
        assert_eq!(replay.exits(1).json()["matches"], true);
    }
    assert_eq!(avis(&["vehicle", "--params", &dump]).exits(0).stdout.matches("position_m").count(), 6);
}
