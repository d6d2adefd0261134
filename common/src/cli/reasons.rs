//! Words the reasons from lower layers whose messages name flags.

use std::any::Any;

use crate::model::NoValue;
use crate::quoted;
use crate::study::UnplannableOperator;

pub(super) fn word(reason: &dyn Any) -> Option<String> {
    if reason.is::<UnplannableOperator>() {
        return Some("this is supported only by check-dtmc, and there not with --param".to_owned());
    }
    Some(match reason.downcast_ref()? {
        NoValue::OpenConstant(name) => format!(
            "the constant {} has no value; give it one with --const {name}=...",
            quoted(name)
        ),
        NoValue::Irrational(value) => {
            format!("this is about {value} and no fraction, so --exact cannot use it")
        }
    })
}
