package main

import (
	"errors"
	"os"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/catalog"
)

// provider has incll's databases and one more, host.
type provider struct{ *catalog.Provider }

func (p provider) Database(ctx *sql.Context, name string) (sql.Database, error) {
	if strings.EqualFold(name, "host") {
		return host{}, nil
	}
	return p.Provider.Database(ctx, name)
}

func (p provider) HasDatabase(ctx *sql.Context, name string) bool {
	return strings.EqualFold(name, "host") || p.Provider.HasDatabase(ctx, name)
}

func (p provider) AllDatabases(ctx *sql.Context) []sql.Database {
	return append(p.Provider.AllDatabases(ctx), host{})
}

// host is a database with one table, process.
type host struct{}

func (host) Name() string                                 { return "host" }
func (host) GetTableNames(*sql.Context) ([]string, error) { return []string{"process"}, nil }

func (host) GetTableInsensitive(_ *sql.Context, name string) (sql.Table, bool, error) {
	return process{}, strings.EqualFold(name, "process"), nil
}

// With accounts on, go-mysql-server asks every database for its views.

func (host) AllViews(*sql.Context) ([]sql.ViewDefinition, error) { return nil, nil }
func (host) DropView(*sql.Context, string) error                 { return errors.ErrUnsupported }
func (host) CreateView(_ *sql.Context, _, _, _ string) error     { return errors.ErrUnsupported }

func (host) GetViewDefinition(*sql.Context, string) (sql.ViewDefinition, bool, error) {
	return sql.ViewDefinition{}, false, nil
}

// process is a table of one row, and its own only partition.
type process struct{}

func (process) Name() string               { return "process" }
func (process) String() string             { return "process" }
func (process) Key() []byte                { return nil }
func (process) Collation() sql.CollationID { return sql.Collation_Default }

func (process) Schema(*sql.Context) sql.Schema {
	return sql.Schema{{Name: "pid", Type: types.Int64, Source: "process", DatabaseSource: "host"}}
}

func (p process) Partitions(*sql.Context) (sql.PartitionIter, error) {
	return sql.PartitionsToPartitionIter(p), nil
}

func (process) PartitionRows(*sql.Context, sql.Partition) (sql.RowIter, error) {
	return sql.RowsToRowIter(sql.Row{int64(os.Getpid())}), nil
}
