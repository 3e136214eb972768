package session

import (
	"context"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// control runs n if it is a statement about transactions or table locks.
func (s *Session) control(ctx *sql.Context, n sql.Node) (handled bool, err error) {
	switch n := n.(type) {
	case *plan.StartTransaction:
		if n.TransChar == sql.ReadOnly {
			return true, s.begin(ctx, characteristics{access: readOnly})
		}
		return true, s.Begin(ctx)
	case *plan.Commit:
		return true, s.Commit(ctx)
	case *plan.Rollback:
		s.Abort()
		return true, nil
	case *plan.LockTables:
		return true, s.lockTables(ctx, n)
	case *plan.UnlockTables:
		return true, s.unlockTables(ctx)
	case *transactionControl:
		return true, n.run(ctx, s)
	}
	return false, nil
}

// transactionControl is a statement whose options vitess's grammar drops
// or refuses. It is both the parsed statement and its plan.
type transactionControl struct {
	verb string // start, commit, rollback or set
	characteristics
	snapshot, chain, release bool
}

func (c *transactionControl) run(ctx *sql.Context, s *Session) error {
	switch {
	case c.release:
		return mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "RELEASE is not supported: end the transaction, then disconnect")
	case c.verb == "set":
		if s.open {
			return errTransactionInProgress()
		}
		s.next = s.next.with(c.characteristics)
		return nil
	case c.verb == "start":
		if err := s.begin(ctx, c.characteristics); err != nil || !c.snapshot || s.current.level != repeatableRead {
			return err
		}
		return s.txn.TakeSnapshot()
	}
	s.Txn()
	chained := s.current
	if c.verb == "rollback" {
		s.Abort()
	}
	return s.begin(ctx, chained)
}

// RowIter implements sql.ExecSourceRel. A Session runs the statement before it
// gets here, and the parser makes none for other sessions.
func (c *transactionControl) RowIter(_ *sql.Context, _ sql.Row) (sql.RowIter, error) {
	return nil, sql.ErrUnsupportedFeature.New(c.String())
}

func (c *transactionControl) String() string {
	return strings.ToUpper(c.verb) + " with transaction options"
}
func (c *transactionControl) Resolved() bool       { return true }
func (c *transactionControl) IsReadOnly() bool     { return true }
func (c *transactionControl) Children() []sql.Node { return nil }

func (c *transactionControl) Schema(*sql.Context) sql.Schema {
	if c.verb == "set" {
		return types.OkResultSchema
	}
	return nil
}

func (c *transactionControl) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return plan.NillaryWithChildren(c, children...)
}

// WithResolvedChildren implements ast.Injectable.
func (c *transactionControl) WithResolvedChildren(context.Context, []any) (any, error) { return c, nil }

// readTransactionControl reads a statement that needs a transactionControl.
func readTransactionControl(s *parse.Statement) error {
	const longest = 14 // words
	if !s.Match(0, "START|SET TRANSACTION") && !s.Match(0, "COMMIT|ROLLBACK _") || s.Len() > longest {
		return nil
	}
	if ctx := s.SQLContext(); ctx != nil {
		if _, ours := ctx.Session.(*Session); !ours {
			return nil
		}
	}
	words := make([]string, s.Len())
	for i := range words {
		words[i] = strings.ToLower(s.Token(i).Text)
	}
	if c, ok := controlOf(strings.TrimSuffix(strings.Join(words, " "), " ;")); ok {
		s.Tree = ast.InjectedStatement{Statement: c, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
	}
	return nil
}

func controlOf(words string) (*transactionControl, bool) {
	verb, rest, _ := strings.Cut(words, " ")
	c := &transactionControl{verb: verb}
	switch verb {
	case "commit", "rollback":
		rest = strings.TrimPrefix(rest, "work ")
		c.chain = rest == "and chain" || rest == "and chain no release"
		c.release = rest == "release" || rest == "and no chain release"
		return c, c.chain || c.release
	case "start", "set":
		list, ok := strings.CutPrefix(rest, "transaction ")
		if !ok {
			return nil, false
		}
		for option := range strings.SplitSeq(list, " , ") {
			if !c.addOption(option) {
				return nil, false
			}
		}
		return c, verb == "set" || c.snapshot || c.access == readWrite
	}
	return nil, false
}

func (c *transactionControl) addOption(option string) bool {
	switch {
	case option == "read only" && c.access == 0:
		c.access = readOnly
	case option == "read write" && c.access == 0:
		c.access = readWrite
	case option == "with consistent snapshot" && c.verb == "start":
		c.snapshot = true
	case c.verb == "set" && c.level == 0:
		for level := readUncommitted; level <= serializable; level++ {
			if option == "isolation level "+strings.ToLower(strings.ReplaceAll(isolationNames[level], "-", " ")) {
				c.level = level
			}
		}
		return c.level != 0
	default:
		return false
	}
	return true
}
