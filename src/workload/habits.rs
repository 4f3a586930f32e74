//! How one firmware speaks MAVLink. All that the pilot knows about a firmware is here.

use serde::Deserialize;

use crate::mavlink::raw::frame;
use crate::mode::Role;

/// The `[mavlink]` table of a manifest.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(from = "Table")]
pub struct Habits {
    /// Mission item 0 is home, and is not flown.
    pub(super) home_is_item_0: bool,
    /// The frame of mission items that have no position.
    pub(super) positionless_frame: u8,
    /// NaN means "leave it as it is". Elsewhere it is refused, and 0 is sent.
    pub(super) takes_nan: bool,
    /// A takeoff item goes on to its latitude and longitude after the climb.
    pub(super) takeoff_travels: bool,
    /// The mission mode alone does not take off.
    pub(super) needs_mission_start: bool,
    /// The mode to arm and wait in. It needs a position, so the vehicle arms when it can navigate.
    pub(super) ready_role: Role,
    pub(super) guidance: Guidance,
    /// `custom_mode` is a main mode and a sub-mode, which DO_SET_MODE takes apart.
    pub(super) split_modes: bool,
    /// An integer parameter travels as its own bytes in the float field.
    pub(super) bytewise_integers: bool,
    pub(super) position_stream: Stream,
    /// Fence and rally points travel in ArduPilot's old messages, and the fence is one polygon.
    pub(super) point_messages: bool,
    /// Bits that must be set in these parameters for a fence to count.
    pub(super) fence_switches: &'static [(&'static str, u32)],
    /// What the firmware does at a fence, unless the user says otherwise.
    pub(super) fence_defaults: &'static [(&'static str, f64)],
    /// The parameters that set the cruising speed, each with its unit in m/s.
    pub(super) speed_parameters: &'static [(&'static str, f64)],
    /// Why users' parameters are not applied, each with its name patterns, between spaces.
    pub(super) set_aside: &'static [(&'static str, &'static str)],
}

/// How to take off and go to a point outside a mission.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Guidance {
    /// SET_POSITION_TARGET_LOCAL_NED in the ready mode.
    LocalTarget,
    /// SET_POSITION_TARGET_GLOBAL_INT in the ready mode.
    GlobalTarget,
    /// DO_REPOSITION. It and NAV_TAKEOFF count from sea level, and choose their own mode.
    Reposition,
}

/// How to ask for GLOBAL_POSITION_INT.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stream {
    Unasked,
    /// REQUEST_DATA_STREAM
    ByGroup,
    /// SET_MESSAGE_INTERVAL
    ByMessage,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    preset: Preset,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    Ardupilot,
    Px4,
    Plain,
}

impl From<Table> for Habits {
    fn from(table: Table) -> Self {
        match table.preset {
            Preset::Ardupilot => Self::ARDUPILOT,
            Preset::Px4 => Self::PX4,
            Preset::Plain => Self::PLAIN,
        }
    }
}

impl Default for Habits {
    fn default() -> Self {
        Self::PLAIN
    }
}

const LINK: &str = "they set up ports, links and logs, which the simulator needs as they are";
const CALIBRATION: &str = "they calibrate or identify real devices";
const AIRFRAME: &str = "they describe real wiring and motors, and the vehicle file says what flies";
const ABSENT: &str = "they set up devices that the simulated vehicle does not carry";

impl Habits {
    pub const PLAIN: Self = Self {
        home_is_item_0: false,
        positionless_frame: frame::ABOVE_HOME,
        takes_nan: false,
        takeoff_travels: false,
        needs_mission_start: false,
        ready_role: Role::Guided,
        guidance: Guidance::LocalTarget,
        split_modes: false,
        bytewise_integers: false,
        position_stream: Stream::Unasked,
        point_messages: false,
        fence_switches: &[],
        fence_defaults: &[],
        speed_parameters: &[],
        set_aside: &[],
    };

    pub const ARDUPILOT: Self = Self {
        home_is_item_0: true,
        needs_mission_start: true,
        guidance: Guidance::GlobalTarget,
        position_stream: Stream::ByGroup,
        fence_switches: &[("FENCE_ENABLE", 1), ("FENCE_TYPE", 4)],
        speed_parameters: &[("WPNAV_SPEED", 0.01)],
        set_aside: &[
            (
                LINK,
                "SERIAL* SR?_* SYSID_* MAV_* MAV?_* TELEM_DELAY BRD_* CAN_* NET_* DDS_* LOG_* SCR_* \
                 SIM_SPEEDUP SIM_RATE_HZ SIM_OPOS_* GPS_TYPE GPS1_TYPE GPS_AUTO_CONFIG RC_OPTIONS \
                 RC_PROTOCOLS RC_OVERRIDE_TIME FORMAT_VERSION STAT_* MIS_TOTAL FENCE_TOTAL RALLY_TOTAL",
            ),
            (
                CALIBRATION,
                "INS*OFFS_? INS*SCAL_? INS*_ID INS*_CALTEMP INS*_TCAL* INS*_POS* INS_ENABLE_MASK \
                 COMPASS_OFS* COMPASS_DIA* COMPASS_ODI* COMPASS_MOT* COMPASS_PMOT* COMPASS_SCALE* \
                 COMPASS_DEV_ID* COMPASS_PRIO* COMPASS_ORIENT* COMPASS_EXTERN* COMPASS_DEC \
                 AHRS_TRIM_? AHRS_ORIENTATION AHRS_CUSTOM_* BARO*_DEVID BARO*_GND_* BARO*_WCF_* *_EXT_BUS \
                 *_PROBE_EXT GND_ABS_PRESS* GND_TEMP GPS*_POS* GPS*_CAN_* BATT*_MONITOR BATT*_PIN \
                 BATT*_VOLT_MULT BATT*_AMP_* BATT*_VLT_OFFSET RC*_MIN RC*_MAX RC*_TRIM RC*_REV* RCMAP_*",
            ),
            (AIRFRAME, "FRAME FRAME_CLASS FRAME_TYPE SERVO* MOT_PWM_* MOT_BAT_VOLT_* ESC_* RELAY*"),
            (ABSENT, "RNGFND* PLND_* PRX* FLOW_* VISO_* BCN_* MNT* ARSPD* RPM* ADSB_* EAHRS_* OSD* NTF_*"),
        ],
        ..Self::PLAIN
    };

    pub const PX4: Self = Self {
        positionless_frame: frame::NO_POSITION,
        takes_nan: true,
        takeoff_travels: true,
        ready_role: Role::Hold,
        guidance: Guidance::Reposition,
        split_modes: true,
        bytewise_integers: true,
        position_stream: Stream::ByMessage,
        // Return. PX4's own choice is to warn or to hover for ever.
        fence_defaults: &[("GF_ACTION", 3.0)],
        speed_parameters: &[("MPC_XY_CRUISE", 1.0), ("MPC_XY_VEL_MAX", 1.0), ("MPC_XY_VEL_ALL", 1.0)],
        set_aside: &[
            (
                LINK,
                "MAV_* SER_* *_CONFIG *_CFG UAVCAN_* UXRCE_* USB_* SDLOG_* SYS_AUTO* SYS_HITL SYS_USB_* \
                 SYS_DM_BACKEND SYS_PARAM_VER COM_RC_IN_MODE COM_CPU_MAX COM_RAM_MAX COM_ARM_SDCARD \
                 COM_POWER_COUNT CBRK_SUPPLY_CHK CBRK_USB_CHK CBRK_IO_SAFETY COM_FLIGHT_UUID LND_FLIGHT_T_* \
                 IMU_INTEG_RATE IMU_GYRO_RATEMAX",
            ),
            (
                CALIBRATION,
                "CAL_* TC_* SYS_CAL_* SENS_BOARD_* SENS_DPRES_OFF EKF2_MAG_DECL EKF2_*_POS_? RC?_* RC??_* RC_* \
                 GPS_* BAT*_V_DIV BAT*_A_PER_V BAT*_CHANNEL BAT*_SOURCE BAT*_N_CELLS BAT*_R_INTERNAL \
                 BAT_V_OFFS_CURR BAT_CNT_*",
            ),
            (AIRFRAME, "CA_* PWM_* DSHOT_* MOT_* THR_MDL_FAC"),
            (ABSENT, "SENS_EN_* SYS_HAS_NUM_* MNT_* TRIG_*"),
        ],
        ..Self::PLAIN
    };

    /// The habits of one release. ArduPilot took fences by the mission protocol from 4.0 on.
    pub fn for_version(mut self, major: u32, minor: u32) -> Self {
        self.point_messages = self.home_is_item_0 && (major, minor) < (4, 0);
        self
    }
}

/// Whether a name fits one of the patterns, in which `*` is any run and `?` any one character.
pub(super) fn fits_any(patterns: &str, name: &str) -> bool {
    fn fits(pattern: &[u8], name: &[u8]) -> bool {
        match (pattern, name) {
            ([b'*', rest @ ..], _) => (0..=name.len()).any(|skip| fits(rest, &name[skip..])),
            ([wanted, rest @ ..], [found, tail @ ..]) => {
                (wanted == found || *wanted == b'?') && fits(rest, tail)
            }
            _ => pattern.is_empty() && name.is_empty(),
        }
    }
    patterns.split_whitespace().any(|pattern| fits(pattern.as_bytes(), name.as_bytes()))
}
