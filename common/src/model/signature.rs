//! The types that filters take and give, which are the same in every language.

use super::{Filter, Type};

/// The types of a filter.
pub(crate) struct FilterSignature {
    /// The type that its property must have, or be converted to.
    pub(crate) takes: Type,
    /// The type of its result.
    pub(crate) gives: Type,
}

impl Filter {
    /// The signature that the filter has on a property of this type.
    pub(crate) fn signature(self, property: Type) -> FilterSignature {
        let number = match property {
            Type::Int => Type::Int,
            _ => Type::Real,
        };
        match self {
            Self::Count => FilterSignature {
                takes: Type::Bool,
                gives: Type::Int,
            },
            Self::ForAll | Self::Exists => FilterSignature {
                takes: Type::Bool,
                gives: Type::Bool,
            },
            Self::ArgMin | Self::ArgMax => FilterSignature {
                takes: number,
                gives: Type::Bool,
            },
            Self::Min | Self::Max | Self::Sum | Self::Range => FilterSignature {
                takes: number,
                gives: number,
            },
            Self::Average => FilterSignature {
                takes: number,
                gives: Type::Real,
            },
            Self::First | Self::State | Self::Print | Self::PrintAll => FilterSignature {
                takes: property,
                gives: property,
            },
        }
    }
}
