//! `avis vehicle`: the vehicle file that a user's parameters imply.

use std::path::PathBuf;

use super::Exit;
use super::options::read_parameters;
use super::terminal::{note, print};
use crate::Result;
use crate::firmware::airframe_of_any_family;
use crate::physics::Vehicle;

pub const EXAMPLES: &str = "\
Examples:
  avis vehicle --params my-drone.param > my-drone.toml
  avis check --firmware ./arducopter --params my-drone.param --vehicle my-drone.toml";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The vehicle's parameters (.parm, .param, .params); repeat it, and the later file wins
    #[arg(long, value_name = "FILE", required = true)]
    params: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<Exit> {
    let vehicle = match airframe_of_any_family(&read_parameters(&args.params)?)? {
        Some(airframe) => airframe.vehicle()?,
        None => {
            note("note: these parameters describe no airframe, so the Iris flies with them");
            Vehicle::iris()
        }
    };
    print(&vehicle.to_file()?).map(|()| Exit::Safe)
}
