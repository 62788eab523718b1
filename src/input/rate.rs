//! Frequencies and sample rates, as people and instruments write them.

/// A number above zero with its unit. Only the case of `m` matters: `mHz` is a thousandth.
pub fn parse_hz(text: &str) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let exponent = match unit.to_lowercase().as_str() {
        "mhz" if unit == "mHz" => -3,
        "hz" => 0,
        "khz" => 3,
        "mhz" => 6,
        "ghz" => 9,
        _ => return None,
    };
    // Moving the decimal point is exact, and multiplying is not.
    let hz: f64 = format!("{}e{exponent}", number.trim_end().parse::<f64>().ok()?).parse().ok()?;
    (hz > 0.0 && hz.is_finite()).then_some(hz)
}

/// Samples a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SampleRate {
    pub hz: f64,
}

impl SampleRate {
    pub const FORMS: &str = "give samples a second, as in `5000`, `5kHz` or `24 MS/s`";

    pub fn new(hz: f64) -> Option<Self> {
        (1e-3..1e13).contains(&hz).then_some(Self { hz })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let units = ["hz", "sa/s", "samples/s", "sps", "s/s"];
        let scaled = units.iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text).trim_end();
        let prefixed = [('k', 1e3), ('m', 1e6), ('g', 1e9)]
            .into_iter()
            .find_map(|(prefix, factor)| Some((scaled.strip_suffix(prefix)?, factor)));
        let (number, factor) = prefixed.unwrap_or((scaled, 1.0));
        Self::new(number.trim().parse::<f64>().ok()? * factor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frequency_has_a_unit() {
        for text in ["32768Hz", "32.768 kHz", "0.032768MHz", "3.2768e-5 ghz", "32768000mHz"] {
            assert_eq!(parse_hz(text), Some(32_768.0), "{text}");
        }
        assert!(
            ["5", "0Hz", "-1Hz", "Hz", "infHz", "1e400Hz", "5ms"].iter().all(|text| parse_hz(text).is_none())
        );
    }

    #[test]
    fn every_spelling_of_a_rate_agrees() {
        for text in ["62500", "6.25e4", "62.5k", "62.5 kHz", "62.5kS/s", "0.0625 MSa/s", "62500 sps"] {
            assert_eq!(SampleRate::parse(text), SampleRate::new(62_500.0), "{text}");
        }
        assert!(["", "0", "-5", "fast", "nan", "5 ms"].iter().all(|text| SampleRate::parse(text).is_none()));
    }
}
