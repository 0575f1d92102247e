#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| overbrim::fuzzing::quantity(text));
