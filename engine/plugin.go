package engine

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqltext"
)

// Provider returns the engine's databases, for a go-mysql-server of your own.
// That server's analyzer must come from [NewAnalyzer] and its sessions
// from [Engine.SessionBuilder]; then transactions and locks work as they do
// here. Accounts, connections, global variables and events are that server's own business. Stop it
// before closing the engine.
func (e *Engine) Provider() *catalog.Provider { return e.provider }

// SessionBuilder returns the session builder for server.NewServer.
func (e *Engine) SessionBuilder() func(context.Context, *mysql.Conn, string) (sql.Session, error) {
	return func(ctx context.Context, c *mysql.Conn, address string) (sql.Session, error) {
		base, err := sql.BaseSessionFromConnection(ctx, c, address)
		if err != nil {
			return nil, err
		}
		s := e.provider.NewSession(base).(*session.Session)
		s.OnModeChange = func(mode sqltext.Mode) { announceMode(c, mode) }
		s.OnModeChange(s.Mode())
		return s, nil
	}
}
