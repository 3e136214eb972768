package wire

import (
	"bytes"
	"encoding/binary"

	"github.com/dolthub/vitess/go/mysql"
)

// outgoing gathers a reply. It is sent when the listener next reads.
type outgoing struct {
	out []byte
	err error
	// failure replaces the packet at out[failAt:].
	failure *mysql.SQLError
	failAt  int
}

// Write implements net.Conn.
func (l *Link) Write(p []byte) (int, error) {
	if len(l.out)+len(p) < mysql.DefaultConnBufferSize || l.hidden != 0 || l.failure != nil {
		l.out = append(l.out, p...)
		return len(p), l.err
	}
	l.flush()
	l.send(p)
	return len(p), l.err
}

// FailResult sends err in place of the next packet, which is to be the one that
// ends a result. The listener's own buffer must be empty.
func (l *Link) FailResult(err *mysql.SQLError) { l.failure, l.failAt = err, len(l.out) }

func (l *Link) flush() {
	if l.failure != nil && len(l.out) >= l.failAt+headerSize {
		l.out, l.failure = appendError(l.out[:l.failAt], l.out[l.failAt+3], l.failure), nil
	}
	if l.phase == greeting && l.config.TLS != nil {
		offerTLS(l.out)
	}
	for at := 0; l.hidden != 0 && at+headerSize <= len(l.out); at += headerSize + frameSize(l.out[at:]) {
		l.out[at+3] += l.hidden
	}
	l.send(l.out)
	if l.out = l.out[:0]; cap(l.out) > 2*mysql.DefaultConnBufferSize {
		l.out = nil
	}
}

func (l *Link) send(p []byte) {
	if l.err != nil || len(p) == 0 {
		return
	}
	if l.phase == admitted && extend(&l.writeDeadline, l.WriteTimeout) {
		_ = l.socket.SetWriteDeadline(l.writeDeadline) // the write reports a closed socket
	}
	_, l.err = l.Conn.Write(p)
}

// offerTLS adds the capability to a greeting. The flags follow the server's
// version, which a zero ends, the connection's id, 8 bytes of salt and a filler.
func offerTLS(frame []byte) {
	if len(frame) > headerSize {
		flags := frame[headerSize+bytes.IndexByte(frame[headerSize:], 0)+1+4+8+1:]
		binary.LittleEndian.PutUint16(flags, binary.LittleEndian.Uint16(flags)|mysql.CapabilityClientSSL)
	}
}

func appendError(b []byte, number byte, err *mysql.SQLError) []byte {
	b = append(appendHeader(b, 4+len(err.State)+len(err.Message), number), mysql.ErrPacket)
	b = append(binary.LittleEndian.AppendUint16(b, uint16(err.Num)), '#')
	return append(append(b, err.State...), err.Message...)
}
