//! The runtime functions that the generators call on their own account.

macro_rules! hooks {
    ($(#[$attribute:meta])* $kind:ident { $($hook:ident = $name:literal,)* }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $kind {
            $($hook,)*
        }

        impl $kind {
            /// Their names in the runtime, in order.
            pub const NAMES: &[&str] = &[$($name,)*];
        }
    };
}

hooks!(
    /// Any program may need these.
    Hook {
        TrapSignedIndex = "trap_signed_index",
        TrapUnsignedIndex = "trap_unsigned_index",
        TrapSlice = "trap_slice",
        TrapSignedDivision = "trap_signed_division",
        TrapUnsignedDivision = "trap_unsigned_division",
        TrapSignedCast = "trap_signed_cast",
        TrapUnsignedCast = "trap_unsigned_cast",
        TrapUnsetFunction = "trap_unset_function",
        TrapEmptyPop = "trap_empty_pop",
        TrapOtherVariant = "trap_other_variant",
        SameBytes = "same_bytes",
    }
);

hooks!(
    /// For bit vectors of more than 64 bits.
    WideHook {
        Extend = "wide_extend",
        Extract = "wide_extract",
        Insert = "wide_insert",
        Complement = "wide_complement",
        Negate = "wide_negate",
        Add = "wide_add",
        Subtract = "wide_subtract",
        Multiply = "wide_multiply",
        Divide = "wide_divide",
        And = "wide_and",
        Or = "wide_or",
        Xor = "wide_xor",
        ShiftLeft = "wide_shift_left",
        ShiftRight = "wide_shift_right",
        ShiftRightArithmetic = "wide_shift_right_arithmetic",
        Compare = "wide_compare",
        IsNonzero = "wide_is_nonzero",
        TrapDivision = "trap_wide_division",
    }
);
