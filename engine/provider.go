package engine

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
)

// withFunctions puts functions ahead of go-mysql-server's, which only a provider
// can. It passes on each optional interface that go-mysql-server asks of a provider.
type withFunctions struct {
	sql.DatabaseProvider
	functions map[string]sql.Function
}

var (
	_ sql.FunctionProvider                = withFunctions{}
	_ sql.CollatedDatabaseProvider        = withFunctions{}
	_ sql.ExternalStoredProcedureProvider = withFunctions{}
)

func addFunctions(p sql.DatabaseProvider, functions map[string]sql.Function) sql.DatabaseProvider {
	if tables, ok := p.(sql.TableFunctionProvider); ok {
		return withTableFunctions{withFunctions{p, functions}, tables}
	}
	return withFunctions{p, functions}
}

func (p withFunctions) Function(ctx *sql.Context, schema, name string) (sql.Function, bool) {
	if inner, ok := p.DatabaseProvider.(sql.FunctionProvider); ok {
		if f, ok := inner.Function(ctx, schema, name); ok {
			return f, true
		}
	}
	f, ok := p.functions[strings.ToLower(name)]
	return f, ok
}

func (p withFunctions) CreateDatabase(ctx *sql.Context, name string) error {
	if inner, ok := p.DatabaseProvider.(sql.MutableDatabaseProvider); ok {
		return inner.CreateDatabase(ctx, name)
	}
	return sql.ErrImmutableDatabaseProvider.New()
}

func (p withFunctions) CreateCollatedDatabase(ctx *sql.Context, name string, collation sql.CollationID) error {
	if inner, ok := p.DatabaseProvider.(sql.CollatedDatabaseProvider); ok {
		return inner.CreateCollatedDatabase(ctx, name, collation)
	}
	if err := p.CreateDatabase(ctx, name); err != nil {
		return err
	}
	db, err := p.Database(ctx, name)
	if collated, ok := db.(sql.CollatedDatabase); ok {
		return collated.SetCollation(ctx, collation)
	}
	return err
}

func (p withFunctions) DropDatabase(ctx *sql.Context, name string) error {
	if inner, ok := p.DatabaseProvider.(sql.MutableDatabaseProvider); ok {
		return inner.DropDatabase(ctx, name)
	}
	return sql.ErrImmutableDatabaseProvider.New()
}

func (p withFunctions) ExternalStoredProcedure(ctx *sql.Context, name string, parameters int) (*sql.ExternalStoredProcedureDetails, error) {
	if inner, ok := p.DatabaseProvider.(sql.ExternalStoredProcedureProvider); ok {
		return inner.ExternalStoredProcedure(ctx, name, parameters)
	}
	return nil, nil
}

func (p withFunctions) ExternalStoredProcedures(ctx *sql.Context, name string) ([]sql.ExternalStoredProcedureDetails, error) {
	if inner, ok := p.DatabaseProvider.(sql.ExternalStoredProcedureProvider); ok {
		return inner.ExternalStoredProcedures(ctx, name)
	}
	return nil, nil
}

// withTableFunctions is withFunctions around a provider that has table functions.
type withTableFunctions struct {
	withFunctions
	sql.TableFunctionProvider
}

func (p withTableFunctions) WithTableFunctions(functions ...sql.TableFunction) (sql.TableFunctionProvider, error) {
	changed, err := p.TableFunctionProvider.WithTableFunctions(functions...)
	if err != nil {
		return nil, err
	}
	return withTableFunctions{withFunctions{changed.(sql.DatabaseProvider), p.functions}, changed}, nil
}
