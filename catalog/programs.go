package catalog

import (
	"cmp"
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"gopkg.in/src-d/go-errors.v1"

	"github.com/inclldb/incll/internal/schema"
)

// Views, triggers, procedures and events are kept as their text, which go-mysql-server
// parses when it needs them.
var (
	_ sql.ViewDatabase            = database{}
	_ sql.TriggerDatabase         = database{}
	_ sql.StoredProcedureDatabase = database{}
	_ sql.QuiescableEventDatabase = database{}
)

// add stores a new object, or returns exists.
func (db database) add(ctx *sql.Context, kind schema.Kind, name string, record schema.Record, exists func() error) error {
	return db.p.edit(ctx, func(d *draft) error {
		key := schema.NewKey(kind, db.name, name)
		if err := d.lock(ctx, key); err != nil {
			return err
		}
		if d.view().get(key).record != nil {
			return exists()
		}
		if kind == schema.KindView && d.view().get(tableKey(db.name, name)).record != nil {
			return sql.ErrTableAlreadyExists.New(name)
		}
		d.put(key, record)
		return nil
	})
}

// drop removes an object, or returns missing with these arguments.
func (db database) drop(ctx *sql.Context, kind schema.Kind, name string, missing *errors.Kind, arguments ...any) error {
	return db.p.edit(ctx, func(d *draft) error {
		key := schema.NewKey(kind, db.name, name)
		// A dump's DROP VIEW IF EXISTS must not wait for a table of that name.
		if d.view().get(key).record != nil {
			if err := d.lock(ctx, key); err != nil {
				return err
			}
		}
		if d.view().get(key).record == nil {
			return missing.New(arguments...)
		}
		d.remove(key)
		return nil
	})
}

// lookUp returns the named object as go-mysql-server describes it.
func lookUp[R schema.Record, T any](ctx *sql.Context, db database, kind schema.Kind, name string, describe func(R) T) (found T, ok bool, err error) {
	record, ok := db.p.view(ctx).get(schema.NewKey(kind, db.name, name)).record.(R)
	if ok {
		found = describeTo(ctx, record, describe)
	}
	return found, ok, nil
}

// describeTo tells the session the sql_mode of a text that go-mysql-server is about to parse.
func describeTo[R schema.Record, T any](ctx *sql.Context, record R, describe func(R) T) T {
	if program, ok := schema.Record(record).(*schema.Program); ok {
		if s, ours := ownClient(ctx); ours {
			s.NoteStoredText(string(program.Statement), program.SQLMode)
		}
	}
	return describe(record)
}

func describeAll[R schema.Record, T any](ctx *sql.Context, objects []object, describe func(R) T) []T {
	all := make([]T, len(objects))
	for i, o := range objects {
		all[i] = describeTo(ctx, o.record.(R), describe)
	}
	return all
}

func describeView(v *schema.Program) sql.ViewDefinition {
	return sql.ViewDefinition{Name: v.Name, TextDefinition: string(v.Query), CreateViewStatement: string(v.Statement), SqlMode: v.SQLMode}
}

func (db database) CreateView(ctx *sql.Context, name, query, statement string) error {
	if err := checkName(name); err != nil {
		return err
	}
	view := &schema.Program{Name: name, Query: schema.Text(query), Statement: schema.Text(statement), SQLMode: sql.LoadSqlMode(ctx).String()}
	return db.add(ctx, schema.KindView, name, view, func() error { return sql.ErrExistingView.New(db.name, name) })
}

func (db database) DropView(ctx *sql.Context, name string) error {
	return db.drop(ctx, schema.KindView, name, sql.ErrViewDoesNotExist, db.name, name)
}

func (db database) GetViewDefinition(ctx *sql.Context, name string) (sql.ViewDefinition, bool, error) {
	return lookUp(ctx, db, schema.KindView, name, describeView)
}

func (db database) AllViews(ctx *sql.Context) ([]sql.ViewDefinition, error) {
	return describeAll(ctx, db.p.view(ctx).list(schema.KindView, db.name), describeView), nil
}

func triggerOrder(o object) int { return o.record.(*schema.Program).Order }

// GetTriggers lists them as they were made, which is the order in which they fire.
func (db database) GetTriggers(ctx *sql.Context) ([]sql.TriggerDefinition, error) {
	triggers := db.p.view(ctx).list(schema.KindTrigger, db.name)
	slices.SortStableFunc(triggers, func(a, b object) int { return cmp.Compare(triggerOrder(a), triggerOrder(b)) })
	return describeAll(ctx, triggers, func(t *schema.Program) sql.TriggerDefinition {
		return sql.TriggerDefinition{Name: t.Name, CreateStatement: string(t.Statement), CreatedAt: t.Created, SqlMode: t.SQLMode}
	}), nil
}

func (db database) CreateTrigger(ctx *sql.Context, t sql.TriggerDefinition) error {
	trigger := &schema.Program{Name: t.Name, Statement: schema.Text(t.CreateStatement), Created: t.CreatedAt.UTC(), SQLMode: t.SqlMode}
	for _, o := range db.p.view(ctx).list(schema.KindTrigger, db.name) {
		trigger.Order = max(trigger.Order, triggerOrder(o)+1)
	}
	return db.add(ctx, schema.KindTrigger, t.Name, trigger, errTriggerExists)
}

func (db database) DropTrigger(ctx *sql.Context, name string) error {
	return db.drop(ctx, schema.KindTrigger, name, sql.ErrTriggerDoesNotExist, name)
}

func describeProcedure(p *schema.Program) sql.StoredProcedureDetails {
	return sql.StoredProcedureDetails{Name: p.Name, CreateStatement: string(p.Statement), CreatedAt: p.Created, ModifiedAt: p.Modified, SqlMode: p.SQLMode}
}

func (db database) GetStoredProcedure(ctx *sql.Context, name string) (sql.StoredProcedureDetails, bool, error) {
	return lookUp(ctx, db, schema.KindProcedure, name, describeProcedure)
}

func (db database) GetStoredProcedures(ctx *sql.Context) ([]sql.StoredProcedureDetails, error) {
	return describeAll(ctx, db.p.view(ctx).list(schema.KindProcedure, db.name), describeProcedure), nil
}

func (db database) SaveStoredProcedure(ctx *sql.Context, p sql.StoredProcedureDetails) error {
	procedure := &schema.Program{Name: p.Name, Statement: schema.Text(p.CreateStatement), Created: p.CreatedAt.UTC(), Modified: p.ModifiedAt.UTC(), SQLMode: p.SqlMode}
	return db.add(ctx, schema.KindProcedure, p.Name, procedure, func() error { return sql.ErrStoredProcedureAlreadyExists.New(p.Name) })
}

func (db database) DropStoredProcedure(ctx *sql.Context, name string) error {
	return db.drop(ctx, schema.KindProcedure, name, sql.ErrStoredProcedureDoesNotExist, name)
}

func describeEvent(e *schema.Event) sql.EventDefinition {
	return sql.EventDefinition{
		Name: e.Name, EventBody: string(e.Body), Definer: e.Definer, Comment: string(e.Comment), SqlMode: e.SQLMode,
		TimezoneOffset: e.TimeZone, Status: e.Status, OnCompletionPreserve: e.Preserve, ExecuteEvery: e.Every,
		ExecuteAt: e.At, HasExecuteAt: !e.At.IsZero(), Starts: e.Starts, Ends: e.Ends, HasEnds: !e.Ends.IsZero(),
		CreatedAt: e.Created, LastAltered: e.Modified, LastExecuted: e.Executed,
	}
}

func (db database) GetEvent(ctx *sql.Context, name string) (sql.EventDefinition, bool, error) {
	return lookUp(ctx, db, schema.KindEvent, name, describeEvent)
}

func (db database) GetEvents(ctx *sql.Context) ([]sql.EventDefinition, any, error) {
	return describeAll(ctx, db.p.view(ctx).list(schema.KindEvent, db.name), describeEvent), nil, nil
}

// QuiescableEvents lets the scheduler sleep while there is no event.
func (db database) QuiescableEvents() bool { return true }

// NeedsToReloadEvents says no: events change only through the engine, which tells its scheduler.
func (db database) NeedsToReloadEvents(*sql.Context, any) (bool, error) { return false, nil }

func (db database) SaveEvent(ctx *sql.Context, e sql.EventDefinition) (enabled bool, err error) {
	event := &schema.Event{
		Name: e.Name, Body: schema.Text(e.EventBody), Definer: e.Definer, Comment: schema.Text(e.Comment), SQLMode: e.SqlMode,
		TimeZone: e.TimezoneOffset, Status: e.Status, Preserve: e.OnCompletionPreserve, Every: e.ExecuteEvery,
		Starts: e.Starts, Created: e.CreatedAt, Modified: e.LastAltered, Executed: e.LastExecuted,
	}
	if e.HasExecuteAt {
		event.At = e.ExecuteAt
	}
	if e.HasEnds {
		event.Ends = e.Ends
	}
	err = db.add(ctx, schema.KindEvent, e.Name, event, func() error { return sql.ErrEventAlreadyExists.New(e.Name) })
	return e.Status == sql.EventStatus_Enable.String(), err
}

func (db database) DropEvent(ctx *sql.Context, name string) error {
	return db.drop(ctx, schema.KindEvent, name, sql.ErrEventDoesNotExist, name)
}

func (db database) UpdateEvent(ctx *sql.Context, name string, e sql.EventDefinition) (enabled bool, err error) {
	err = db.p.edit(ctx, func(*draft) error {
		if err = db.DropEvent(ctx, name); err == nil {
			enabled, err = db.SaveEvent(ctx, e)
		}
		return err
	})
	return enabled, err
}

func (db database) UpdateLastExecuted(ctx *sql.Context, name string, when time.Time) error {
	return db.p.edit(ctx, func(d *draft) error {
		key := schema.NewKey(schema.KindEvent, db.name, name)
		if err := d.lock(ctx, key); err != nil {
			return err
		}
		old, ok := d.view().get(key).record.(*schema.Event)
		if !ok {
			return sql.ErrEventDoesNotExist.New(name)
		}
		event := *old
		event.Executed = when
		d.put(key, &event)
		return nil
	})
}
