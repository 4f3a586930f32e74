//! Whether the store and the strategies hold a million scenarios: the rate of the last tenth
//! against that of the first, and the memory. One flight answers them all.
//!
//!     cargo bench --bench million -- [SCENARIOS]

use std::error::Error;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use avis::{Budget, Campaign, CampaignOptions, Experiment, Firmware, Inputs, Millis, Outcome, Scenario};
use avis::{SabreOrder, Space, Strategy, StrategyName};

const CASES: [(StrategyName, SabreOrder); 4] = [
    (StrategyName::Adaptive, SabreOrder::Spread),
    (StrategyName::Sabre, SabreOrder::Spread),
    (StrategyName::Sabre, SabreOrder::Paper),
    (StrategyName::Random, SabreOrder::Spread),
];

/// Runs a built-in strategy, and tells it that all is safe, which makes its queue grow fastest.
/// The campaign gets a fault after the last read instead, and merges all of those.
struct Grounded {
    inner: Box<dyn Strategy>,
    space: Space,
    asked: Scenario,
    count: u32,
}

impl Strategy for Grounded {
    fn next(&mut self) -> Option<Scenario> {
        (self.asked, self.count) = (self.inner.next()?, self.count + 1);
        let gps = self.space.failures().iter().find(|failure| failure.sensor == avis::Sensor::Gps)?;
        Some(vec![gps.at(self.space.baseline().duration + Millis(self.count))].into())
    }

    fn observe(&mut self, _: &Scenario, baseline: &Outcome) {
        self.inner.observe(&self.asked, baseline);
    }
}

#[expect(clippy::disallowed_methods, reason = "a benchmark measures the host")]
fn measure(scenarios: u64, (strategy, order): (StrategyName, SabreOrder)) -> Result<(), Box<dyn Error>> {
    let experiment = Experiment::new(Firmware::open("reference")?, Inputs::default())?;
    let mut options = CampaignOptions::default();
    (options.search.strategy, options.search.sabre_order) = (strategy, order);
    options.budget = Budget::Scenarios(scenarios);
    let folder = tempfile::tempdir()?;
    let mut campaign = Campaign::open_with(&experiment, &options, Some(folder.path()), |space| {
        let inner = options.search.strategy(space.clone()).expect("the default options are sound");
        Box::new(Grounded { inner, space, asked: Scenario::default(), count: 0 })
    })?;
    let mut tenths = vec![Instant::now()];
    let summary = campaign.run(&AtomicBool::new(false), &mut |summary| {
        tenths.extend(summary.scenarios.is_multiple_of(scenarios / 10).then(Instant::now));
    })?;
    assert_eq!((campaign.store().summary()?.scenarios, summary.flown), (scenarios, 1));
    drop(campaign);

    let rate = |tenth: usize| (scenarios / 10) as f64 / (tenths[tenth + 1] - tenths[tenth]).as_secs_f64();
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or_default().trim();
    let file_mb = folder.path().join("campaign.sqlite").metadata()?.len() >> 20;
    println!(
        "{strategy} ({order}): {:.0} scenarios a second at the end, {:.2} times the first rate; \
         peak memory {peak}, file {file_mb} MB",
        rate(9),
        rate(9) / rate(0)
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let scenarios: u64 = arguments.next().map_or(Ok(1_000_000), |text| text.parse())?.max(10);
    if let Some(case) = arguments.next() {
        return measure(scenarios, *CASES.get(case.parse::<usize>()?).ok_or("no such case")?);
    }
    // Each case has a process of its own, for its peak memory.
    for case in 0..CASES.len() {
        let status = Command::new(std::env::current_exe()?)
            .args([scenarios.to_string(), case.to_string()])
            .status()?;
        assert!(status.success());
    }
    Ok(())
}
