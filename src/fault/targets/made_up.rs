//! Two targets for tests alone. They are all that a sensor is not, and no other part of Avis knows
//! of them, so they show that a target needs nothing but its definition.

use crate::fault::catalogue::Entry;
use crate::fault::excuse::{Evidence, ExcuseDef, Test};
use crate::fault::manner::{Argument, CLEAN, DROPOUT, MannerDef, SCALE};
use crate::fault::readings::Values;
use crate::fault::target::{Instances, Place, TargetDef, TargetManner};
use crate::fault::{AnyManner, Catalogue, Target};

pub static TUG: MannerDef = MannerDef {
    argument: Argument::Size(-50.0..=50.0),
    takes_axis: true,
    ..MannerDef::new("hard-tug", "tugs", "tugged")
};
pub static CALL: MannerDef =
    MannerDef { argument: Argument::Word, ..MannerDef::new("call", "calls", "called") };

pub static WINCH: TargetDef = TargetDef {
    name: "winch",
    noun: "winch",
    place: Place::Body,
    instances: Instances::Distinct,
    values: Values::VECTOR,
    manners: &[
        TargetManner::plain(&CLEAN).common(),
        TargetManner::sized(&TUG, 5.0, "N").common(),
        TargetManner { sizes: 0.0..=1.0, ..TargetManner::sized(&SCALE, 0.6, "times") },
        TargetManner::sized(&DROPOUT, 4.0, "s"),
    ],
    excuses: &[ExcuseDef {
        name: "no-winch",
        reason: "the load was too heavy",
        test: Test::Own(is_overloaded),
    }],
};

pub static CREW: TargetDef = TargetDef {
    name: "crew",
    noun: "crew",
    place: Place::Pilot,
    instances: Instances::Single,
    values: Values::SCALAR,
    manners: &[TargetManner::plain(&CALL).common(), TargetManner::plain(&CLEAN)],
    excuses: &[],
};

fn is_overloaded(evidence: &Evidence) -> bool {
    evidence.causes.iter().any(|(event, effect)| event.target == Target(&WINCH) && effect.left_too_little)
}

/// A catalogue with three winches that cannot drop out, and the crew.
pub fn added_to(catalogue: Catalogue) -> Catalogue {
    let (mut winch, mut crew) = (Entry::new(Target(&WINCH), 3), Entry::new(Target(&CREW), 1));
    winch.lacks = vec![AnyManner(&DROPOUT)];
    crew.words = ["HOME", "wait", "go_on"].map(String::from).into();
    crew.common_words = crew.words[..2].to_vec();
    catalogue.with(winch).with(crew)
}

mod tests {
    use super::*;
    use crate::fault::kind::Axis;
    use crate::fault::{FaultSpec, Injector, Instance};
    use crate::search::testing::{Toy, scenario};
    use crate::time::Millis;

    #[test]
    fn their_specs_print_as_they_were_written() {
        for text in ["crew@wp2", "crew@failsafe+2s=call:go_on", "winch:2@wp1=hard-tug:3,axis=z,for=2s"] {
            assert_eq!(text.parse::<FaultSpec>().unwrap().to_string(), text);
        }
        for same in ["crew:0@wp2", "CREW:all@wp2"] {
            assert_eq!(same.parse::<FaultSpec>(), "crew@wp2".parse());
        }
    }

    #[test]
    fn an_event_that_would_do_nothing_is_refused() {
        let catalogue = added_to(Toy::copter().catalogue);
        for (text, cause) in [
            ("winch@1s", "TARGET:INSTANCE"),
            ("winch:3@1s", "use 0, 1, 2 or all"),
            ("winch:0@1s=scale:2", "from 0 to 1 times"),
            ("winch:0@1s=dropout", "lacks the means"),
            ("winch:0@1s=bias", "use one of clean, hard-tug, scale, dropout"),
            ("crew:1@1s", "only one crew"),
            ("crew@1s=call", "one of home, wait, go_on"),
            ("crew@1s=call:away", "one of home, wait, go_on"),
            ("crew@1s=call:é", "takes a word"),
            ("crew@1s=call:abcdefghijklmnopqrstuvwxyz", "takes a word"),
            ("gyro:0@1s=hard-tug", "the gyro has no kind `hard-tug`"),
        ] {
            let events = text.parse::<FaultSpec>().and_then(|spec| spec.events_at(Millis(0), &catalogue));
            assert!(
                events.as_ref().is_err_and(|error| error.to_string().contains(cause)),
                "{text}: {events:?}"
            );
        }
        let absent = "crew@1s".parse::<FaultSpec>().unwrap().events_at(Millis(0), &Toy::copter().catalogue);
        assert!(absent.unwrap_err().to_string().contains("can fail no crew"));
    }

    #[test]
    fn a_flight_learns_what_is_in_force() {
        let mut injector = Injector::new(0);
        injector
            .load(&scenario("winch:1@10ms=hard-tug,axis=down,for=3ms crew@12ms=call:Home winch:0@1s=scale"));
        let mut tugs = Vec::new();
        for now in (0..20).map(Millis) {
            for tug in injector.in_force(now, &WINCH) {
                assert!(tug.is(&TUG));
                assert_eq!((tug.instance, tug.size, tug.kind.axis()), (Instance(1), 5.0, Some(Axis::Z)));
                tugs.push((now.0, tug.age.0, tug.is_new));
            }
            injector.in_force(now, &WINCH).for_each(drop);
            injector.leaves_too_little(now, &WINCH);
        }
        assert_eq!(tugs, [(10, 0, true), (11, 1, false), (12, 2, false)]);
        assert_eq!(injector.in_force(Millis(20), &CREW).next().unwrap().kind.word(), Some("home"));
        let mut command = [1.0; 6];
        assert!(injector.alter(Millis(1000), &WINCH, Instance(0), &mut command) && command[0] == 0.6);
        let met =
            injector.effects().into_iter().map(|effect| (effect.reads_affected, effect.left_too_little));
        assert_eq!(Vec::from_iter(met), [(3, true), (1, false), (1, false)]);
    }
}
