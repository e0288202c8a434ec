//! When a reading is alarming.

use breadcrumb_core::VitalSigns;

pub const LOW_BATTERY_PERCENT: u8 = 20;

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Alarms")]
pub struct Limits {
    /// A cylinder at or under this pressure
    #[arg(long, value_name = "BAR", default_value_t = 60)]
    low_air: u16,
    /// A pulse at or under this
    #[arg(long, value_name = "BPM", default_value_t = 40)]
    low_pulse: u8,
    /// A pulse at or over this
    #[arg(long, value_name = "BPM", default_value_t = 190)]
    high_pulse: u8,
    /// A temperature at or over this, in degrees Celsius
    #[arg(long, value_name = "C", default_value_t = 150)]
    high_temperature: i16,
    /// No movement for this many seconds
    #[arg(long, value_name = "S", default_value_t = 30, value_parser = clap::value_parser!(u8).range(1..=254))]
    still_after: u8,
    /// No new vital signs for this many seconds
    #[arg(long, value_name = "S", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    vitals_old_after: u32,
}

impl Limits {
    pub fn is_old(&self, age_ms: u64) -> bool {
        age_ms >= u64::from(self.vitals_old_after) * 1000
    }

    /// Each field that is past its limit, with words for that.
    pub fn exceeded(&self, signs: &VitalSigns) -> impl Iterator<Item = (&'static str, String)> {
        let pulse = signs.pulse_bpm.filter(|&bpm| bpm <= self.low_pulse || bpm >= self.high_pulse);
        let air = signs.air_bar.filter(|&bar| bar <= self.low_air);
        let heat = signs.temperature_c.filter(|&degrees| degrees >= self.high_temperature);
        let still = signs.still_s.filter(|&seconds| seconds >= self.still_after);
        let findings = [
            pulse.map(|bpm| ("pulse_bpm", format!("has a pulse of {bpm}"))),
            air.map(|bar| ("air_bar", format!("is low on air: {bar} bar"))),
            heat.map(|degrees| ("temperature_c", format!("is in {degrees} °C"))),
            still.map(|seconds| ("still_s", format!("has not moved for {seconds} s"))),
        ];
        findings.into_iter().flatten()
    }
}
