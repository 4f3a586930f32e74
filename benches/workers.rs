//! What 16, 64 and 256 workers would reach, simulated on the flight times of a real campaign.
//!
//!     cargo bench --bench workers -- [FIRMWARE] [SCENARIOS]

use std::sync::atomic::AtomicBool;

use avis::{Budget, Campaign, CampaignOptions, Experiment, Firmware, Inputs, StrategyName};

const WORKERS: [usize; 4] = [2, 16, 64, 256];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let firmware = arguments.next().unwrap_or_else(|| "reference".to_owned());
    let scenarios = arguments.next().map_or(Ok(4000), |text| text.parse())?;
    let experiment = Experiment::new(Firmware::open(&firmware)?, Inputs::default())?;

    println!("{firmware}, {scenarios} scenarios: times as fast as one worker");
    println!("{:10}{}", "workers", WORKERS.map(|count| format!("{count:8}")).concat());
    for strategy in [StrategyName::Adaptive, StrategyName::Sabre] {
        let mut options = CampaignOptions::default();
        (options.search.strategy, options.budget) = (strategy, Budget::Scenarios(scenarios));
        let mut campaign = Campaign::open(&experiment, options, None)?;
        campaign.run(&AtomicBool::new(false), &mut |_| ())?;
        print!("{strategy:10}");
        for count in WORKERS {
            print!("{:8.1}", campaign.simulate_speed_up(count)?);
        }
        println!();
    }
    Ok(())
}
