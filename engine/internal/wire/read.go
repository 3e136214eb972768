package wire

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/dolthub/vitess/go/mysql"
)

const (
	// MaxLoginPacket bounds a packet before login. It leaves room for the
	// 64 KiB of connection attributes that MySQL allows.
	MaxLoginPacket = 80 << 10
	// An oversized packet is read and thrown away up to this size, because a
	// client that is still writing cannot read the refusal.
	maxSkipped = 1 << 30
)

var (
	errTooLarge  = mysql.NewSQLError(mysql.ERNetPacketTooLarge, "08S01", "Got a packet bigger than 'max_allowed_packet' bytes")
	errMalformed = mysql.NewSQLError(1835, "HY000", "Malformed communication packet.")
	// errFileCut is not io.EOF, or half a file would load as a whole one.
	errFileCut = errors.New("the connection ended in the middle of the file")
)

// incoming hands the listener one frame at a time: first pending, then left
// more bytes from in.
type incoming struct {
	in      *bufio.Reader
	pending []byte
	left    int
	scratch [16]byte

	number byte // of the last frame
	// packet is the size so far of a packet that has more frames to come.
	packet int
	// longData is the size of the parameters sent since the last execution.
	longData int
	prepared string
}

// Read implements net.Conn.
func (l *Link) Read(p []byte) (n int, err error) {
	if len(l.pending) == 0 && l.left == 0 {
		err = l.nextFrame()
	}
	switch {
	case err != nil:
	case len(l.pending) > 0:
		n = copy(p, l.pending)
		l.pending = l.pending[n:]
	default:
		n, err = l.in.Read(p[:min(len(p), l.left)])
		l.left -= n
	}
	if err == nil {
		return n, nil
	}
	if refusal, ok := err.(*mysql.SQLError); ok {
		l.send(appendError(nil, l.number+1, refusal))
	}
	if l.err = err; l.InFile {
		return n, errFileCut
	}
	return n, io.EOF // the only error that the listener does not log
}

func (l *Link) nextFrame() error {
	if l.flush(); l.err != nil {
		return l.err
	}
	command := l.phase == admitted && l.packet == 0 && !l.InFile
	if command {
		l.hidden = 0
		if l.config.Idle(); l.activity.Swap(waiting) == stopped {
			return net.ErrClosed
		}
	}
	size, err := l.readHeader()
	if err != nil {
		return err
	}
	if command && !l.activity.CompareAndSwap(waiting, working) {
		return net.ErrClosed
	}
	l.pending, l.left = appendHeader(l.scratch[:0], size, l.number-l.hidden), size
	switch {
	case command:
		return l.inspectCommand(size)
	case l.phase == greeting:
		l.phase = loggingIn
		return l.startTLS(size)
	}
	return nil
}

// readHeader returns the size of the next frame, if its packet is within bounds.
func (l *Link) readHeader() (int, error) {
	limit := MaxLoginPacket
	if l.phase == admitted {
		limit = l.config.MaxPacket
		if extend(&l.readDeadline, l.ReadTimeout) {
			_ = l.socket.SetReadDeadline(l.readDeadline) // the read reports a closed socket
		}
	}
	size, err := l.rawHeader()
	if l.packet += size; l.packet > limit {
		return 0, l.refusePacket(size)
	}
	if size < mysql.MaxPacketSize {
		l.packet = 0
	}
	return size, err
}

func (l *Link) rawHeader() (int, error) {
	h, err := l.in.Peek(headerSize)
	if err != nil {
		return 0, err
	}
	size := frameSize(h)
	l.number = h[3]
	_, err = l.in.Discard(headerSize)
	return size, err
}

// refusePacket skips the rest of a packet, given the size of its current frame.
func (l *Link) refusePacket(size int) error {
	for skipped := 0; l.phase == admitted && skipped < maxSkipped; skipped += size {
		_, err := l.in.Discard(size)
		if err != nil || size < mysql.MaxPacketSize {
			break
		}
		if size, err = l.rawHeader(); err != nil {
			break
		}
	}
	return errTooLarge
}

// startTLS acts on the client's first frame if it is the request for TLS.
func (l *Link) startTLS(size int) error {
	const requestSize = 32
	if l.config.TLS == nil || size != requestSize {
		return nil
	}
	request, err := l.in.Peek(size)
	if err != nil || binary.LittleEndian.Uint32(request)&mysql.CapabilityClientSSL == 0 {
		return err
	}
	if _, err := l.in.Discard(size); err != nil {
		return err
	}
	l.Conn = tls.Server(bufferedConn{l.socket, l.in}, l.config.TLS)
	l.in = bufio.NewReaderSize(l.Conn, mysql.DefaultConnBufferSize)
	l.hidden = 1
	return l.nextFrame()
}

// bufferedConn hands TLS the bytes that were read along with the request for it.
type bufferedConn struct {
	net.Conn
	in *bufio.Reader
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.in.Read(p) }

func (l *Link) inspectCommand(size int) error {
	const cursorAt, longDataAt = 5, 7 // after the command, the statement's id and the parameter's
	if size == 0 || l.number != 0 {
		return errMalformed
	}
	start, err := l.in.Peek(min(size, longDataAt))
	if err != nil {
		return err
	}
	switch start[0] {
	case mysql.ComPrepare:
		return l.takePrepare(size)
	case mysql.ComStmtExecute:
		// A server may decline a cursor and send all the rows. The listener's
		// cursors lose errors, and block every other prepared statement.
		if l.longData = 0; len(start) > cursorAt {
			start[cursorAt] = mysql.NoCursor
		}
	case mysql.ComStmtSendLongData:
		if l.longData += size - len(start); l.longData > l.config.MaxPacket {
			return l.refusePacket(size)
		}
	}
	return nil
}

// takePrepare keeps the statement for Prepared, and shows the listener another.
func (l *Link) takePrepare(size int) error {
	const standIn = string(rune(mysql.ComPrepare)) + "begin"
	var packet strings.Builder
	for {
		_, err := io.CopyN(&packet, l.in, int64(size))
		if err == nil && size < mysql.MaxPacketSize {
			break
		}
		if err == nil {
			size, err = l.readHeader()
		}
		if err != nil {
			return err
		}
	}
	l.prepared, l.hidden = packet.String()[1:], l.number
	l.pending, l.left = append(appendHeader(l.scratch[:0], len(standIn), 0), standIn...), 0
	return nil
}

// Prepared returns the text of the COM_STMT_PREPARE in progress.
func (l *Link) Prepared() string { return l.prepared }
