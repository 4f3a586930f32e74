fn main() -> std::process::ExitCode {
    avis::command_line()
}
