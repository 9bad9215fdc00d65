fn main() -> std::process::ExitCode {
    aloft::main()
}
