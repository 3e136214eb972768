package engine

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/backup"
	"github.com/inclldb/incll/internal/folder"
)

// BackupStatement asks a server for the bytes of [Engine.Backup], which come as
// rows of one BLOB. It needs SELECT and RELOAD on *.*. The server writes no file.
const BackupStatement = "BACKUP DATA"

// Backup writes to w the whole database as of one instant, accounts included,
// for [Restore]. Statements go on meanwhile, but for DDL, which waits.
func (e *Engine) Backup(ctx context.Context, w io.Writer) error {
	return backup.Write(ctx, e.manager, w)
}

// Restore makes a database in dir, which must be missing or empty, from the bytes
// of a backup. The folder appears only once the copy is whole and durable.
// progress, which may be nil, is told the bytes copied so far.
func Restore(r io.Reader, dir string, progress func(done, total int64)) error {
	return folder.Create(dir, func(spare string) error {
		const memory = 256 << 20 // so that the copy may be larger than RAM
		store, err := index.Open(spare, index.Options{MemoryLimit: memory})
		if err != nil {
			return err
		}
		return errors.Join(backup.Read(r, store, progress), store.Close())
	})
}

func isBackup(text string) bool {
	return len(text) == len(BackupStatement) && strings.EqualFold(text, BackupStatement)
}

// backup is the statement, which KILL and the process list know like any other.
func (s *Session) backup(w io.Writer) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.enter(context.Background(), BackupStatement); err != nil {
		return err
	}
	defer s.finish(&err)
	if !s.q.accounts.Allows(s.ctx, sql.PrivilegeType_Select, sql.PrivilegeType_Reload) {
		return errNeedsPrivilege("SELECT and RELOAD")
	}
	return s.e.Backup(s.ctx, w)
}

func (c *client) sendBackup(s *Session, send mysql.ResultSpoolFn) error {
	w := &rowWriter{send: send}
	err := s.backup(w)
	if err != nil && w.sent {
		return c.failResult(err)
	}
	return err
}

// rowWriter sends bytes as rows.
type rowWriter struct {
	send mysql.ResultSpoolFn
	sent bool
}

func (w *rowWriter) Write(p []byte) (int, error) {
	const maxRow = 1 << 20
	r := sqltypes.Result{Fields: []*querypb.Field{{Name: "backup", Type: sqltypes.Blob, Charset: mysql.CharacterSetBinary, ColumnLength: maxRow}}}
	for part := range slices.Chunk(p, maxRow) {
		r.Rows = append(r.Rows, []sqltypes.Value{sqltypes.MakeTrusted(sqltypes.Blob, part)})
	}
	w.sent = true
	return len(p), w.send(&r, false)
}
