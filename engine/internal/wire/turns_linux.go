package wire

import (
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Go looks for sockets that are ready only when it has nothing else to run, or
// after 10 ms. A client on the same core often has its next request there by the
// time its reply is written, so its goroutine never waits and the others starve.
// After readsPerTurn such reads it goes to the back of the queue. Fewer shorten
// the others' wait and cost throughput.
const readsPerTurn = 8

// A turnstile is an eventfd to wait on. runtime.Gosched would not do: a goroutine
// that has yielded runs again before any socket is looked at.
type turnstile struct {
	raw  syscall.RawConn
	step func(fd uintptr) (done bool)
	rung bool // guarded by raw's read lock
}

// theTurnstile lives as long as the process, like the poller's own descriptors.
// It is nil if none could be had, which costs only fairness.
var theTurnstile = sync.OnceValue(func() *turnstile {
	fd, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil
	}
	t := &turnstile{}
	if t.raw, err = os.NewFile(uintptr(fd), "turnstile").SyscallConn(); err != nil {
		return nil
	}
	t.step = t.ringOnce
	return t
})

// ringOnce makes the eventfd ready and asks to wait for it; called again, it is done.
func (t *turnstile) ringOnce(fd uintptr) (done bool) {
	if t.rung = !t.rung; t.rung {
		one := uint64(1)
		_, _, errno := syscall.RawSyscall(syscall.SYS_WRITE, fd, uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one))
		t.rung = errno == 0
	}
	return !t.rung
}

// endTurn returns once the poller has woken every goroutine whose socket is ready.
func endTurn() {
	if t := theTurnstile(); t != nil {
		_ = t.raw.Read(t.step) // it fails only if the eventfd cannot be polled
	}
}
