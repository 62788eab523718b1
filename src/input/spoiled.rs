//! Good files with random damage, for the tests of every reader.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// `PROPTEST_CASES=20000 PROPTEST_RNG_SEED=2 cargo test spoiled` makes a fuzzer of these.
pub fn config() -> ProptestConfig {
    let usual = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    let rng_seed = if usual.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { usual.rng_seed };
    ProptestConfig { rng_seed, ..usual }
}

/// Each edit replaces some bytes with a token that might upset a parser, or with one at random.
pub fn spoiled(originals: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let tokens = [
        "",
        ",",
        ";",
        "\n",
        "\r",
        "\"",
        "-",
        ".",
        ":",
        "e308",
        "e-320",
        "NaN",
        "inf",
        "99999999999999999999",
        "0",
        "#",
        "$end",
        "é",
        "\t",
    ];
    let token = prop_oneof![
        prop::sample::select(tokens.to_vec()).prop_map(Vec::from),
        any::<u8>().prop_map(|byte| vec![byte])
    ];
    let edits = prop::collection::vec(
        (any::<prop::sample::Index>(), prop_oneof![9 => 0..4usize, 1 => 0..2000usize], token),
        1..6,
    );
    (prop::sample::select(originals), edits).prop_map(|(mut bytes, edits)| {
        for (at, length, token) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), token);
        }
        bytes
    })
}
