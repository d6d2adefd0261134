//! `--require`: whether the results reach a probability, and if not, which one falls short.

use crate::number::{Probability, Rational};
use crate::record::{Quantity, Record};
use crate::{Error, Result};

/// What to say of the first record that is not known to reach `required`. It is decided on the unrounded interval, so that
/// twenty nines can be required. A yes reaches anything and a no nothing; other numbers, and the points that a search has
/// rejected, are passed over.
pub(crate) fn shortfall(records: &[Record], required: &Probability) -> Result<Option<String>> {
    let least = |record: &Record| match record.quantity {
        Quantity::Count | Quantity::Number | Quantity::Function => None,
        Quantity::Truth => Some(Rational::ONE),
        Quantity::Score | Quantity::Probability => Some(required.exact().clone()),
    };
    if records.iter().all(|record| least(record).is_none()) {
        return Err(Error::new(
            "--require needs a probability, and this result is a count or another number",
        ));
    }
    Ok(records.iter().filter(|record| record.chosen != Some(false)).find_map(|record| {
        let least = least(record).filter(|least| record.estimate.low < *least)?;
        let cause = match (record.quantity, record.estimate.high >= least) {
            (Quantity::Truth, _) => "--require needs a yes".to_owned(),
            (_, true) => format!("the interval lies on both sides of --require {required}; a narrower one can decide"),
            (_, false) => format!("the interval lies below --require {required}"),
        };
        let point: String = record.constants.iter().map(|(name, value)| format!(", {name}={value}")).collect();
        Some(if records.len() == 1 { cause } else { format!("{}{point}: {cause}", record.query) })
    }))
}
