//! Positions in a model's lists, one type each, so that a link is never used as a node.

/// The most nodes and links in a network of any kind.
pub const MAX_NODES: usize = 100_000;
pub const MAX_LINKS: usize = 1_000_000;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The input limits keep every list far below 2^32 entries.
            #[inline]
            pub fn new(index: usize) -> Self {
                debug_assert!(index <= u32::MAX as usize);
                Self(index as u32)
            }

            #[inline]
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
index_type!(LinkId);
index_type!(MessageId);
index_type!(StreamId);
index_type!(
    /// Anything in a stream scenario that can fail: a node, a link or a group.
    PartId
);
