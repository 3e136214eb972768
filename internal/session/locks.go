package session

import (
	"maps"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/txn"
)

// Metadata locks. A transaction holds a table's name IntentShared once it has
// read it and IntentExclusive once it has written or locked rows in it. DDL
// and LOCK TABLES … WRITE take the name Exclusive; LOCK TABLES … READ, and DDL
// that only reads the table, take it Shared.

const lockNameSeparator = "\x00"

// LockName returns the name under which a table is locked. The table "" stands
// for the database itself.
func LockName(db, table string) string {
	return strings.ToLower(db) + lockNameSeparator + strings.ToLower(table)
}

func tableOfLockName(name string) string {
	_, table, _ := strings.Cut(name, lockNameSeparator)
	return table
}

// ResolveTable is called before a table's definition is looked up. It waits
// for DDL on the table, and keeps new DDL away until the statement ends.
// Lookups outside planning, such as information_schema's, lock nothing.
func (s *Session) ResolveTable(ctx *sql.Context, name string) error {
	st := &s.statement
	if st.phase != planning && st.phase != compiled && !s.substatement {
		return nil
	}
	t := st.find(name)
	if t == nil {
		st.resolved = append(st.resolved, resolvedTable{name: name, idle: s.txn.NameMode(name) == 0, aside: true})
		t = &st.resolved[len(st.resolved)-1]
	}
	if t.aside = t.aside && st.inPassing(name); t.aside {
		t.busy = t.busy || !s.txn.TryLockName(ctx, name, lock.IntentShared)
		return nil
	}
	t.busy = false
	return sqlerr.FromStorage(s.txn.LockName(ctx, name, lock.IntentShared))
}

func (st *statement) find(name string) *resolvedTable {
	for i := range st.resolved {
		if st.resolved[i].name == name {
			return &st.resolved[i]
		}
	}
	return nil
}

// use locks name for the rest of the transaction.
func (s *Session) use(ctx *sql.Context, name string, mode lock.Mode) error {
	if t := s.statement.find(name); t != nil {
		if t.busy {
			return sqlerr.FromStorage(txn.ErrTreeTooNew)
		}
		t.idle = false
	}
	return sqlerr.FromStorage(s.Txn().LockName(ctx, name, mode))
}

// OpenTable takes a compiled statement's metadata lock on a table.
func (s *Session) OpenTable(ctx *sql.Context, name string, write bool) error {
	if err := s.checkTableLock(name, write); err != nil {
		return err
	}
	if write {
		_, err := s.WriteTable(ctx, name)
		return err
	}
	return s.use(ctx, name, lock.IntentShared)
}

// ReadTable returns the way for the running statement to read a table.
func (s *Session) ReadTable(ctx *sql.Context, name string) (*txn.Txn, txn.Read, error) {
	if s.statement.phase == running && s.statement.defines {
		return s.readForDDL(ctx, name)
	}
	r := s.Read(s.intent(name))
	mode := lock.IntentShared
	if r.Lock == txn.ForUpdate {
		mode = lock.IntentExclusive
	}
	return s.txn, r, s.use(ctx, name, mode)
}

// readForDDL keeps writers from the whole table, which is cheaper than locking
// each row and makes a checked constraint stay true.
func (s *Session) readForDDL(ctx *sql.Context, name string) (*txn.Txn, txn.Read, error) {
	return s.txn, txn.Read{Lock: txn.Latest}, s.use(ctx, name, lock.Shared)
}

// ReferenceTable returns the way to read a table for a foreign key: its latest
// rows, the statement's own included, locked so that the answer stays true.
func (s *Session) ReferenceTable(ctx *sql.Context, name string) (*txn.Txn, txn.Read, error) {
	if s.statement.phase == running && s.statement.defines {
		return s.readForDDL(ctx, name)
	}
	return s.txn, txn.Read{Lock: txn.ForShare}, s.use(ctx, name, lock.IntentShared)
}

// WriteTable returns the transaction in which to write a table's rows.
func (s *Session) WriteTable(ctx *sql.Context, name string) (*txn.Txn, error) {
	if err := s.checkWritable(); err != nil {
		return nil, err
	}
	return s.txn, s.use(ctx, name, lock.IntentExclusive)
}

// AlterTable locks a table, or a database, against every other session, and
// returns the transaction in which to change its definition.
func (s *Session) AlterTable(ctx *sql.Context, name string) (*txn.Txn, error) {
	if err := s.checkWritable(); err != nil {
		return nil, err
	}
	if write, locked := s.lockedTables[name]; locked && !write {
		return nil, errLockedForRead(tableOfLockName(name))
	}
	if err := s.txn.LockTreeSet(ctx); err != nil {
		return nil, sqlerr.FromStorage(err)
	}
	if table := tableOfLockName(name); table != "" {
		if err := s.use(ctx, strings.TrimSuffix(name, table), lock.IntentExclusive); err != nil {
			return nil, err
		}
	}
	return s.txn, s.use(ctx, name, lock.Exclusive)
}

func (s *Session) checkWritable() error {
	if s.statement.phase == planning {
		return errNoHooks
	}
	if s.Txn(); s.current.access == readOnly {
		return errReadOnlyTransaction()
	}
	return nil
}

// lockTables is LOCK TABLES.
func (s *Session) lockTables(ctx *sql.Context, n *plan.LockTables) error {
	tables := map[string]bool{}
	for _, l := range n.Locks {
		s.eachTable(ctx, l.Table, func(name string) { tables[name] = tables[name] || l.Write })
	}
	s.forgetTableLocks()
	if err := s.Commit(ctx); err != nil {
		return err
	}
	// In one order, two of these cannot deadlock.
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		mode := lock.Shared
		if tables[name] {
			mode = lock.Exclusive
		}
		if err := s.txn.LockName(ctx, name, mode); err != nil {
			s.Abort()
			return sqlerr.FromStorage(err)
		}
	}
	s.txn.PinNames()
	s.lockedTables = tables
	return nil
}

// unlockTables is UNLOCK TABLES.
func (s *Session) unlockTables(ctx *sql.Context) error {
	if s.lockedTables == nil {
		return nil
	}
	s.forgetTableLocks()
	return s.Commit(ctx)
}

// forgetTableLocks leaves the locks of LOCK TABLES to end with the transaction.
func (s *Session) forgetTableLocks() {
	s.lockedTables = nil
	s.txn.UnpinNames()
}

func (s *Session) checkTableLock(name string, write bool) error {
	if s.lockedTables == nil {
		return nil
	}
	forWrite, locked := s.lockedTables[name]
	if !locked {
		return errNotLocked(tableOfLockName(name))
	}
	if write && !forWrite {
		return errLockedForRead(tableOfLockName(name))
	}
	return nil
}

// checkTableLocks refuses a statement that names a table outside LOCK TABLES.
// The tables that its triggers and foreign keys reach are locked as it runs.
func (s *Session) checkTableLocks(ctx *sql.Context, root sql.Node) (err error) {
	if s.lockedTables == nil || !readsOrWritesRows(root) {
		return nil
	}
	written := WrittenTables(ctx, root)
	s.eachTable(ctx, root, func(name string) {
		if err == nil {
			err = s.checkTableLock(name, slices.Contains(written, tableOfLockName(name)))
		}
	})
	return err
}

// eachTable visits the lock names of the tables in a plan that have them.
func (s *Session) eachTable(ctx *sql.Context, root sql.Node, visit func(name string)) {
	eachTableNode(ctx, root, func(n sql.TableNode) {
		if db := n.Database(); db != nil && !isTemporaryNode(n) {
			if name := LockName(db.Name(), n.Name()); s.statement.find(name) != nil {
				visit(name)
			}
		}
	})
}

func isTemporaryNode(n sql.Node) bool {
	node, ok := n.(sql.TableNode)
	if !ok {
		return false
	}
	table, ok := node.UnderlyingTable().(sql.TemporaryTable)
	return ok && table.IsTemporary()
}
