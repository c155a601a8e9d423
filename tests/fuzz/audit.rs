//! No line can panic the verifier, and with a key it accepts no record but those that were written.
#![no_main]

use markgate_core::audit::{Key, Verifier, find_record};

const LOG: &str = include_str!("../fixtures/v1/audit.log");

libfuzzer_sys::fuzz_target!(|log: &[u8]| {
    let mut verifier = Verifier::new(vec![Key::new("k1", b"an invented audit key, 32+ bytes long").unwrap()]);
    for line in log.split(|byte| *byte == b'\n') {
        let before = verifier.records();
        if verifier.check_line(line).is_ok() && verifier.records() > before {
            assert!(LOG.lines().any(|written| find_record(line).is_some_and(|record| *record == *written.as_bytes())));
        }
    }
});
