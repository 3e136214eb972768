// Package wire is the net.Conn that the engine puts between a client and the
// MySQL listener of vitess, which speaks the protocol. It adds what that
// listener has no hook for:
//
//   - bounds on packets, applied to their headers, and timeouts;
//   - an error in the middle of a result that leaves the connection usable;
//   - the text of COM_STMT_PREPARE for the engine's parser rather than the
//     listener's, which knows less syntax and has no bound on depth;
//   - one system call for a short reply, and fair turns among busy clients.
//
// All of these need to see packets, so TLS ends here and the listener runs
// without it and without a read buffer. Only the engine calls this package. A
// Link is used by one goroutine at a time, but for Stop and Abort.
package wire

import (
	"bufio"
	"crypto/tls"
	"net"
	"sync/atomic"
	"time"

	"github.com/dolthub/vitess/go/mysql"
)

// A packet travels as frames, each after a header of its size and number. A
// frame of mysql.MaxPacketSize is not the last.
const headerSize = 4

func frameSize(h []byte) int { return int(h[0]) | int(h[1])<<8 | int(h[2])<<16 }

func appendHeader(b []byte, size int, number byte) []byte {
	return append(b, byte(size), byte(size>>8), byte(size>>16), number)
}

// Config is what a Link starts with.
type Config struct {
	// TLS, if not nil, is offered to the client.
	TLS          *tls.Config
	LoginTimeout time.Duration
	MaxPacket    int
	// Idle is called before each wait for a command, and Closed at the end.
	Idle, Closed func()
}

// Link is one client's connection.
type Link struct {
	net.Conn // the socket, or TLS over it
	// ReadTimeout and WriteTimeout bound each wait for a client that has
	// logged in, to within deadlineSlack.
	ReadTimeout, WriteTimeout time.Duration
	// InFile is set while the client sends the file of a LOAD DATA LOCAL.
	InFile bool

	config   Config
	socket   net.Conn
	phase    phase
	activity atomic.Int32
	incoming
	outgoing
	// hidden counts the frames of this exchange that the listener never saw,
	// by which its numbering is behind the client's.
	hidden byte

	readDeadline, writeDeadline time.Time
}

type phase uint8

const (
	greeting phase = iota
	loggingIn
	admitted
)

// The values of Link.activity.
const (
	waiting int32 = iota
	working
	stopped
)

// New returns a Link over socket. The time for the login starts now.
func New(socket net.Conn, config Config) *Link {
	socket = direct(socket)
	l := &Link{Conn: socket, socket: socket, config: config}
	l.in = bufio.NewReaderSize(socket, mysql.DefaultConnBufferSize)
	l.err = socket.SetDeadline(time.Now().Add(config.LoginTimeout))
	return l
}

// Admit ends the login, with its deadline and its small packets.
func (l *Link) Admit() { l.phase = admitted }

// TLS returns the state of the connection's TLS, or nil if it has none.
func (l *Link) TLS() *tls.ConnectionState {
	secured, ok := l.Conn.(*tls.Conn)
	if !ok {
		return nil
	}
	state := secured.ConnectionState()
	return &state
}

// Local reports whether the client came by a Unix socket.
func (l *Link) Local() bool { return l.socket.LocalAddr().Network() == "unix" }

// Private reports whether nobody can listen in.
func (l *Link) Private() bool { return l.Local() || l.TLS() != nil }

// Stop ends the connection once the command in progress has been answered.
func (l *Link) Stop() {
	if l.activity.Swap(stopped) == waiting {
		l.Abort()
	}
}

// Abort ends the connection now.
func (l *Link) Abort() { _ = l.socket.Close() }

// Close sends what is left and closes the connection.
func (l *Link) Close() error {
	l.flush()
	err := l.Conn.Close()
	if closed := l.config.Closed; closed != nil {
		l.config.Closed = nil
		closed()
	}
	return err
}

// deadlineSlack lets a busy connection move its deadlines only now and then.
const deadlineSlack = 250 * time.Millisecond

// extend reports whether the deadline had to move to lie timeout ahead.
func extend(deadline *time.Time, timeout time.Duration) bool {
	if left := time.Until(*deadline); left >= timeout && left <= timeout+deadlineSlack {
		return false
	}
	*deadline = time.Now().Add(timeout + deadlineSlack)
	return true
}

// Refuse sends err in place of a greeting and closes the socket.
func Refuse(socket net.Conn, err *mysql.SQLError) {
	_ = socket.SetDeadline(time.Now().Add(time.Second))
	_, _ = socket.Write(appendError(nil, 0, err)) // there is nobody else to tell
	_ = socket.Close()
}
