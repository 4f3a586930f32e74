//! A comparison as tables: those that the text and the page share, and the CSV file.

use std::collections::BTreeSet;
use std::fmt;

use super::comparison::{CPU_STEPS, CpuPoint, Point};
use super::{Comparison, Standing};
use crate::campaign::Budget;
use crate::escape::{csv_cell, printable};
use crate::fault::Kind;
use crate::flight::Phase;
use crate::search::Targets;
use crate::{Error, Result};

const PHASES: [Phase; 6] =
    [Phase::Preflight, Phase::Takeoff, Phase::Manual, Phase::Waypoint, Phase::Return, Phase::Land];

/// The first row holds the headings, and the first column the names.
pub(super) struct Table {
    pub title: String,
    pub rows: Vec<Vec<String>>,
}

fn with_interval(median: f64, [least, most]: [f64; 2]) -> String {
    let show = |value: f64| if value.is_finite() { value.to_string() } else { "never".to_owned() };
    if least == most { show(median) } else { format!("{} ({} to {})", show(median), show(least), show(most)) }
}

impl Comparison {
    /// What was compared, in a sentence.
    pub(super) fn setting(&self) -> String {
        let budget = match self.budget {
            Budget::Scenarios(count) => format!("{count} scenarios"),
            Budget::WallSeconds(seconds) => format!("{seconds} s"),
            Budget::CpuSeconds(seconds) => format!("{seconds} CPU seconds"),
        };
        let kinds = self.kinds.iter().map(Kind::to_string).collect::<Vec<_>>().join(", ");
        let kinds = if kinds.is_empty() { "the common ones" } else { &kinds };
        let targets = if self.targets == Targets::default() {
            String::new()
        } else {
            format!("; targets: {}", self.targets)
        };
        let spread = match self.trials {
            1 => "One trial".to_owned(),
            few @ ..6 => format!("Medians of {few} trials, with their ranges"),
            many => format!("Medians of {many} trials, with 95% intervals"),
        };
        format!(
            "{} on {}{targets}; faults: {kinds}; {budget} for each workload. {spread}.",
            self.firmware,
            self.workloads.join(", ")
        )
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let ran_out = |standing: &Standing| {
            let count = standing.trials.iter().filter(|tally| tally.exhausted).count();
            (count > 0).then(|| {
                format!("{} ran out of scenarios in {count} of {} trials.", standing.name, self.trials)
            })
        };
        let tallies = self.strategies.iter().flat_map(|standing| &standing.trials);
        let unplanted: BTreeSet<&String> = tallies.flat_map(|tally| &tally.unplanted_groups).collect();
        let unplanted = (self.planted_total > 0 && !unplanted.is_empty()).then(|| {
            format!(
                "Groups with a finding that no single switch makes safe: {}; the JSON names them.",
                unplanted.len()
            )
        });
        self.strategies.iter().filter_map(ran_out).chain(unplanted).collect()
    }

    pub(super) fn tables(&self) -> Vec<Table> {
        let mut tables =
            vec![self.overview(), self.by_phase(), self.over_time("Distinct groups", |at| at.distinct)];
        tables.push(self.over_cpu_time("Causes", |at| at.causes));
        tables.push(self.over_cpu_time("New blocks", |at| at.new_blocks));
        if self.planted_total > 0 {
            tables.extend([self.over_time("Planted bugs", |at| at.planted_found), self.by_bug()]);
        }
        tables
    }

    fn by_strategy(
        &self,
        title: &str,
        headings: Vec<String>,
        cells: impl Fn(&Standing) -> Vec<String>,
    ) -> Table {
        let row = |standing: &Standing| [vec![standing.name.clone()], cells(standing)].concat();
        let rows = [[vec!["strategy".to_owned()], headings].concat()]
            .into_iter()
            .chain(self.strategies.iter().map(row));
        Table { title: title.to_owned(), rows: rows.collect() }
    }

    fn overview(&self) -> Table {
        let planted = format!("planted, of {}", self.planted_total);
        let headings = [
            "scenarios",
            "unsafe",
            "unrecoverable",
            "groups",
            "causes",
            "new blocks",
            "CPU s",
            "own CPU s",
            &planted,
        ];
        let columns = headings.len() - usize::from(self.planted_total == 0);
        self.by_strategy("Findings", headings.map(str::to_owned)[..columns].to_vec(), |standing| {
            let cells = [
                standing.scenarios.to_string(),
                with_interval(standing.unsafe_scenarios, standing.intervals.unsafe_scenarios),
                standing.unrecoverable.to_string(),
                with_interval(standing.distinct, standing.intervals.distinct),
                with_interval(standing.causes, standing.intervals.causes),
                with_interval(standing.new_blocks, standing.intervals.new_blocks),
                format!("{:.1}", standing.cpu_seconds),
                format!("{:.3}", standing.strategy_seconds),
                with_interval(standing.planted_found, standing.intervals.planted_found),
            ];
            cells[..columns].to_vec()
        })
    }

    fn by_phase(&self) -> Table {
        self.by_strategy(
            "Unsafe scenarios by phase",
            PHASES.map(|phase| phase.to_string()).to_vec(),
            |standing| {
                PHASES.map(|phase| standing.unsafe_by_phase.get(&phase).unwrap_or(&0.0).to_string()).to_vec()
            },
        )
    }

    fn over_time(&self, what: &str, figure: fn(Point) -> f64) -> Table {
        let all = self.flights();
        let moments =
            BTreeSet::from([all / 20, all * 3 / 20, all / 3, all / 2, all].map(|flights| flights.max(1)));
        let headings = moments.iter().map(u64::to_string).collect();
        self.by_strategy(&format!("{what} after so many flights"), headings, |standing| {
            moments.iter().map(|&flights| figure(standing.after(flights)).to_string()).collect()
        })
    }

    fn over_cpu_time(&self, what: &str, figure: fn(CpuPoint) -> f64) -> Table {
        let steps = [CPU_STEPS / 20, CPU_STEPS * 3 / 20, CPU_STEPS / 3, CPU_STEPS / 2, CPU_STEPS];
        let headings = steps.map(|step| format!("{:.1}", self.strategies[0].cpu_curve[step].cpu_seconds));
        self.by_strategy(&format!("{what} after so many CPU seconds"), headings.to_vec(), |standing| {
            steps.map(|step| figure(standing.cpu_curve[step]).to_string()).to_vec()
        })
    }

    fn by_bug(&self) -> Table {
        let names = self.strategies.iter().map(|standing| standing.name.clone());
        let row = |bug: usize| {
            let cells = self.strategies.iter().map(move |standing| match &standing.planted[bug] {
                planted if planted.trials_found == 0 => "-".to_owned(),
                planted => with_interval(planted.flights, planted.interval),
            });
            [self.strategies[0].planted[bug].name.clone()].into_iter().chain(cells).collect()
        };
        let headings = ["bug".to_owned()].into_iter().chain(names).collect();
        let rows = [headings].into_iter().chain((0..self.planted_total).map(row)).collect();
        Table { title: "Flights to each planted bug".to_owned(), rows }
    }

    /// A row for each strategy in each trial. A bug's column holds the flights that found it.
    pub fn csv(&self) -> Result<String> {
        let bugs =
            || self.strategies.iter().take(1).flat_map(|standing| &standing.planted).map(|bug| &bug.name);
        let figures = "strategy seed scenarios flown unsafe unrecoverable distinct planted_found cpu_seconds strategy_seconds";
        let mut headings: Vec<String> = figures.split(' ').map(str::to_owned).collect();
        headings.extend(PHASES.map(|phase| format!("unsafe_{phase}")));
        headings.extend(bugs().map(|bug| csv_cell(&format!("flights_to_{bug}"))));
        headings.extend(["causes", "new_blocks"].map(str::to_owned));
        let mut rows = vec![headings];
        for standing in &self.strategies {
            for tally in &standing.trials {
                let counts =
                    [tally.seed, tally.scenarios, tally.flown, tally.unsafe_scenarios, tally.unrecoverable];
                let mut row = vec![csv_cell(&standing.name)];
                row.extend(counts.map(|count| count.to_string()));
                row.extend([tally.groups.len(), tally.planted.len()].map(|count| count.to_string()));
                row.extend(
                    [tally.cpu_seconds, tally.strategy_seconds].map(|seconds| format!("{seconds:.3}")),
                );
                row.extend(PHASES.map(|phase| tally.unsafe_by_phase.get(&phase).unwrap_or(&0).to_string()));
                row.extend(bugs().map(|bug| tally.planted.get(bug).map(u64::to_string).unwrap_or_default()));
                row.extend([tally.causes.len(), tally.new_blocks.len()].map(|count| count.to_string()));
                rows.push(row);
            }
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        let failed = |error: &dyn fmt::Display| Error::internal(format!("cannot write CSV: {error}"));
        rows.iter().try_for_each(|row| writer.write_record(row)).map_err(|error| failed(&error))?;
        Ok(String::from_utf8_lossy(&writer.into_inner().map_err(|error| failed(&error))?).into_owned())
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.setting()))?;
        self.notes().iter().try_for_each(|note| writeln!(f, "{}", printable(note)))?;
        for Table { title, rows } in self.tables() {
            writeln!(f, "\n{title}")?;
            let width = |column: usize| {
                rows.iter().map(|row| printable(&row[column]).chars().count()).max().unwrap_or(0)
            };
            for row in &rows {
                for (column, cell) in row.iter().map(|cell| printable(cell)).enumerate() {
                    let width = width(column);
                    if column == 0 { write!(f, "  {cell:<width$}") } else { write!(f, "  {cell:>width$}") }?;
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}
