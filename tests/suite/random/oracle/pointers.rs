//! How long a pointer lasts.
//!
//! Each pointer has a *lease*, and a program that uses one whose lease has ended is refused. A lease on a
//! variable ends with the variable. One on the storage of a string, an array, a map or a union also ends when that value,
//! or any that holds it, is copied, assigned or resized. Every use of a whole value counts as a copy, but for
//! taking its length or a part of it.

use super::value::Value;
use super::{Flow, Oracle, Stop};

#[derive(Clone, PartialEq)]
pub struct Pointer {
    pub path: Vec<usize>,
    /// That of the innermost storage on the path, or else of the variable.
    pub lease: LeaseId,
}

#[derive(Clone, Copy, PartialEq)]
pub struct LeaseId(u32);

struct Lease {
    id: LeaseId,
    owner: Vec<usize>,
    is_on_storage: bool,
    /// A compiler that copies every operand would have moved the storage by now.
    is_fragile: bool,
}

#[derive(Default)]
pub struct Leases {
    current: Vec<Lease>,
    granted: u32,
    pub has_used_fragile: bool,
}

impl Leases {
    pub fn on_variable(&mut self, slot: usize) -> LeaseId {
        self.grant(&[slot], false)
    }

    pub fn on_storage_of(&mut self, owner: &[usize]) -> LeaseId {
        self.grant(owner, true)
    }

    /// Valid pointers to one place share a lease, and so are equal.
    fn grant(&mut self, owner: &[usize], is_on_storage: bool) -> LeaseId {
        let is_same = |lease: &&Lease| lease.owner == owner && lease.is_on_storage == is_on_storage;
        if let Some(lease) = self.current.iter().find(is_same) {
            return lease.id;
        }
        self.granted += 1;
        let id = LeaseId(self.granted);
        self.current.push(Lease { id, owner: owner.to_vec(), is_on_storage, is_fragile: false });
        id
    }

    pub fn check<'a>(&mut self, id: LeaseId) -> Flow<'a, ()> {
        let lease = self.current.iter().find(|lease| lease.id == id).ok_or(Stop::Invalid)?;
        self.has_used_fragile |= lease.is_fragile;
        Ok(())
    }

    /// The value at this path is copied, assigned or resized.
    pub fn end_within(&mut self, path: &[usize]) {
        self.current.retain(|lease| !lease.is_within(path));
    }

    /// The variables from this slot on go out of scope.
    pub fn end_from(&mut self, slot: usize) {
        self.current.retain(|lease| lease.owner[0] < slot);
    }

    /// The array at this path was an operand while its index changed something.
    pub fn weaken_within(&mut self, path: &[usize]) {
        self.current.iter_mut().for_each(|lease| lease.is_fragile |= lease.is_within(path));
    }
}

impl Lease {
    fn is_within(&self, path: &[usize]) -> bool {
        self.is_on_storage && self.owner.starts_with(path)
    }
}

impl<'a> Oracle<'a> {
    /// What a pointer points to, for a function that may change it in any way.
    pub(super) fn change_through(&mut self, pointer: &Pointer) -> Flow<'a, &mut Value> {
        self.leases.check(pointer.lease)?;
        self.check_loans(&pointer.path, true)?;
        self.leases.end_within(&pointer.path);
        self.changes += 1;
        Ok(self.at(&pointer.path))
    }

    /// A pointer to an element, moved within its array.
    pub(super) fn advance(&mut self, pointer: &Pointer, count: i128) -> Flow<'a> {
        self.leases.check(pointer.lease)?;
        let [array @ .., start] = &pointer.path[..] else { return Err(Stop::Invalid) };
        let end = usize::try_from(*start as i128 + count).ok();
        let end = end.filter(|&end| !array.is_empty() && end < self.at(array).parts().len());
        Ok(Value::Pointer(Pointer { path: [array, &[end.ok_or(Stop::Invalid)?]].concat(), ..*pointer }))
    }
}

pub(super) fn distance<'a>(start: &Pointer, end: &Pointer) -> Flow<'a> {
    match (&start.path[..], &end.path[..]) {
        ([array @ .., from], [same @ .., to])
            if array == same && !array.is_empty() && start.lease == end.lease =>
        {
            Ok(Value::Integer(*to as i128 - *from as i128))
        }
        _ => Err(Stop::Invalid),
    }
}
