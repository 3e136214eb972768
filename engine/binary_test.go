package engine

import (
	"encoding/binary"
	"testing"

	"github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/require"
)

// go-sql-driver sends times and decimals as strings and asks for no cursor, so
// this test speaks as the C API does.
func TestArgumentsInBinaryForm(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	c := f.connect()
	c.exec("CREATE USER u", "GRANT ALL ON test.* TO u", "CREATE TABLE t (at DATETIME(6), day VARCHAR(30), span TIME(6), exact BOOL)")
	socket := f.greeted()
	exchange := func(number uint32, body string, replies int) (last []byte) {
		_, err := socket.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(len(body))|number<<24), body...))
		require.NoError(t, err)
		for range replies {
			last = readPacket(t, socket)
			require.NotEqualValues(t, mysql.ErrPacket, last[0], "%s", last)
		}
		return last
	}
	const flags = mysql.CapabilityClientProtocol41 | mysql.CapabilityClientSecureConnection | mysql.CapabilityClientDeprecateEOF
	ok := exchange(1, string(binary.LittleEndian.AppendUint32(nil, flags))+string(make([]byte, 28))+"u\x00\x00", 1)
	require.EqualValues(t, mysql.ServerStatusAutocommit, ok[3])

	exchange(0, "\x16INSERT INTO test.t VALUES (?, ?, ?, ? = 1.00000000000000000001)", 1+4)
	const withCursor = "\x01\x01\x00\x00\x00" // once
	exchange(0, "\x17\x01\x00\x00\x00"+withCursor+"\x00\x01"+"\x0c\x00\x0a\x00\x0b\x00\xf6\x00"+
		"\x0b\xe4\x07\x01\x02\x03\x04\x05\x88\x13\x00\x00"+ // 2020-01-02 03:04:05 and 5,000 µs
		"\x04\xe4\x07\x01\x02"+
		"\x0c\x01\x01\x00\x00\x00\x02\x03\x04\x07\x00\x00\x00"+ // minus 1 day 02:03:04 and 7 µs
		"\x161.00000000000000000002", 1)
	const want = "2020-01-02 03:04:05.005000,2020-01-02,-26:03:04.000007,0"
	c.is(want, "SELECT * FROM t")
	c.is(want, "SELECT * FROM t WHERE ?", true)

	exchange(0, "\x16SELECT day FROM test.t", 1+1)
	row := exchange(0, "\x17\x02\x00\x00\x00"+withCursor, 1+1+1)
	require.Equal(t, "\x00\x00\x0a2020-01-02", string(row))
}
