//! The `bid` command.

mod configure;
mod plain_make;

use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args_os().map(OsStringExt::into_vec).collect();
    let is_make = |program: &[u8]| {
        let name = program.rsplit(|&byte| byte == b'/').next();
        program.ends_with(b"/./bid") || matches!(name, Some(b"make" | b"gmake"))
    };
    let (make_command, args) = match args.as_slice() {
        [program, args @ ..] if is_make(program) => (program.clone(), args),
        [_, verb, args @ ..] if verb == b"make" => {
            let program = std::env::current_exe().unwrap_or_default();
            (
                program.with_file_name("./bid").into_os_string().into_vec(),
                args,
            )
        }
        _ => return ExitCode::from(2),
    };
    let run = |arguments| plain_make::run(arguments, make_command, |_, _| false);
    ExitCode::from(plain_make::parse(args).and_then(run).unwrap_or(2))
}
