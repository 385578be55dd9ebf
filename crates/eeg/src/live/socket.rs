use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::{POLL, TIMEOUT};

/// A TCP connection to an amplifier, and the bytes from it that have not been used yet.
pub struct Socket {
    stream: TcpStream,
    pub received: Vec<u8>,
}

impl Socket {
    pub fn connect(host: &str, port: u16) -> io::Result<Self> {
        let mut stream = Err(ErrorKind::AddrNotAvailable.into());
        for address in (host.trim_matches(['[', ']']), port).to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, TIMEOUT));
        }
        let stream = stream?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(POLL))?;
        Ok(Self { stream, received: Vec::new() })
    }

    pub fn peer(&self) -> io::Result<SocketAddr> {
        self.stream.peer_addr()
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes)
    }

    /// Appends to `received` whatever arrives within [`POLL`], which may be nothing.
    pub fn receive(&mut self) -> io::Result<()> {
        let mut piece = [0; 1 << 15];
        match self.await_bytes().and_then(|()| self.stream.read(&mut piece)) {
            Ok(0) => return Err(io::Error::other("the other end closed it")),
            Ok(length) => self.received.extend(&piece[..length]),
            // A read is interrupted when a suspended process resumes. That is no error: the backlog is still there to
            // read.
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Waits up to `POLL` for data. A read timeout is not used, since on Windows a read that times out can lose bytes.
    fn await_bytes(&self) -> io::Result<()> {
        let longest = Timespec::try_from(POLL).map_err(io::Error::other)?;
        let ready = poll(&mut [PollFd::new(&self.stream, PollFlags::IN)], Some(&longest))?;
        if ready > 0 { Ok(()) } else { Err(ErrorKind::WouldBlock.into()) }
    }
}
