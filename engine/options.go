package engine

import (
	"log/slog"
	"time"

	"github.com/inclldb/incll/index"
)

// The values that zero fields of [Options] stand for.
const (
	DefaultStatementCache = 4096
	DefaultMaxPacket      = 64 << 20
	DefaultMaxConnections = 1024
	DefaultMaxPrepared    = 16382
	DefaultLoginTimeout   = 10 * time.Second
)

// Options say how to open an engine. The zero value is the default.
type Options struct {
	// Medium index.Memory keeps nothing and needs no folder.
	Medium index.Medium
	// Durability is what sessions start with.
	Durability index.Durability
	// EpochLength, MaxSize, MemoryLimit and MustExist are those of [index.Options].
	EpochLength          time.Duration
	MaxSize, MemoryLimit int64
	MustExist            bool

	// MaxTransactionSize bounds the bytes of one transaction's writes and
	// locks. Zero means 2 GiB.
	MaxTransactionSize int64
	// MaxHeap, if not zero, has the oldest statement interrupted while the
	// process's live Go heap is larger.
	MaxHeap int64
	// StatementCache is the number of compiled statements kept. A negative
	// number turns compiling off.
	StatementCache int
	// FileDir is the one folder that LOAD_FILE, INTO OUTFILE and LOAD DATA
	// without LOCAL may use. Without it they are off.
	FileDir string

	// These are the starting values of max_allowed_packet, max_connections,
	// max_prepared_stmt_count, connect_timeout and max_execution_time. A value
	// stored by SET PERSIST comes first.
	MaxPacket, MaxConnections, MaxPrepared int
	LoginTimeout, MaxExecutionTime         time.Duration

	// SlowQueryTime, if not zero, has statements that take longer logged.
	SlowQueryTime time.Duration
	// Logger receives slow statements, failed events and logins, and faults. Nil discards them.
	Logger *slog.Logger
}

func (o Options) store() index.Options {
	return index.Options{
		Medium: o.Medium, Durability: o.Durability, EpochLength: o.EpochLength, MaxSize: o.MaxSize,
		MemoryLimit: o.MemoryLimit, MustExist: o.MustExist, Logger: o.Logger,
	}
}
