package engine

import (
	"errors"

	"github.com/dolthub/go-mysql-server/eventscheduler"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/inclldb/incll/engine/internal/account"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
)

// startEvents starts go-mysql-server's scheduler. The engine runs the events'
// bodies itself, since the scheduler would log their failures to the process's logger.
func (e *Engine) startEvents(q *sqlEngine) (err error) {
	const pollSeconds = 1
	newContext := func() (*sql.Context, error) {
		return sql.NewContext(q.running, sql.WithSession(e.newCatalogSession(q, account.Embedded, e.nextID()))), nil
	}
	run := func(ctx *sql.Context, database, definition, user, host string) error {
		ctx.SetCurrentDatabase(database)
		ctx.SetClient(sql.Client{User: user, Address: host})
		defer func() {
			if p := recover(); p != nil {
				e.logPanic(p, ctx.ID(), definition, sqltext.Mode{})
			}
		}()
		if err := e.runEvent(ctx, q, definition); err != nil && ctx.Err() == nil {
			// The error's text could hold values.
			e.log.Warn("an event failed", "database", database, "error_number", sqlerr.Number(err), "statement", redact(definition, sqltext.Mode{}))
		}
		return nil // the end of the session undoes what is unfinished
	}
	q.EventScheduler, err = eventscheduler.InitEventScheduler(q.Analyzer, q.BackgroundThreads, newContext, eventscheduler.SchedulerOn, run, pollSeconds)
	return err
}

// runEvent runs the body of a CREATE EVENT, which does not parse alone if it is a block.
func (e *Engine) runEvent(ctx *sql.Context, q *sqlEngine, definition string) error {
	db, err := e.provider.Database(ctx, ctx.GetCurrentDatabase())
	if err != nil {
		return err
	}
	events, _, err := db.(sql.EventDatabase).GetEvents(ctx)
	if err != nil {
		return err
	}
	for _, event := range events {
		if event.CreateEventStatement() == definition {
			ctx.Session.(*session.Session).NoteStoredText(definition, event.SqlMode)
		}
	}
	analyzed, err := q.AnalyzeQuery(ctx, definition)
	if err != nil {
		return err
	}
	var body sql.Node
	transform.InspectWithOpaque(ctx, analyzed, func(_ *sql.Context, n sql.Node) bool {
		if create, ok := n.(*plan.CreateEvent); ok {
			body = create.DefinitionNode
		}
		return body == nil
	})
	if body == nil {
		return errors.New("the event's definition is no CREATE EVENT")
	}
	rows, err := q.Analyzer.ExecBuilder.Build(ctx, body, nil)
	if err == nil {
		rows, _, err = rowexec.FinalizeIters(ctx, body, nil, rows)
	}
	if err == nil {
		_, err = sql.RowIterToRows(ctx, rows)
	}
	return err
}
