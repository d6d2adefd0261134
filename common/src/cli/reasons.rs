//! The messages for those refusals of a model whose advice names a flag.
//!
//! The lower layers know nothing of flags, so they give such a reason as a typed value.

use std::any::Any;

use crate::model::NoValue;
use crate::quoted;
use crate::study::UnplannableOperator;

/// The message for a reason, or `None` if it is of a type that is not worded here.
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
