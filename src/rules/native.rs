//! Machine code from the typed form, by Cranelift, and the way to call it.

mod arithmetic;
mod control;
mod extents;
mod memory;

use std::mem::MaybeUninit;
use std::sync::{Arc, OnceLock};

use cranelift_codegen::ir::{AbiParam, StackSlot, Value, types};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::form::{Fault, Function, Needs, Request};
use crate::base::error::{Error, Result, Source};
use crate::space::Dials;

/// One element of a [`List`](super::form::List).
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Entry {
    pub(crate) record: *const u8,
    pub(crate) weight: f64,
    pub(crate) index: i64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Entries {
    first: *const Entry,
    length: usize,
}

impl Entries {
    pub(crate) const NONE: Self = Self { first: std::ptr::dangling(), length: 0 };

    #[inline(always)]
    pub(crate) fn new(first: *const Entry, length: usize) -> Self {
        Self { first, length }
    }
}

pub(crate) const NO_LISTS: [Entries; 3] = [Entries::NONE; 3];

/// What a routine for rows gets in place of lists: the first cell's neighbours lie at `deltas` states from `center`.
#[repr(C)]
pub(crate) struct RowArguments {
    pub(crate) center: *const u8,
    pub(crate) deltas: *const i32,
}

/// What is fixed when a function is compiled for a row of cells that have all their neighbours.
#[derive(Clone, Copy)]
pub(crate) struct RowShape<'a> {
    pub(crate) state_bytes: u32,
    pub(crate) weights: &'a [f64],
}

/// Where a routine finds what is around its cell. The more that is fixed when it is compiled, the less a call costs.
#[derive(Clone, Copy)]
pub(crate) enum Vicinity<'a> {
    /// In lists of [`Entry`], which serve any cell.
    Lists,
    Row(RowShape<'a>),
}

/// Answers a request from its arguments. Values travel as their bits.
pub(crate) trait Host: FnMut(Request, [u64; 2]) -> u64 {}

impl<F: FnMut(Request, [u64; 2]) -> u64> Host for F {}

/// Compiled code calls the function at the start of this, and hands it the whole.
#[repr(C)]
struct Line<H> {
    call: extern "C" fn(&mut Line<H>, Request, u64, u64) -> u64,
    host: H,
}

extern "C" fn pick_up<H: Host>(line: &mut Line<H>, request: Request, first: u64, second: u64) -> u64 {
    (line.host)(request, [first, second])
}

/// The integers that a fault shows.
type FaultNumbers = [i64; 2];

/// State, target, line, lists or row, report, flags, and time remaining. The result is 0, or a fault's number from 1.
type Code = unsafe extern "C" fn(*const u8, *mut u8, *mut u8, *const u8, *mut FaultNumbers, u64, f64) -> u32;

/// Where the areas start.
struct Bases {
    state: Value,
    target: Value,
    line: Value,
    around: Value,
    report: Value,
    flags: Value,
    remaining: Value,
    scratch: StackSlot,
    table: i64,
    weights: i64,
}

/// The place of the current cell in a row.
struct RowCursor<'a> {
    shape: RowShape<'a>,
    center: Value,
    deltas: Value,
    /// The states of the first neighbours.
    lanes: Vec<Value>,
}

/// A fault that a routine raised.
#[derive(Clone, Copy)]
pub(crate) struct Raised {
    number: u32,
    report: FaultNumbers,
}

/// Owns the memory that holds machine code.
struct Pages(Option<JITModule>);

// SAFETY: once its code is final, the module is touched only to free it, through `&mut`.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Drop for Pages {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the code is reached only through the routine that owns these pages.
            unsafe { module.free_memory() };
        }
    }
}

/// A compiled function.
pub(crate) struct Routine {
    code: Code,
    pub(crate) needs: Needs,
    /// Whether a call may run until the limit on turns stops it.
    pub(crate) may_spin: bool,
    /// Whether it makes no requests, ends soon, and needs no list that its shape does not give it.
    pub(crate) is_plain: bool,
    faults: Vec<Fault>,
    source: Arc<Source>,
    /// The code holds the address of these words.
    _table: Box<[u64]>,
    _dials: Dials,
    _pages: Pages,
}

fn this_processor() -> Result<OwnedTargetIsa> {
    static ISA: OnceLock<Result<OwnedTargetIsa>> = OnceLock::new();
    let detect = || {
        let mut flags = settings::builder();
        let verifies = if cfg!(test) { "true" } else { "false" };
        let choices = [
            ("opt_level", "speed"),
            ("enable_verifier", verifies),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        choices.into_iter().try_for_each(|(name, value)| flags.set(name, value)).map_err(cannot_compile)?;
        let isa = cranelift_native::builder().map_err(cannot_compile)?;
        isa.finish(settings::Flags::new(flags)).map_err(cannot_compile)
    };
    ISA.get_or_init(detect).clone()
}

fn cannot_compile(cause: impl std::fmt::Debug) -> Error {
    Error::run(format!("cannot make machine code for the script: {cause:?}"))
}

impl Routine {
    pub(crate) fn compile(function: &Function, source: &Arc<Source>, shape: Vicinity<'_>) -> Result<Self> {
        if let Some(stray) = extents::find_stray(function, &function.body) {
            return Err(cannot_compile(stray));
        }
        let mut pages = Pages(None);
        let module = pages.0.insert(JITModule::new(JITBuilder::with_isa(this_processor()?, default_libcall_names())));
        let mut context = module.make_context();
        context.func.signature.params.extend([AbiParam::new(types::I64); 6]);
        context.func.signature.params.push(AbiParam::new(types::F64));
        context.func.signature.returns.push(AbiParam::new(types::I32));
        let id = module.declare_anonymous_function(&context.func.signature).map_err(cannot_compile)?;

        let weights = if let Vicinity::Row(row) = shape { row.weights } else { &[] };
        let weights = weights.iter().map(|weight| weight.to_bits());
        let table: Box<[u64]> = function.table.iter().copied().chain(weights).collect();
        let mut builder_context = FunctionBuilderContext::new();
        let builder = FunctionBuilder::new(&mut context.func, &mut builder_context);
        let (faults, may_spin) = control::emit(builder, module.target_config(), function, &table, shape);

        module.define_function(id, &mut context).map_err(cannot_compile)?;
        module.finalize_definitions().map_err(cannot_compile)?;
        // SAFETY: the function was declared with this signature, in the platform's own calling convention.
        let code = unsafe { std::mem::transmute::<*const u8, Code>(module.get_finalized_function(id)) };
        let needs @ Needs { lists: [neighbors, influencees, _], weights, requests, .. } = function.needs;
        let looks_around = matches!(shape, Vicinity::Lists) && (neighbors || influencees || weights);
        let is_plain = !(looks_around || requests || may_spin);
        Ok(Self {
            code,
            needs,
            may_spin,
            is_plain,
            faults,
            source: source.clone(),
            _table: table,
            _dials: function.dials.clone(),
            _pages: pages,
        })
    }

    /// Runs the routine.
    ///
    /// # Safety
    /// `state`, `target` and the records of the entries must be as long as the function's extents say, and
    /// `state` must not overlap `target`. `around` is the lists, as `[Entries; 3]`; for a row it is [`RowArguments`],
    /// and then all this holds for each cell and its neighbours.
    #[inline(always)]
    pub(crate) unsafe fn call<H: Host, A>(
        &self,
        state: *const u8,
        target: *mut u8,
        host: H,
        around: &A,
        schedule: (u64, f64),
    ) -> Result<(), Raised> {
        let mut line = Line { call: pick_up::<H>, host };
        // SAFETY: the caller vouches for the arguments.
        unsafe { self.enter(state, target, (&raw mut line).cast(), std::ptr::from_ref(around).cast(), schedule) }
    }

    /// Runs the routine with a [`Line`], which may be null if it makes no requests.
    ///
    /// # Safety
    /// As for [`Self::call`].
    #[inline(always)]
    pub(crate) unsafe fn enter(
        &self,
        state: *const u8,
        target: *mut u8,
        line: *mut u8,
        around: *const u8,
        (flags, remaining): (u64, f64),
    ) -> Result<(), Raised> {
        let mut report = MaybeUninit::<FaultNumbers>::uninit();
        // SAFETY: the caller vouches for the arguments, and the code fills the report before it gives a fault's number.
        unsafe {
            match (self.code)(state, target, line, around, report.as_mut_ptr(), flags, remaining) {
                0 => Ok(()),
                number => Err(Raised { number, report: report.assume_init() }),
            }
        }
    }

    /// Runs a routine that has no lists, and gives the first word of its target.
    ///
    /// # Safety
    /// `state` must hold all that the function addresses in it, and the function must fill at most that word.
    #[inline(always)]
    pub(crate) unsafe fn evaluate(&self, state: &[u64], host: impl Host) -> Result<u64> {
        let mut result = 0_u64;
        // SAFETY: the caller vouches for the state and the target, and the lists are empty.
        let outcome = unsafe { self.call(state.as_ptr().cast(), (&raw mut result).cast(), host, &NO_LISTS, (0, 0.0)) };
        outcome.map(|()| result).map_err(|raised| self.explain(raised))
    }

    /// The error for a fault, pointing into the script.
    #[cold]
    pub(crate) fn explain(&self, raised: Raised) -> Error {
        let fault = &self.faults[raised.number as usize - 1];
        let shown = &raised.report[..fault.shown.len()];
        let message = shown.iter().fold(fault.message.clone(), |text, int| text.replacen("{}", &int.to_string(), 1));
        Error::run(message).at(&self.source, fault.span.range())
    }
}
