package engine

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/engine/internal/limits"
	"github.com/inclldb/incll/engine/internal/wire"
	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/parse"
)

// allocated returns the bytes that the process allocates during f.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// queryOfSize returns a query whose packet has size bytes.
func queryOfSize(size int) string {
	const query = "SELECT 1"
	return query + strings.Repeat(" ", size-1-len(query))
}

func TestPacketLimit(t *testing.T) {
	const limit = 1 << 20
	overEachTransport(t, Options{Medium: index.Memory, MaxPacket: limit}, func(t *testing.T, f *fixture, transport clientOption) {
		c := f.connect(transport)
		c.is("1", queryOfSize(limit))
		c.fails(1153, queryOfSize(limit+1))

		// The client's own copy of the query is all that may be allocated.
		c, huge := f.connect(transport), queryOfSize(40<<20)
		require.Less(t, allocated(func() { c.fails(1153, huge) }), uint64(len(huge)+4<<20))

		inPieces := func(c *mysql.Config) { c.MaxAllowedPacket = 64 << 10 }
		c = f.connect(transport, inPieces)
		c.is(fmt.Sprint(limit), "SELECT LENGTH(?)", strings.Repeat("x", limit))
		_, err := c.try("SELECT LENGTH(?)", strings.Repeat("x", limit+1))
		require.Error(t, err)
	})
	t.Run("default", func(t *testing.T) {
		c := serve(t, inMemory, ServerOptions{}).connect()
		c.is("1", queryOfSize(DefaultMaxPacket))
		c.fails(1153, queryOfSize(DefaultMaxPacket+1))
	})
}

// greeted returns a bare socket on which the server's greeting has been read.
func (f *fixture) greeted() net.Conn {
	socket, err := net.Dial("tcp", f.address)
	require.NoError(f.t, err)
	f.t.Cleanup(func() { socket.Close() })
	require.NoError(f.t, socket.SetDeadline(time.Now().Add(30*time.Second)))
	require.EqualValues(f.t, 10, readPacket(f.t, socket)[0], "the protocol's version")
	return socket
}

func readPacket(t testing.TB, r io.Reader) []byte {
	var header uint32
	require.NoError(t, binary.Read(r, binary.LittleEndian, &header))
	packet := make([]byte, header&0xffffff)
	_, err := io.ReadFull(r, packet)
	require.NoError(t, err)
	return packet
}

func TestLoginPacketLimit(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	answer := func(claimed, sent int) uint16 {
		const protocol41 = 1 << 9
		socket := f.greeted()
		packet := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(claimed)|1<<24), protocol41)
		_, err := socket.Write(append(packet, make([]byte, sent)...)[:4+sent])
		require.NoError(t, err)
		return binary.LittleEndian.Uint16(readPacket(t, socket)[1:])
	}
	require.EqualValues(t, 1045, answer(wire.MaxLoginPacket, wire.MaxLoginPacket))
	require.EqualValues(t, 1153, answer(wire.MaxLoginPacket+1, 0), "refused on its header alone")
}

func TestLoginAndIdleTimeouts(t *testing.T) {
	f := serve(t, Options{Medium: index.Memory, LoginTimeout: 2 * time.Second}, ServerOptions{})
	patient, impatient, silent := f.connect(), f.connect(), f.greeted()
	impatient.exec("SET wait_timeout = 1")
	_, err := silent.Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
	f.awaitMetric("Threads_connected", 1)
	require.EqualValues(t, 1, f.metric("Aborted_connects"))
	patient.is("1", "SELECT 1")
}

func TestConnectionLimit(t *testing.T) {
	f := serve(t, Options{Medium: index.Memory, MaxConnections: 2}, ServerOptions{})
	f.connect().exec("CREATE USER u")
	second := f.connect(as("u", ""))
	f.refuses(1040, as("u", ""))
	f.awaitMetric("Threads_connected", 2)
	spare := f.connect()
	f.refuses(1040)
	spare.hangUp()
	second.hangUp()
	f.awaitMetric("Threads_connected", 1)
	f.connect(as("u", ""))
}

func TestPreparedStatementLimit(t *testing.T) {
	f := serve(t, Options{Medium: index.Memory, MaxPrepared: 2}, ServerOptions{})
	a, b := f.connect(), f.connect()
	statement, err := a.PrepareContext(t.Context(), "SELECT ?")
	require.NoError(t, err)
	b.fails(1064, "PREPARE broken FROM 'SELEKT'")
	b.exec("PREPARE one FROM 'SELECT 1'", "PREPARE one FROM 'SELECT 2'")
	b.fails(1461, "PREPARE two FROM 'SELECT 1'")
	b.fails(1461, "SELECT ?", 1)
	require.NoError(t, statement.Close())
	f.awaitMetric("Prepared_stmt_count", 1)
	b.exec("PREPARE two FROM 'SELECT 1'", "DEALLOCATE PREPARE one")
	b.is("1", "SELECT ?", 1)
	b.hangUp()
	f.awaitMetric("Prepared_stmt_count", 0)

	placeholders := func(n int) error {
		_, err := a.PrepareContext(t.Context(), "SELECT 1 IN (?"+strings.Repeat(",?", n-1)+")")
		return err
	}
	require.NoError(t, placeholders(65535))
	requireNumber(t, 1390, placeholders(65536))
}

func TestKeyAndRowLimits(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("CREATE TABLE fits (k TEXT, KEY (k(768)))", "INSERT INTO fits VALUES (REPEAT('😀', 800))")
	c.fails(1071, "CREATE TABLE big (k TEXT, KEY (k(769)))")
	c.exec("CREATE TABLE long_keys (k VARBINARY(60000) PRIMARY KEY)")
	key := func(size int) string { // a zero byte takes two in a key
		return fmt.Sprintf("INSERT INTO long_keys VALUES (UNHEX(REPEAT('00', %d)))", size/2)
	}
	c.exec(key(index.MaxKeySize - 16))
	c.fails(1118, key(index.MaxKeySize+1))

	c.exec("CREATE TABLE t (id INT PRIMARY KEY, a LONGBLOB, b LONGBLOB)")
	insert := func(size int) string {
		return fmt.Sprintf("INSERT INTO t VALUES (%d, REPEAT('a', %d), REPEAT('b', %d))", size, size/2, size-size/2)
	}
	c.exec(insert(index.MaxValueSize - 64))
	c.fails(1118, insert(index.MaxValueSize+1))
	c.is("1", "SELECT COUNT(*) FROM t")
}

func TestDepthLimit(t *testing.T) {
	const around = 8 // levels that a statement takes for itself
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.fill("t", 2)
	for name, nest := range map[string]func(n int) string{
		"or":    func(n int) string { return "SELECT 1 FROM t WHERE v = 1" + strings.Repeat(" OR v = 2", n) },
		"sum":   func(n int) string { return "SELECT 1" + strings.Repeat("+0", n) },
		"not":   func(n int) string { return "SELECT " + strings.Repeat("NOT ", n/2*2) + "1" },
		"union": func(n int) string { return "SELECT 1" + strings.Repeat(" UNION SELECT 1", n) },
	} {
		if name == "or" { // go-mysql-server plans the others in more than quadratic time
			c.is("1", nest(parse.MaxDepth-around))
		}
		c.fails(1436, nest(parse.MaxDepth+2))
		c.fails(1436, nest(parse.MaxDepth+2)+" LIMIT ?", 1)
		c.fails(1436, "CREATE PROCEDURE p() BEGIN SELECT 1; "+nest(parse.MaxDepth+2)+"; END")
	}
	c.exec("SET @deep = CONCAT('SELECT 1', REPEAT('+1', 10000))")
	c.fails(1436, "PREPARE deep FROM @deep")

	parentheses := func(n int) string { return "SELECT " + strings.Repeat("(", n) + "1" + strings.Repeat(")", n) }
	c.is("1", parentheses(199))
	c.fails(1064, parentheses(201))
}

func TestLengthLimitsRefuseBeforeParsing(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	s, err := f.NewSession("test")
	require.NoError(t, err)
	for _, text := range []string{"SELECT 1" + strings.Repeat("+1", 8<<20), "SELECT 1 IN (1" + strings.Repeat(",1", parse.MaxTokens) + ")"} {
		require.Less(t, allocated(func() { _, err = s.Run(t.Context(), text, nil) }), uint64(3*len(text)))
		require.ErrorContains(t, err, "errno 3170")
	}
}

func TestExecutionTimeLimit(t *testing.T) {
	f := serve(t, Options{Medium: index.Memory, MaxExecutionTime: 50 * time.Millisecond}, ServerOptions{})
	c := f.connect()
	c.fill("t", 1000)
	const endless = "COUNT(*) FROM t a, t b, t c, t d WHERE a.v + b.v + c.v + d.v < 0"
	c.fails(3024, "SELECT "+endless)
	c.fails(3024, "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500) SELECT COUNT(*) FROM n a, n b, n c, n d")
	c.exec("UPDATE t SET v = SLEEP(0.1) WHERE id = 1") // only queries are limited
	c.exec("SET max_execution_time = 60000")
	c.is("0", "SELECT SLEEP(0.1)")
	c.fails(3024, "SELECT /*+ MAX_EXECUTION_TIME(20) */ "+endless)
	c.is("1000", "SELECT COUNT(*) FROM t")
}

func TestStringFunctionsStayWithinThePacketLimit(t *testing.T) {
	c := serve(t, Options{Medium: index.Memory, MaxPacket: 4096}, ServerOptions{}).connect()
	for _, call := range []string{"REPEAT('a', %d)", "SPACE(%d)", "LPAD('a', %d, 'b')", "RPAD('a', %d, 'b')", "REPLACE('ab', 'a', SPACE(%d - 1))"} {
		c.is("4096", "SELECT LENGTH("+fmt.Sprintf(call, 4096)+")")
		c.is("NULL", "SELECT "+fmt.Sprintf(call, 4097))
		require.Contains(t, c.get("SHOW WARNINGS"), "1301")
		c.is("NULL", "SELECT "+fmt.Sprintf(call, 1<<40))
	}
	c.is("POLYGON((0 0,1 1,1 0,0 0))", "SELECT ST_AsText(ST_GeomFromWKB(ST_AsWKB(ST_GeomFromText('POLYGON((0 0,1 1,1 0,0 0))'))))")
	for _, start := range []string{"0102000000ffffffff", "0000000007ffffffff", "010300000001000000ffffffff"} {
		c.is("NULL", "SELECT ST_GeomFromWKB(CONCAT(UNHEX('"+start+"'), SPACE(100)))")
	}
	c.fails(1074, fmt.Sprintf("SELECT CAST('a' AS BINARY(%d))", limits.MaxCastSize+1))
}

// Decoding these bytes would ask for 96 GiB at once, and end the process.
func TestForgedGeometryIsNeverDecoded(t *testing.T) {
	c := serve(t, Options{Medium: index.Memory}, ServerOptions{}).connect()
	literal := "x'000000000102000000ffffffff" + strings.Repeat("00", 100) + "'"
	c.exec("CREATE TABLE shapes (id INT PRIMARY KEY, g GEOMETRY NOT NULL SRID 0, m MULTIPOINT, b BLOB, SPATIAL KEY (g))")
	c.exec("INSERT INTO shapes VALUES (1, CONCAT(UNHEX('00000000'), ST_AsWKB(ST_GeomFromText('LINESTRING(0 0,1 1)'))), NULL, " + literal + ")")
	c.exec("CREATE PROCEDURE p(g GEOMETRY) SELECT ST_AsText(g)")
	for _, statement := range []string{
		"INSERT INTO shapes (id, g) VALUES (2, %s)", "REPLACE INTO shapes (g, id) SELECT %s, 2", "UPDATE shapes SET g = %s", "UPDATE shapes SET m = %s",
		"INSERT INTO shapes (id, g) VALUES (1, POINT(1, 1)) ON DUPLICATE KEY UPDATE g = %s", "CALL p(%s)",
	} {
		for _, forged := range []string{"CONCAT(UNHEX('000000000102000000ffffffff'), SPACE(100))", literal} {
			c.fails(1416, fmt.Sprintf(statement, forged))
		}
	}
	for _, statement := range []string{
		"CREATE TABLE d (g GEOMETRY DEFAULT %s)", "ALTER TABLE shapes ALTER g SET DEFAULT %s", "SELECT id FROM shapes WHERE g = %s",
	} {
		c.fails(1416, fmt.Sprintf(statement, literal))
	}
	for _, statement := range []string{
		"CREATE TABLE d (b BLOB, g GEOMETRY AS (b))", "ALTER TABLE shapes ADD z GEOMETRY DEFAULT (b)", "ALTER TABLE shapes ALTER g SET DEFAULT (SPACE(9))",
		"ALTER TABLE shapes MODIFY b GEOMETRY", "SELECT COALESCE(m, b) FROM shapes", "SELECT LAG(g, 1, b) OVER () FROM shapes",
		"WITH RECURSIVE r (x, n) AS (SELECT g, 1 FROM shapes UNION ALL SELECT b, n + 1 FROM r, shapes WHERE n < 2) SELECT * FROM r",
	} {
		c.fails(1235, statement)
	}
	c.exec("ALTER TABLE shapes ADD z GEOMETRY DEFAULT (POINT(1, 2))")
	c.is("LINESTRING(0 0,1 1)", "SELECT ST_AsText(COALESCE(g, z)) FROM shapes WHERE ST_Intersects(g, POINT(0, 0))")
}

func TestHeapLimit(t *testing.T) {
	runtime.GC()
	c := serve(t, Options{Medium: index.Memory, MaxHeap: heapInUse() + 64<<20}, ServerOptions{}).connect()
	c.fill("t", 1000)
	const sorted = "SELECT a.v, b.v, REPEAT('x', 1000 + c.v) AS wide FROM t a, t b, t c %s ORDER BY wide, a.v + b.v"
	require.NotEmpty(t, c.get(fmt.Sprintf(sorted, "WHERE a.id < 2 AND b.id < 2")))
	c.fails(1041, fmt.Sprintf(sorted, ""))
	c.is("1000", "SELECT COUNT(*) FROM t")
}

func TestRecursionEndsInAnError(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("CREATE TABLE a (x INT)", "CREATE TABLE b (x INT)", "CREATE VIEW v AS SELECT 1 AS x", "CREATE VIEW w AS SELECT x FROM v")
	c.exec("CREATE PROCEDURE down(n INT) BEGIN IF n > 1 THEN CALL down(n - 1); END IF; END", "CALL down(32)")
	for _, script := range [][]string{
		{"CREATE PROCEDURE ping() CALL pong()", "CREATE PROCEDURE pong() CALL ping()", "CALL ping()"},
		{"CREATE OR REPLACE VIEW v AS SELECT x FROM w", "SELECT * FROM v"},
		{"CREATE TRIGGER ab AFTER INSERT ON a FOR EACH ROW INSERT INTO b VALUES (1)",
			"CREATE TRIGGER ba AFTER INSERT ON b FOR EACH ROW INSERT INTO a VALUES (1)", "INSERT INTO a VALUES (1)"},
		{"CREATE TABLE c (x INT)", "CREATE PROCEDURE again() INSERT INTO c VALUES (1)",
			"CREATE TRIGGER cc AFTER INSERT ON c FOR EACH ROW CALL again()", "INSERT INTO c VALUES (1)"},
		{"WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT COUNT(*) FROM n"},
		{"SELECT JSON_DEPTH(CONCAT(REPEAT('[', 1000000), REPEAT(']', 1000000)))"},
	} {
		var err error
		for i := 0; i < len(script) && err == nil; i++ {
			_, err = c.try(script[i])
		}
		var e *mysql.MySQLError
		require.ErrorAs(t, err, &e, script[0])
		require.Contains(t, []uint16{1436, 1442, 3141, 3636}, e.Number, "%s: %.200v", script[0], e)
		c.is("1", "SELECT 1")
	}
}
