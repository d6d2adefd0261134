//! The format's laws for a part being down at a time, and the means of its distributions.
//!
//! Each function takes its arguments in the format's order, and their number has been checked.

use super::as_probability;
use super::expression::{Outcome, half};
use super::units::{self, Value};
use crate::number::{Bracket, Rational, Undefined};

/// The numbers of a law's rates and times, none of which may be negative.
fn times_and_rates<const N: usize>(values: [&Value; N]) -> Result<[&Bracket; N], Undefined> {
    units::check_law(&values)?;
    if values
        .iter()
        .any(|value| value.number.high < Rational::ZERO)
    {
        return Err("a rate or a time is negative");
    }
    Ok(values.map(|value| &value.number))
}

fn is_positive(number: &Bracket) -> bool {
    number.low > Rational::ZERO
}

/// The chance of a failure at this `rate` within `time`.
fn fails_within(rate: &Bracket, time: &Bracket) -> Outcome {
    rate.times(time)?.chance_of_failing()
}

/// The chance of no failure at this `rate` within `time`. It is not taken from 1, so a tiny one
/// keeps its digits.
fn lasts(rate: &Bracket, time: &Bracket) -> Outcome {
    rate.times(time)?.negated().exp()
}

/// `<exponential>`: the chance that a part without repair has failed. The arguments are its rate of
/// failure and a time.
pub(super) fn exponential(values: &[Value]) -> Outcome {
    let [rate, time] = times_and_rates([&values[0], &values[1]])?;
    fails_within(rate, time)
}

/// `<GLM>`: the chance that a part with repair is down. The arguments are its chance of being down
/// at the start, its rates of failure and of repair, and a time.
pub(super) fn repairable(values: &[Value]) -> Outcome {
    let at_start = as_probability(values[0].pure_number()?)
        .map_err(|_| "the probability of failing on demand is not from 0 to 1")?;
    let [failure, repair, time] = times_and_rates([&values[1], &values[2], &values[3]])?;
    let either = failure.plus(repair)?;
    if either.sign()?.is_eq() {
        return Ok(at_start);
    }
    // The start is forgotten at the rate of either event, and the long run takes its place.
    let in_the_long_run = failure
        .over(&either)?
        .times(&fails_within(&either, time)?)?;
    at_start
        .times(&lasts(&either, time)?)?
        .plus(&in_the_long_run)
}

/// `<Weibull>`: the chance that a part has failed, 1 − exp(−((time − shift) / scale)^shape). The
/// arguments are the scale, the shape, the shift and the time.
pub(super) fn weibull(values: &[Value]) -> Outcome {
    let [scale, shift, time] = times_and_rates([&values[0], &values[2], &values[3]])?;
    let shape = values[1].pure_number()?;
    if !is_positive(scale) || !is_positive(shape) {
        return Err("the scale and the shape must be above 0");
    }
    let age = time.minus(shift)?.larger(&0.into());
    age.over(scale)?.power(shape)?.chance_of_failing()
}

/// `<periodic-test>`: the chance that a part is down, if a failure stays hidden until a test, which
/// takes no time and never errs. The arguments are a rate of failure, perhaps one of repair, the
/// time between tests, the time before the first, and a time.
pub(super) fn periodic_test(values: &[Value]) -> Outcome {
    let (repair, [failure, period, first, time]) = match values {
        [failure, period, first, time] => (None, times_and_rates([failure, period, first, time])?),
        [failure, repair, period, first, time] => {
            let [repair, others @ ..] = times_and_rates([repair, failure, period, first, time])?;
            (Some(repair), others)
        }
        _ => return Err("only its forms with 4 and 5 arguments are supported, not that with 11"),
    };
    if !is_positive(period) {
        return Err("the time between tests must be above 0");
    }
    if time.compare(first)?.is_le() {
        return fails_within(failure, time);
    }
    // A test at the very end is not yet made, so the last period may be whole but not empty.
    let tested = time.minus(first)?;
    let periods = Bracket::from(-tested.over(period)?.negated().floor()? - 1);
    let since_test = tested.minus(&period.times(&periods)?)?;
    let Some(repair) = repair else {
        return fails_within(failure, &since_test);
    };

    // A part that is down with the chance u at a test is down with p + c u some time later, where p
    // is `fails_within` that time and c is `carried_over` it. Over whole periods that tends to p /
    // (1 − c).
    let carried = carried_over(failure, repair, period)?;
    let mut at_last_test = fails_within(failure, first)?;
    if is_positive(failure) {
        let steady = fails_within(failure, period)?.over(&carried.complement())?;
        let from_start = at_last_test
            .minus(&steady)?
            .times(&carried.power(&periods)?)?;
        at_last_test = steady.plus(&from_start)?;
    }
    let still_down = at_last_test.times(&carried_over(failure, repair, &since_test)?)?;
    fails_within(failure, &since_test)?.plus(&still_down)
}

/// How much likelier a part is down at `time` after a test that sent it to repair, than after one
/// that found it working. With λ the rate of `failure` and μ that of `repair`, that is
/// (μ e^−μt − λ e^−λt) / (μ − λ), or its limit where the two are equal.
fn carried_over(failure: &Bracket, repair: &Bracket, time: &Bracket) -> Outcome {
    if repair.compare(failure)?.is_eq() {
        return failure
            .times(time)?
            .complement()
            .times(&lasts(failure, time)?);
    }
    let density = |rate: &Bracket| rate.times(&lasts(rate, time)?);
    density(repair)?
        .minus(&density(failure)?)?
        .over(&repair.minus(failure)?)
}

/// The mean of a uniform distribution, given its lower and its upper end.
pub(super) fn mean_of_uniform(values: &[Value]) -> Result<Value, Undefined> {
    if values[0].number.low > values[1].number.high {
        return Err("its lower end is above its upper end");
    }
    Ok(units::unit_of_sum(values)?.with(half(&values[0].number.plus(&values[1].number)?)?))
}

/// The mean of a normal distribution, given that mean and its standard deviation.
pub(super) fn mean_of_normal(values: &[Value]) -> Result<Value, Undefined> {
    if values[1].number.high < Rational::ZERO {
        return Err("its standard deviation is negative");
    }
    Ok(values[0].clone())
}

/// The mean of a gamma distribution, given its shape and its scale.
pub(super) fn mean_of_gamma(values: &[Value]) -> Result<Value, Undefined> {
    if !values.iter().all(|value| is_positive(&value.number)) {
        return Err("its shape and its scale must be above 0");
    }
    values[0].scaled(&values[1], false)
}

/// The mean of a log-normal distribution. Three arguments are that mean, an error factor and its
/// confidence. Two are the mean and the standard deviation of the logarithm.
pub(super) fn mean_of_lognormal(values: &[Value]) -> Result<Value, Undefined> {
    let [location, spread] = values else {
        let error_factor = &values[1].number;
        let confidence = &values[2].number;
        if error_factor.high < Rational::ONE
            || !is_positive(confidence)
            || confidence.low >= Rational::ONE
        {
            return Err("its error factor must be at least 1, and its confidence between 0 and 1");
        }
        return Ok(values[0].clone());
    };
    let location = location.pure_number()?;
    let spread = spread.pure_number()?;
    // A probability and a factor above 1 look like the other form without its confidence.
    if is_positive(location) && location.high < Rational::ONE && spread.low > Rational::ONE {
        return Err(
            "with 2 arguments these are the mean and the deviation of the logarithm; \
                    for a mean and an error factor, add the confidence, such as 0.95",
        );
    }
    Ok(location.plus(&half(&spread.times(spread)?)?)?.exp()?.into())
}

/// The mean of a beta distribution, given its two shapes.
pub(super) fn mean_of_beta(values: &[Value]) -> Result<Value, Undefined> {
    let alpha = values[0].pure_number()?;
    let beta = values[1].pure_number()?;
    if !is_positive(alpha) || !is_positive(beta) {
        return Err("both shapes must be above 0");
    }
    Ok(alpha.over(&alpha.plus(beta)?)?.into())
}

/// The mean of a histogram, given its lower end, and then the upper end and the weight of each bin.
pub(super) fn mean_of_histogram(values: &[Value]) -> Result<Value, Undefined> {
    let mut lower = &values[0];
    let mut moment = Bracket::from(0);
    let mut total = Bracket::from(0);
    for [upper, weight] in values[1..].as_chunks().0 {
        let weight = weight.pure_number()?;
        if weight.high < Rational::ZERO {
            return Err("a weight is negative");
        }
        let middle = mean_of_uniform(&[lower.clone(), upper.clone()])?;
        moment = moment.plus(&middle.number.times(weight)?)?;
        total = total.plus(weight)?;
        lower = upper;
    }
    Ok(lower.with(moment.over(&total)?))
}
