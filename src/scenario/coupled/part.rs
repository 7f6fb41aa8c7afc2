//! An atomic as a file describes it, before the types of its ports are settled.

use super::packet::PacketType;
use crate::base::error::Result;
use crate::pdevs::{Atomic, Ports};

/// What is known of a port's type before it is coupled.
#[derive(Clone, Debug)]
pub(crate) enum Typing {
    Fixed(PacketType),
    /// That of whatever it is coupled to.
    Inferred,
    /// That of whatever it is coupled to, or this if that leaves it open.
    InferredOr(PacketType),
    /// That of the part's port with this index.
    SameAs(usize),
    /// That of whatever it is coupled to, or else that of the part's port with this index, with these fields added.
    /// It names cells as that port does.
    Follows(usize, PacketType),
    /// An input that takes packets of any types, since it does not read their fields.
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct PortSpec {
    pub(crate) name: String,
    pub(crate) is_input: bool,
    pub(crate) typing: Typing,
}

impl PortSpec {
    pub(crate) fn input(name: &str, typing: Typing) -> Self {
        Self { name: name.to_owned(), is_input: true, typing }
    }

    pub(crate) fn output(name: &str, typing: Typing) -> Self {
        Self { name: name.to_owned(), is_input: false, typing }
    }
}

pub(crate) trait Part: Send + Sync {
    fn ports(&self) -> Vec<PortSpec>;

    /// Makes the atomic, which declares the same ports, by name, for [`Packet`](super::packet::Packet)s.
    ///
    /// `types` has the settled type of each of [`Self::ports`]. The fields of a fixed type may have changed their
    /// order, and its integers may have a wider range. Checking a scenario also calls this, so it must be quick.
    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>>;

    /// Whether it can act before it has had input. If not, `check` warns when no input can reach it.
    fn acts_alone(&self) -> bool {
        true
    }
}
