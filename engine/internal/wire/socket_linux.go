package wire

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// directSocket reads and writes without telling Go's scheduler. Its socket never
// blocks, so there is nothing to gain from the ordinary way, which wakes the
// monitor thread and may hand the processor to another for each request.
type directSocket struct {
	net.Conn
	raw           syscall.RawConn
	reads, writes transfer
}

// direct wraps the sockets of package net, and leaves other connections alone.
func direct(socket net.Conn) net.Conn {
	switch socket.(type) {
	case *net.TCPConn, *net.UnixConn:
	default:
		return socket
	}
	raw, err := socket.(syscall.Conn).SyscallConn()
	if err != nil {
		return socket
	}
	s := &directSocket{Conn: socket, raw: raw}
	s.reads.call, s.reads.attempt = syscall.SYS_READ, s.reads.try
	s.writes.call, s.writes.attempt = syscall.SYS_WRITE, s.writes.try
	return s
}

// transfer holds the arguments and results of try, so that no closure is made per call.
type transfer struct {
	call    uintptr
	attempt func(fd uintptr) (done bool)
	buffer  []byte
	n       uintptr
	errno   syscall.Errno
	streak  int // transfers since the last wait
}

func (t *transfer) try(fd uintptr) bool {
	for t.errno = syscall.EINTR; t.errno == syscall.EINTR; {
		t.n, _, t.errno = syscall.RawSyscall(t.call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.buffer))), uintptr(len(t.buffer)))
	}
	if t.streak++; t.errno == syscall.EAGAIN {
		t.streak = 0
	}
	return t.errno != syscall.EAGAIN
}

// outcome takes the error of waiting for the socket.
func (t *transfer) outcome(name string, err error) (int, error) {
	t.buffer = nil
	if err == nil && t.errno != 0 {
		err = os.NewSyscallError(name, t.errno)
	}
	if err != nil {
		return 0, err
	}
	return int(t.n), nil
}

func (s *directSocket) Read(p []byte) (int, error) {
	if s.reads.streak >= readsPerTurn {
		s.reads.streak = 0
		endTurn()
	}
	s.reads.buffer = p
	n, err := s.reads.outcome("read", s.raw.Read(s.reads.attempt))
	if n == 0 && err == nil && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (s *directSocket) Write(p []byte) (written int, err error) {
	for n := 0; written < len(p) && err == nil; written += n {
		s.writes.buffer = p[written:]
		n, err = s.writes.outcome("write", s.raw.Write(s.writes.attempt))
	}
	return written, err
}
