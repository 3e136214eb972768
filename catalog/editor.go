package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// rowState is what a session's editors share.
type rowState struct {
	writer          table.Writer
	row, old, rowPK []byte

	// These last for one statement.
	finders      map[*txn.Tree]*rowFinder
	reservations map[*txn.Counter]*reservation
	// listed is the schema from which the statement last got a list of tables.
	listed *snapshot
	// compared names the tables whose old and new rows the plan being built will compare.
	compared []string
}

// maxKeptBuffer is the most that an idle session keeps of a large row's buffers.
const maxKeptBuffer = 1 << 20

func (r *rowState) resetRowState() {
	if r.finders, r.reservations, r.listed = nil, nil, nil; cap(r.row)+cap(r.old) > maxKeptBuffer {
		*r = rowState{}
	}
}

// editor writes a table's rows in the session's transaction. Each call is
// atomic; the session undoes a statement that fails.
type editor struct {
	*handle
	words sql.TableEditor // of the full-text indexes, once a row has needed it
	rules *rowRules
	mark  txn.Mark
}

var (
	_ sql.InsertableTable  = (*handle)(nil)
	_ sql.UpdatableTable   = (*handle)(nil)
	_ sql.DeletableTable   = (*handle)(nil)
	_ sql.ReplaceableTable = (*handle)(nil)
)

func (h *handle) editor() *editor {
	return &editor{handle: &handle{p: h.p, def: h.def, reference: true}}
}

func (h *handle) Inserter(*sql.Context) sql.RowInserter                 { return h.editor() }
func (h *handle) Updater(*sql.Context) sql.RowUpdater                   { return h.editor() }
func (h *handle) Deleter(*sql.Context) sql.RowDeleter                   { return h.editor() }
func (h *handle) Replacer(*sql.Context) sql.RowReplacer                 { return h.editor() }
func (h *handle) GetForeignKeyEditor(*sql.Context) sql.ForeignKeyEditor { return h.editor() }

// StatementBegin comes before each row of a statement with IGNORE.
func (e *editor) StatementBegin(ctx *sql.Context) {
	if s, err := clientOf(ctx); err == nil {
		e.mark = s.txn.Mark()
	}
}

// DiscardChanges undoes an ignored row, with what its cascades and triggers did.
func (e *editor) DiscardChanges(ctx *sql.Context, cause error) error {
	if _, ignored := cause.(sql.IgnorableError); ignored && e.mark != 0 {
		if s, err := clientOf(ctx); err == nil && s.txn.Err() == nil {
			s.txn.RollbackTo(e.mark)
		}
	}
	return nil
}

func (e *editor) StatementComplete(*sql.Context) error { return nil }
func (e *editor) Close(*sql.Context) error             { return nil }

func (e *editor) Insert(ctx *sql.Context, row sql.Row) error { return e.edit(ctx, nil, row) }
func (e *editor) Delete(ctx *sql.Context, row sql.Row) error { return e.edit(ctx, row, nil) }

func (e *editor) Update(ctx *sql.Context, old, row sql.Row) error { return e.edit(ctx, old, row) }

// edit turns the row old into row. Nil stands for none.
func (e *editor) edit(ctx *sql.Context, old, row sql.Row) error {
	s, err := clientOf(ctx)
	if err != nil {
		return err
	}
	t := e.current(ctx)
	if !t.Temporary() {
		if _, err := s.WriteTable(ctx, t.LockName); err != nil {
			return err
		}
	}
	if s.defining && old == nil && t.AutoColumn >= 0 && !isWordTable(t.Spec.Name) {
		if err := numberCopiedRow(ctx, t, row); err != nil {
			return err
		}
	}
	err = e.write(ctx, s, t, old, row)
	if duplicate, ok := err.(*table.DuplicateError); ok && t.Keyless() && s.DuplicateLock() == txn.ForUpdate {
		s.rowFinder(t).remember(duplicate.Key, duplicate.Row)
	}
	return sqlerr.FromStorage(err)
}

func (e *editor) write(ctx *sql.Context, s *client, t *definition, old, row sql.Row) (err error) {
	tx := s.Txn()
	var before, after []byte
	if old != nil {
		// go-mysql-server's copy of the row may be out of date, after a trigger or a
		// cascade, and the indexes follow the stored one.
		if found, err := s.locate(ctx, t, old); !found {
			return err
		}
		before = s.old
	}
	if row != nil {
		if err := e.complete(ctx, t, row); err != nil {
			return err
		}
		if s.row, err = t.Layout.Append(ctx, s.row[:0], row); err != nil {
			return err
		}
		after = s.row
	}
	mark := tx.Mark()
	switch {
	case old == nil:
		err = s.writer.Insert(ctx, tx, t.Table, after, s.DuplicateLock())
	case row == nil:
		err = s.writer.Delete(ctx, tx, t.Table, s.rowPK, before)
	default:
		err = s.writer.Update(ctx, tx, t.Table, s.rowPK, before, after, s.DuplicateLock())
	}
	if err == nil && t.HasFullText() {
		if err = e.writeWords(ctx, t, before, after); err != nil && tx.Err() == nil {
			tx.RollbackTo(mark)
		}
	}
	return err
}

// complete does for a row what go-mysql-server may not have. In a table with virtual
// columns it overlooks the checks, and an index on such a column must get the
// value that reads will compute, even after a trigger has changed the row.
func (e *editor) complete(ctx *sql.Context, t *definition, row sql.Row) (err error) {
	if t.columns.HasVirtualColumns() && len(row) == len(t.Spec.Columns) {
		if e.rules == nil {
			if e.rules, err = t.rules(ctx); err != nil {
				return err
			}
		}
		if err := e.rules.apply(ctx, row); err != nil {
			return err
		}
	}
	return checkNotNull(t, row)
}

// checkNotNull closes the paths on which go-mysql-server lets a NULL through.
func checkNotNull(t *definition, row sql.Row) error {
	for i, v := range row {
		if v == nil && i < len(t.Spec.Columns) && !t.Spec.Columns[i].Nullable {
			return sql.ErrInsertIntoNonNullableProvidedNull.New(t.Spec.Columns[i].Name)
		}
	}
	return nil
}

// locate locks the stored row that go-mysql-server has read as row, and leaves its
// key in s.rowPK and its bytes in s.old.
func (s *client) locate(ctx *sql.Context, t *definition, row sql.Row) (found bool, err error) {
	if t.Keyless() {
		s.rowPK, s.old, found, err = s.rowFinder(t).find(ctx, s.Txn(), row)
		return found, err
	}
	if s.rowPK, err = t.Primary.Key.AppendRow(ctx, s.rowPK[:0], row); err != nil {
		return false, err
	}
	s.old, found, err = s.Txn().Get(ctx, t.Primary.Tree, s.rowPK, s.old[:0], txn.Read{Lock: txn.ForUpdate})
	if found && err == nil {
		err = t.Layout.Check(s.old)
	}
	return found && err == nil, err
}
