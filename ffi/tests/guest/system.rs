//! Files, pipes, sockets and clocks are the virtual OS's, and the host's stay untouched.

use avis_ffi::{Boot, Endpoint, Guest, Port};

use crate::support::{EXECUTABLE, program, run, start};

const EXPECTED: &str = "given one line
then -1 at end 1
entry a
entry b
size 4
host's file 1
child -1
scanned 2: 1.5 31 up to 8
scanned 1: -20 31 up to 14
scanned z then 1: 42 at end 1
scanned -1
empty 1
wrong end -1
moved 1 1 y then 0
sorted a b2 b1
year 2024
environment value 1
sine -0x1.b453ab76bf397p-1
select a caller: 1 (1 1) after 0 ms
select one of two: 1 (1 0) after 0 ms
select nothing: 0 (0 0) after 0 ms
select nothing yet: 0 (0 0) after 2 ms
select closed: -1 (1 1) after 0 ms
addresses 0 3020100 ffffffff
elsewhere -1
poll 0 after 5 ms
";

#[test]
fn a_guest_lives_in_its_own_system() {
    let outside = format!("/tmp/avis-guest-{}", std::process::id());
    // The second is how some distributions build by default, with checked calls.
    for hardening in
        [&[][..], &["-U_FORTIFY_SOURCE", "-D_FORTIFY_SOURCE=3", "-fstack-protector-all", "-Wl,-z,now"]]
    {
        let boot = Boot {
            arguments: vec!["guest".into(), outside.clone()],
            files: vec![("etc/given".into(), b"one line\n".to_vec())],
            endpoints: vec![Endpoint::Tcp(5000), Endpoint::Udp(5001)],
            ..Boot::default()
        };
        let mut guest = Guest::new(&program("system.c", &[EXECUTABLE, hardening].concat()), boot).unwrap();
        run(&mut guest, 10).unwrap();
        assert_eq!(guest.console(), EXPECTED);
        assert!(guest.files().any(|(path, _)| path == outside) && !std::path::Path::new(&outside).exists());

        guest.send(Port(1), b"first");
        let snapshot = guest.snapshot();
        for second in ["second", "other"] {
            guest.restore(&snapshot);
            guest.send(Port(1), second.as_bytes());
            run(&mut guest, 1).unwrap();
            let mut answer = Vec::new();
            guest.receive(Port(0), &mut answer);
            assert_eq!(String::from_utf8(answer).unwrap(), format!("[first][{second}]"));
        }
    }
}

#[test]
fn heap_stacks_and_image_lie_in_the_same_order_in_every_copy() {
    let (program, mut guests) = (program("order.c", EXECUTABLE), Vec::new());
    for round in 0..12 {
        let mut guest = start(&program, "");
        run(&mut guest, 10).unwrap_err();
        assert_eq!(guest.console(), "1 1 1\n");
        guests.push(guest);
        // This leaves holes for the next copies.
        if round % 3 == 2 {
            guests.remove(0);
        }
    }
}
