//! What value semantics says about which loads and stores can meet.

/// Describes the memory that one load or store touches.
///
/// Raw pointers may be cast freely, so the type of a number says nothing. But the layout of strings and
/// arrays is private, and a pointer gets in only where `typed::effects` says that an address escapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub region: Region,
    pub content: Content,
    /// A store of an `Unshare`'s result to where its operand came from. It changes nothing unless that made a copy.
    pub is_write_back: bool,
}

/// A `class` stands for a type. Two types may share one, which only loses precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// A stack slot or a global. It is exposed if the program may hold a pointer to it.
    Variable { is_exposed: bool },
    /// The elements of some string or `[T]`. They are exposed if the program takes the address of an
    /// element anywhere in a value of that type.
    Elements { class: u16, is_exposed: bool },
    /// Whatever a pointer reaches: anything that is exposed.
    Pointee,
    /// The runtime's view, to which nothing is private.
    Any,
}

impl Region {
    /// The words before the elements of a string or array, and the allocator's state. Only the runtime accesses them.
    pub const STORAGE_HEADER: Self = Self::Elements { class: u16::MAX, is_exposed: false };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    /// Numbers and raw pointers.
    Plain,
    /// The address or the length that make up a string or `[T]`.
    Descriptor { class: u16 },
    /// Either, as inside a union.
    Any,
}

impl Access {
    pub const ANY: Access = Access::new(Region::Any, Content::Any);

    pub const fn new(region: Region, content: Content) -> Self {
        Self { region, content, is_write_back: false }
    }

    /// False if the two can never touch the same byte, whatever their addresses.
    pub fn may_overlap(self, other: Access) -> bool {
        let regions_meet = match (self.region, other.region) {
            (Region::Any, _) | (_, Region::Any) | (Region::Pointee, Region::Pointee) => true,
            (Region::Variable { .. }, Region::Variable { .. }) => true,
            (Region::Elements { class: a, .. }, Region::Elements { class: b, .. }) => a == b,
            (Region::Pointee, Region::Variable { is_exposed } | Region::Elements { is_exposed, .. })
            | (Region::Variable { is_exposed } | Region::Elements { is_exposed, .. }, Region::Pointee) => {
                is_exposed
            }
            (Region::Variable { .. }, Region::Elements { .. })
            | (Region::Elements { .. }, Region::Variable { .. }) => false,
        };
        let contents_meet =
            self.content == other.content || self.content == Content::Any || other.content == Content::Any;
        regions_meet && contents_meet
    }
}
