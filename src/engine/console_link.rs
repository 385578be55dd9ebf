//! The session's end of the line to the console: interventions on standard input, messages on standard output.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::thread;

use afferent_session::link::{Intervention, Line, Message};
use crossbeam_channel::{Receiver, Sender, bounded};

use super::frame::Mirror;
use super::operator::Operator;

pub fn listen(operator: Operator) -> io::Result<()> {
    let listen = move || {
        for line in io::stdin().lines().map_while(Result::ok) {
            // What cannot be understood may have been a stop.
            operator.intervene(serde_json::from_str(&line).unwrap_or(Intervention::Stop));
        }
        // The console has gone, and its STOP button with it.
        operator.intervene(Intervention::End);
    };
    thread::Builder::new().name("console".into()).spawn(listen).map(drop)
}

/// Passes messages on until the last.
pub fn relay(messages: Receiver<Line>) {
    for message in messages {
        let sent = serde_json::to_string(&message).is_ok_and(|line| writeln!(io::stdout(), "{line}").is_ok());
        if !sent || matches!(message, Line::Message(Message::Ended)) {
            return;
        }
    }
}

pub fn mirror(messages: Sender<Line>) -> io::Result<Mirror> {
    let (mirror, pictures) = bounded::<image::RgbImage>(1);
    let encode = move || {
        for picture in pictures {
            let rgb_hex = picture.iter().fold(String::new(), |mut hex, byte| {
                let _ = write!(hex, "{byte:02x}");
                hex
            });
            let (width, height) = picture.dimensions();
            let _ = messages.try_send(Message::Picture { width, height, rgb_hex }.into());
        }
    };
    thread::Builder::new().name("mirror".into()).spawn(encode)?;
    Ok(Mirror(mirror))
}
