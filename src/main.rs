//! The `gramata` program.

/// It takes memory in huge pages, which spares a large lattice most of its page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    gramata::main()
}
