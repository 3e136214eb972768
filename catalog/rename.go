package catalog

import (
	"context"
	"regexp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/schema"
)

// renameParser carries the databases named in a RENAME past the library's binder,
// which drops them and would rename the current database's tables instead.
type renameParser struct{ sql.Parser }

func (p renameParser) ParseWithOptions(ctx context.Context, query string, delimiter rune, multi bool, options ast.ParserOptions) (ast.Statement, string, string, error) {
	stmt, parsed, rest, err := p.Parser.ParseWithOptions(ctx, query, delimiter, multi, options)
	qualifyRenames(ctx, stmt)
	return stmt, parsed, rest, err
}

func (p renameParser) ParseOneWithOptions(ctx context.Context, query string, options ast.ParserOptions) (ast.Statement, int, error) {
	stmt, end, err := p.Parser.ParseOneWithOptions(ctx, query, options)
	qualifyRenames(ctx, stmt)
	return stmt, end, err
}

func qualifyRenames(ctx context.Context, stmt ast.Statement) {
	if ctx, ok := ctx.(*sql.Context); ok && ctx != nil {
		if _, ours := ownClient(ctx); !ours {
			return
		}
	}
	switch stmt := stmt.(type) {
	case *ast.AlterTable:
		for _, clause := range stmt.Statements {
			qualifyRenames(ctx, clause)
		}
	case *ast.DDL:
		if stmt.Action != ast.RenameStr {
			return
		}
		for _, names := range []ast.TableNames{stmt.FromTables, stmt.ToTables} {
			for i, name := range names {
				if !name.DbQualifier.IsEmpty() {
					names[i].Name = ast.NewTableIdent(name.DbQualifier.String() + "\x00" + name.Name.String())
				}
			}
		}
	}
}

// renameTables runs a RENAME in one of our databases, and returns nil for another's.
func renameTables(ctx *sql.Context, n *plan.RenameTable) (sql.RowIter, error) {
	current, ours := ownDatabase(n.Db)
	if !ours {
		return nil, nil
	}
	split := func(name string) (database, string, error) {
		qualifier, name, qualified := strings.Cut(name, "\x00")
		if !qualified {
			return current, qualifier, nil
		}
		db, err := current.p.Database(ctx, qualifier)
		own, _ := db.(database)
		return own, name, err
	}
	for i := range n.OldNames {
		from, oldName, err := split(n.OldNames[i])
		if err != nil {
			return nil, err
		}
		to, newName, err := split(n.NewNames[i])
		if err != nil {
			return nil, err
		}
		if _, isView, _ := from.GetViewDefinition(ctx, oldName); !isView {
			err = from.moveTable(ctx, oldName, to, newName)
		} else if from != to {
			err = mysql.NewSQLError(1450, "HY000", "Changing schema from '%s' to '%s' is not allowed.", from.name, to.name)
		} else {
			_, err = n.RenameView(ctx, from, nil, oldName, newName)
		}
		if err != nil {
			return nil, err
		}
	}
	return sql.RowsToRowIter(sql.Row{types.NewOkResult(0)}), nil
}

func (db database) RenameTable(ctx *sql.Context, oldName, newName string) error {
	return db.moveTable(ctx, oldName, db, newName)
}

// moveTable renames a table, and with it what refers to it by name.
func (db database) moveTable(ctx *sql.Context, oldName string, to database, newName string) error {
	return db.editTable(ctx, oldName, func(d *draft, t *definition) error {
		if !t.Temporary() {
			if err := moveDependents(ctx, d, t, to, newName); err != nil {
				return err
			}
			t = d.latest(t)
		}
		if t.Spec.Name == newName || tableKey(to.name, newName) != t.key {
			if err := to.claim(ctx, d, newName, t.Temporary()); err != nil {
				return err
			}
		}
		spec := t.Spec.Clone()
		spec.Database, spec.Name = to.name, newName
		generated := t.Spec.Name + "_ibfk_"
		for i, fk := range spec.ForeignKeys {
			if len(fk.Name) > len(generated) && strings.EqualFold(fk.Name[:len(generated)], generated) {
				spec.ForeignKeys[i].Name = newName + fk.Name[len(t.Spec.Name):]
			}
		}
		next, err := d.bind(spec, t.Temporary())
		if err == nil {
			d.replace(t, next)
		}
		return err
	})
}

func moveDependents(ctx *sql.Context, d *draft, t *definition, to database, newName string) error {
	from := database{d.p, t.Spec.Database}
	for _, fk := range d.view().referencing(t.key) {
		fk.ParentDatabase, fk.ParentTable = to.name, newName
		child := &handle{p: d.p, def: d.view().get(tableKey(fk.Database, fk.Table)).table}
		if err := child.UpdateForeignKey(ctx, fk.Name, fk); err != nil {
			return err
		}
	}
	for _, o := range d.view().list(schema.KindTrigger, from.name) {
		trigger := *o.record.(*schema.Program)
		if !retarget(&trigger, t.Spec.Name, newName) {
			continue
		}
		if from != to {
			return mysql.NewSQLError(1435, "HY000", "Trigger in wrong schema")
		}
		key := schema.NewKey(schema.KindTrigger, from.name, trigger.Name)
		if err := d.lock(ctx, key); err != nil {
			return err
		}
		d.put(key, &trigger)
	}
	if from == to || !t.HasFullText() {
		return nil
	}
	for _, ix := range t.Spec.Indexes {
		for _, name := range wordTableNames(ix.Words) {
			if err := from.moveTable(ctx, name, to, name); err != nil {
				return err
			}
		}
	}
	return to.ensureWordConfig(ctx)
}

// retarget makes a trigger that is on the table oldName one on newName.
func retarget(trigger *schema.Program, oldName, newName string) bool {
	// A dump wraps the parts of the statement in version comments, in which the
	// tokenizer loses its place, so the name is found in the text itself.
	var name string
	on := false
	for id, word := range tokens(string(trigger.Statement), strings.Contains(trigger.SQLMode, "ANSI")) {
		if on && id == ast.FOR {
			break
		}
		on, name = on || id == ast.ON, word
	}
	place := triggerTable.FindStringSubmatchIndex(string(trigger.Statement))
	if !strings.EqualFold(name, oldName) || place == nil {
		return false
	}
	trigger.Statement = trigger.Statement[:place[2]] + schema.Text(" "+quoteName(newName)+" ") + trigger.Statement[place[3]:]
	return true
}

var triggerTable = regexp.MustCompile(`(?is)\b(?:before|after)\s+(?:insert|update|delete)\s+on(.+?)\bfor\s+each\s+row\b`)
