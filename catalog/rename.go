package catalog

import (
	"cmp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/sqltext"
)

// renameTables runs a RENAME in one of our databases, and returns nil for another's.
func renameTables(ctx *sql.Context, n *plan.RenameTable) (sql.RowIter, error) {
	current, ours := ownDatabase(n.Db)
	if !ours {
		return nil, nil
	}
	s, err := clientOf(ctx)
	if err != nil {
		return nil, err
	}
	renames, err := s.Renames(n)
	if err != nil {
		return nil, err
	}
	named := func(name string) (database, error) {
		db, err := current.p.Database(ctx, cmp.Or(name, current.name))
		own, _ := db.(database)
		return own, err
	}
	for _, r := range renames {
		from, err := named(r.FromDatabase)
		if err != nil {
			return nil, err
		}
		to, err := named(r.ToDatabase)
		if err != nil {
			return nil, err
		}
		oldName, newName := r.From, r.To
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
	// The table's name, which may be qualified, lies between the first ON and FOR.
	text, mode := string(trigger.Statement), sqltext.ModeOf(trigger.SQLMode)
	var name []sqltext.Token
	on := false
	for t := range sqltext.Code(text, mode) {
		if on && t.Is("FOR") {
			break
		}
		if on {
			name = append(name, t)
		}
		on = on || t.Is("ON")
	}
	if len(name) == 0 || !strings.EqualFold(name[len(name)-1].Value(mode), oldName) {
		return false
	}
	trigger.Statement = schema.Text(text[:name[0].Start] + sqltext.QuoteName(newName) + text[name[len(name)-1].End():])
	return true
}
