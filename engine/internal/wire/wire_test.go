package wire

import (
	"bytes"
	"io"
	"net"
	"testing"
	"time"

	"github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/require"
)

// script is a client that has sent all it will.
type script struct {
	net.Conn
	io.Reader
	writes [][]byte
}

func (s *script) Read(p []byte) (int, error)       { return s.Reader.Read(p) }
func (s *script) SetDeadline(time.Time) error      { return nil }
func (s *script) SetReadDeadline(time.Time) error  { return nil }
func (s *script) SetWriteDeadline(time.Time) error { return nil }

func (s *script) Write(p []byte) (int, error) {
	s.writes = append(s.writes, bytes.Clone(p))
	return len(p), nil
}

const testLimit = 100

func loggedIn(sent []byte) (*Link, *script) {
	s := &script{Reader: bytes.NewReader(sent)}
	l := New(s, Config{MaxPacket: testLimit, Idle: func() {}})
	l.Admit()
	return l, s
}

func frame(number byte, body string) []byte {
	return append(appendHeader(nil, len(body), number), body...)
}

func TestEachReplyIsOneWrite(t *testing.T) {
	ping := frame(0, "\x0e")
	l, client := loggedIn(bytes.Repeat(ping, 3)) // sent without waiting
	for replies := range 3 {
		_, err := io.ReadFull(l, make([]byte, len(ping)))
		require.NoError(t, err)
		require.Len(t, client.writes, replies)
		for _, piece := range []string{"head", "body"} {
			_, err = l.Write([]byte(piece))
			require.NoError(t, err)
		}
	}
	require.Equal(t, "headbody", string(client.writes[1]))
}

func TestCursorIsDeclined(t *testing.T) {
	l, _ := loggedIn(frame(0, "\x17idid\x01once"))
	seen, err := io.ReadAll(l)
	require.NoError(t, err)
	require.Equal(t, frame(0, "\x17idid\x00once"), seen)
}

// FuzzRead checks that the listener is never shown a frame beyond the bound, or
// a statement to prepare.
func FuzzRead(f *testing.F) {
	f.Add(append(frame(0, "\x16select ?"), frame(0, "\x18ididnodata")...))
	f.Add(frame(0, ""))
	f.Add(appendHeader(nil, mysql.MaxPacketSize, 0))
	f.Fuzz(func(t *testing.T, sent []byte) {
		l, _ := loggedIn(sent)
		seen, err := io.ReadAll(l)
		require.NoError(t, err)
		for len(seen) > headerSize {
			size := frameSize(seen)
			require.True(t, size > 0 && size <= testLimit)
			body := seen[headerSize:min(len(seen), headerSize+size)]
			require.True(t, body[0] != mysql.ComPrepare || string(body[1:]) == "begin")
			seen = seen[headerSize+len(body):]
		}
	})
}
