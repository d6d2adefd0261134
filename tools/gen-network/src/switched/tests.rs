//! The defaults of a scenario on a ring.

use rand::SeedableRng;

use super::{Generated, Options, RECOVERY_STEPS, build};
use crate::{Random, generate};

fn on_ring(options: &Options) -> Generated {
    build(
        generate::ring(6).unwrap(),
        options,
        &mut Random::seed_from_u64(1),
    )
    .unwrap()
}

fn late_with_timeout(timeout: u32) -> usize {
    let options = Options {
        timeout: Some(timeout),
        ..Options::default()
    };
    on_ring(&options).late.len()
}

#[test]
fn the_default_timeout_is_just_past_the_last_arrival() {
    let last_arrival = on_ring(&Options::default()).scenario.timeout - RECOVERY_STEPS;
    assert_eq!(late_with_timeout(last_arrival), 0);
    assert!(late_with_timeout(last_arrival - 1) > 0);
}
