//! How many threads compile. The output is the same for any number.

/// The allocators reserve address space for each thread that they see, however little it uses.
const ADDRESS_SPACE_PER_THREAD: usize = 512 << 20;

/// Under a limit such as `ulimit -v`, a thread for each of many cores would leave no room for the work.
pub fn fit_address_space() {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let row = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    let Some(bytes) = row.and_then(|row| row.split_whitespace().next()?.parse::<usize>().ok()) else {
        return;
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = (bytes / ADDRESS_SPACE_PER_THREAD).clamp(1, cores);
    // It fails if whoever calls the library has set up the threads already, and that choice stands.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
}

/// Lets another core get the built-in assembler ready while the source is read. If none starts, that happens later.
pub fn prepare_assembler() {
    let _ = std::thread::Builder::new().stack_size(256 << 10).spawn(crate::x64::elf::prepare);
}
