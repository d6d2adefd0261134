//! Positions in a model's lists, one type each, so that a link is never used as a node.

/// The most nodes in a network of any kind.
pub const MAX_NODES: usize = 100_000;

/// The most links in a network of any kind.
pub const MAX_LINKS: usize = 1_000_000;

/// Defines a type that holds a position in 32 bits.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// Wraps a position. The input limits keep every list far below 2^32 entries.
            #[inline]
            pub fn new(index: usize) -> Self {
                debug_assert!(index <= u32::MAX as usize);
                Self(index as u32)
            }

            #[inline]
            /// The position, counted from 0.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(
    /// A switch or a router.
    NodeId
);
index_type!(
    /// A link of a network.
    LinkId
);
index_type!(
    /// A message of a switched scenario.
    MessageId
);
index_type!(
    /// A stream of a stream scenario.
    StreamId
);
index_type!(
    /// Anything in a stream scenario that can fail: a node, a link or a group.
    PartId
);
