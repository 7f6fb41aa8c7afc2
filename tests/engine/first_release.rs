//! Every public path of the first release, with its signature. This compiles only while programs written for it do.
#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::extra_unused_type_parameters, clippy::too_many_arguments)]

/// Calls a function with arguments of these types, and takes its result as the type after the arrow.
macro_rules! call {
    ([$($outer:tt)*] [$($own:tt)*] [$($path:tt)*] $name:ident ($($argument:ident: $type:ty),* $(,)?) $($result:ty)?) => {
        const _: () = {
            fn check<$($outer)* $($own)*>($($argument: $type),*) {
                let _ $(: $result)? = $($path)*::$name($($argument),*);
            }
        };
    };
}

/// Generic parameters stand in square brackets, those of the type first.
macro_rules! methods {
    ($outer:tt $owner:ty: $(fn $name:ident $([$($own:tt)*])? ($($arguments:tt)*) $(-> $result:ty)?;)*) => {
        $(call!($outer [$($($own)*)?] [<$owner>] $name ($($arguments)*) $($result)?);)*
    };
}

macro_rules! fields {
    ([$($outer:tt)*] $owner:ty: $($name:ident: $type:ty,)*) => {
        const _: () = {
            fn check<$($outer)*>(owner: $owner) {
                $(let _: &$type = &owner.$name;)*
            }
        };
    };
}

macro_rules! variants {
    ($owner:ident: $($name:ident $(($($tuple:tt)*))? $({$($named:tt)*})?),*) => {
        const _: fn(&$owner) -> usize = |value| {
            0 $(+ usize::from(matches!(value, $owner::$name $(($($tuple)*))? $({$($named)*})?)))*
        };
    };
}

macro_rules! implements {
    ($owner:ty: $($traits:tt)*) => {
        const _: () = {
            const fn check<T: $($traits)*>() {}
            check::<$owner>();
        };
    };
}

mod cells;
mod pdevs;
