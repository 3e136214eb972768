package catalog

import (
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer/analyzererrors"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/session"
)

// database is a name. Each call finds what the schema then holds under it.
type database struct {
	p    *Provider
	name string
}

var (
	_ sql.TableCreator           = database{}
	_ sql.IndexedTableCreator    = database{}
	_ sql.TemporaryTableCreator  = database{}
	_ sql.TemporaryTableDatabase = database{}
	_ sql.TableDropper           = database{}
	_ sql.TableRenamer           = database{}
	_ sql.CollatedDatabase       = database{}
	_ sql.SchemaValidator        = database{}
)

// ownDatabase finds one of ours behind go-mysql-server's privilege checks.
func ownDatabase(db sql.Database) (database, bool) {
	if privileged, ok := db.(mysql_db.PrivilegedDatabase); ok {
		db = privileged.Unwrap()
	}
	own, ok := db.(database)
	return own, ok
}

// checkName refuses what MySQL does not take for the name of a database or table.
func checkName(name string) error {
	switch {
	case name == "" || strings.ContainsRune(name, 0) || !utf8.ValidString(name):
		return mysql.NewSQLError(mysql.ERWrongTableName, "42000", "Incorrect name %q", name)
	case utf8.RuneCountInString(name) > sql.MaxIdentifierLength:
		return mysql.NewSQLError(mysql.ERTooLongIdent, "42000", "Identifier name '%s' is too long", name)
	}
	return nil
}

func (db database) Name() string { return db.name }

func (db database) GetCollation(ctx *sql.Context) sql.CollationID {
	if c := db.p.view(ctx).databases[strings.ToLower(db.name)]; c != nil {
		if collation, err := schema.ParseCollation(c.record.Collation); err == nil {
			return collation
		}
	}
	return db.p.options.DefaultCollation
}

func (db database) SetCollation(ctx *sql.Context, collation sql.CollationID) error {
	return db.p.edit(ctx, func(d *draft) error {
		key := schema.NewKey(schema.KindDatabase, db.name, "")
		if err := d.lock(ctx, key); err != nil {
			return err
		}
		if !db.p.HasDatabase(ctx, db.name) {
			return sql.ErrDatabaseNotFound.New(db.name)
		}
		d.put(key, &schema.Database{Name: db.name, Collation: collation.Name()})
		return nil
	})
}

// temporaryTables returns the session's, as its draft has them.
func temporaryTables(ctx *sql.Context) map[schema.Key]*definition {
	if d := draftOf(ctx); d != nil {
		return d.temporary
	}
	if s, ok := ownClient(ctx); ok {
		return s.temporary
	}
	return nil
}

// find returns the table that a name means to the session, or nil.
func (db database) find(ctx *sql.Context, name string) (*definition, error) {
	key := tableKey(db.name, name)
	if t := temporaryTables(ctx)[key]; t != nil {
		return t, nil
	}
	s, ok := ownClient(ctx)
	if !ok { // any session may read definitions; only ours get at rows
		return db.p.view(ctx).get(key).table, nil
	}
	if s.listed != nil && s.isListing() {
		// A listing takes no locks, and would fail at a table dropped since it began.
		if t := s.listed.get(key).table; t != nil {
			return t, nil
		}
	}
	if err := s.ResolveTable(ctx, session.LockName(key.Database, key.Name)); err != nil {
		return nil, err
	}
	return db.p.view(ctx).get(key).table, nil
}

// isListing reports whether a lookup now can only be for a query about the schema.
func (s *client) isListing() bool {
	return s.Queries() && !s.defining
}

func (db database) GetTableInsensitive(ctx *sql.Context, name string) (sql.Table, bool, error) {
	t, err := db.find(ctx, name)
	if t == nil {
		return nil, false, err
	}
	return &handle{p: db.p, def: t}, true, nil
}

func (db database) GetTableNames(ctx *sql.Context) ([]string, error) {
	var names []string
	view := db.p.view(ctx)
	if s, ok := ownClient(ctx); ok && s.isListing() {
		s.listed = view
	}
	for _, o := range view.list(schema.KindTable, db.name) {
		if !isWordTable(o.table.Spec.Name) {
			names = append(names, o.table.Spec.Name)
		}
	}
	return names, nil
}

func (db database) GetAllTemporaryTables(ctx *sql.Context) ([]sql.Table, error) {
	var tables []sql.Table
	for key, t := range temporaryTables(ctx) {
		if strings.EqualFold(key.Database, db.name) {
			tables = append(tables, &handle{p: db.p, def: t})
		}
	}
	return tables, nil
}

func (db database) CreateTable(ctx *sql.Context, name string, s sql.PrimaryKeySchema, collation sql.CollationID, comment string) error {
	return db.CreateIndexedTable(ctx, name, s, sql.IndexDef{}, collation, comment)
}

func (db database) CreateIndexedTable(ctx *sql.Context, name string, s sql.PrimaryKeySchema, primary sql.IndexDef, collation sql.CollationID, comment string) error {
	return db.create(ctx, &schema.Table{Name: name, Comment: schema.Text(comment)}, s, primary.Columns, collation, false)
}

func (db database) CreateTemporaryTable(ctx *sql.Context, name string, s sql.PrimaryKeySchema, collation sql.CollationID) error {
	return db.create(ctx, &schema.Table{Name: name}, s, nil, collation, true)
}

func (db database) create(ctx *sql.Context, spec *schema.Table, s sql.PrimaryKeySchema, keyParts []sql.IndexColumn, collation sql.CollationID, temporary bool) error {
	if collation == sql.Collation_Unspecified {
		collation = db.GetCollation(ctx)
	}
	spec.Database, spec.Collation = db.name, collation.Name()
	for _, c := range s.Schema {
		column, err := columnSpec(ctx, c, collation)
		if err != nil {
			return err
		}
		spec.Columns = append(spec.Columns, column)
	}
	setPrimaryKey(spec, s, keyParts)
	return db.p.edit(ctx, func(d *draft) error {
		if err := db.claim(ctx, d, spec.Name, temporary); err != nil {
			return err
		}
		t, err := d.bind(spec, temporary)
		if err == nil {
			d.replace(nil, t)
		}
		return err
	})
}

// claim locks a name for a new table, and fails if it is taken.
func (db database) claim(ctx *sql.Context, d *draft, name string, temporary bool) error {
	if err := checkName(name); err != nil {
		return err
	}
	key := tableKey(db.name, name)
	taken := func() bool {
		if temporary {
			return d.temporary[key] != nil
		}
		return d.view().get(key).record != nil || d.view().get(schema.NewKey(schema.KindView, db.name, name)).record != nil
	}
	// CREATE TABLE IF NOT EXISTS should not wait for the users of a table that does.
	if !temporary && !taken() {
		if err := d.lock(ctx, key); err != nil {
			return err
		}
	}
	if taken() {
		return sql.ErrTableAlreadyExists.New(name)
	}
	return nil
}

// editTable runs f on the named table, locked.
func (db database) editTable(ctx *sql.Context, name string, f func(*draft, *definition) error) error {
	return db.p.edit(ctx, func(d *draft) error {
		t, err := db.find(ctx, name)
		if err != nil {
			return err
		}
		if t == nil {
			return sql.ErrTableNotFound.New(name)
		}
		if t, err = d.lockTable(ctx, t); err != nil {
			return err
		}
		return f(d, t)
	})
}

func (db database) DropTable(ctx *sql.Context, name string) error {
	if name == wordConfigTable {
		return nil // the database's other full-text indexes share it
	}
	return db.editTable(ctx, name, func(d *draft, t *definition) error {
		d.replace(t, nil)
		for _, ix := range t.Spec.Indexes {
			if err := db.dropWordTables(ctx, ix.Words); err != nil {
				return err
			}
		}
		return nil
	})
}

// ValidateSchema refuses a row whose declared size is over MySQL's limit. It
// counts each type at its least, so as to refuse nothing that MySQL accepts.
func (db database) ValidateSchema(columns sql.Schema) error {
	size := int64(0)
	for _, c := range columns.PhysicalSchema() {
		if text, ok := c.Type.(sql.StringType); ok && !types.IsTextBlob(text) {
			size += text.MaxByteLength()
		} else if f, err := rowcodec.NewField(c.Type); err == nil && (f.Kind == rowcodec.Int || f.Kind == rowcodec.Uint) {
			size += int64(f.Width)
		} else {
			size++
		}
	}
	if size > types.MaxRowLength {
		return analyzererrors.ErrInvalidRowLength.New(types.MaxRowLength, size)
	}
	return nil
}
