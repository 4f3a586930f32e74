//! Builds and settings that ask more of the loader and the virtual OS.

use crate::support::{Folder, firmware};

#[test]
#[ignore = "needs ArduCopter 4.6.2"]
fn the_fft_thread_polls_and_the_flight_is_safe_needs_arducopter_4_6_2() {
    let folder = Folder::new();
    folder.write("fft.parm", "FFT_ENABLE 1\n");
    let firmware = firmware("arducopter-4.6.2");
    folder.avis(&["fly", "--firmware", &firmware, "--params", "fft.parm", "--save", "fft.json"]).exits(0);
    assert_eq!(folder.avis(&["replay", "fft.json", "--json"]).exits(0).json()["matches"], true);
}
