fn main() -> std::process::ExitCode {
    overbrim::main()
}
