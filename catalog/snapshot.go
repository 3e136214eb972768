package catalog

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/txn"
)

// snapshot is the whole schema at one moment. It is immutable, and shares with
// its predecessor all that did not change. Its maps go by lower-case names.
type snapshot struct {
	version   uint64
	databases map[string]*contents

	once       sync.Once
	references map[schema.Key][]sql.ForeignKeyConstraint // by parent table
}

// contents is one database.
type contents struct {
	record  *schema.Database
	objects map[schema.Kind]map[string]object
}

// object is a record and, for a table, what is derived from it.
type object struct {
	record schema.Record
	table  *definition
}

// change sets an object, or removes it if it has no record.
type change struct {
	key schema.Key
	object
}

func loadSnapshot(m *txn.Manager) (*snapshot, error) {
	t := m.NewTxn()
	defer t.Close()
	var changes []change
	var c txn.Cursor
	databases := map[string]bool{}
	for c.Open(context.Background(), t, m.Main(), schema.Records(), txn.Read{}); c.Next(); {
		key, err := schema.ParseKey(c.Key())
		if err != nil {
			return nil, err
		}
		o, err := loadObject(m, key, c.Value())
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", key.Database, key.Name, err)
		}
		if key.Kind == schema.KindDatabase {
			databases[key.Database] = true
		} else if !databases[key.Database] {
			return nil, fmt.Errorf("%w: %s.%s has no database", index.ErrCorrupt, key.Database, key.Name)
		}
		changes = append(changes, change{key, o})
	}
	return (&snapshot{databases: map[string]*contents{}}).with(changes), c.Err()
}

func loadObject(m *txn.Manager, key schema.Key, stored []byte) (o object, err error) {
	if o.record, err = schema.Decode(key.Kind, stored); err != nil {
		return o, err
	}
	if spec, ok := o.record.(*schema.Table); ok {
		o.table, err = newDefinition(m, spec, false)
	}
	return o, err
}

// with returns s after the changes.
func (s *snapshot) with(changes []change) *snapshot {
	next := &snapshot{version: s.version, databases: maps.Clone(s.databases)}
	copied := map[schema.Key]bool{} // the maps that next already has to itself
	for _, c := range changes {
		// An event's record changes at each run, and no plan depends on it.
		if c.key.Kind != schema.KindEvent {
			next.version = s.version + 1
		}
		db := contents{objects: map[schema.Kind]map[string]object{}}
		if old := next.databases[c.key.Database]; old != nil {
			db.record = old.record
			maps.Copy(db.objects, old.objects)
		}
		group := schema.Key{Kind: c.key.Kind, Database: c.key.Database}
		if c.key.Kind == schema.KindDatabase {
			db.record, _ = c.record.(*schema.Database)
		} else {
			if !copied[group] || db.objects[c.key.Kind] == nil {
				own := make(map[string]object, len(db.objects[c.key.Kind])+1)
				maps.Copy(own, db.objects[c.key.Kind])
				db.objects[c.key.Kind], copied[group] = own, true
			}
			if db.objects[c.key.Kind][c.key.Name] = c.object; c.record == nil {
				delete(db.objects[c.key.Kind], c.key.Name)
			}
		}
		if next.databases[c.key.Database] = &db; db.record == nil {
			delete(next.databases, c.key.Database)
		}
	}
	return next
}

// get returns the zero object if there is none. It does not find databases.
func (s *snapshot) get(key schema.Key) object {
	if db := s.databases[key.Database]; db != nil {
		return db.objects[key.Kind][key.Name]
	}
	return object{}
}

// list returns a database's objects of one kind, by name.
func (s *snapshot) list(kind schema.Kind, database string) []object {
	db := s.databases[schema.NewKey(kind, database, "").Database]
	if db == nil || len(db.objects[kind]) == 0 {
		return nil
	}
	objects := make([]object, 0, len(db.objects[kind]))
	for _, name := range slices.Sorted(maps.Keys(db.objects[kind])) {
		objects = append(objects, db.objects[kind][name])
	}
	return objects
}

// tables returns every table, by database and name.
func (s *snapshot) tables() []*definition {
	var all []*definition
	for _, name := range slices.Sorted(maps.Keys(s.databases)) {
		for _, o := range s.list(schema.KindTable, name) {
			all = append(all, o.table)
		}
	}
	return all
}

// referencing returns the foreign keys whose parent is the table.
func (s *snapshot) referencing(parent schema.Key) []sql.ForeignKeyConstraint {
	s.once.Do(func() {
		s.references = map[schema.Key][]sql.ForeignKeyConstraint{}
		for _, t := range s.tables() {
			for _, fk := range t.foreignKeys {
				key := tableKey(fk.ParentDatabase, fk.ParentTable)
				s.references[key] = append(s.references[key], fk)
			}
		}
		for _, fks := range s.references {
			sortForeignKeys(fks)
		}
	})
	return s.references[parent]
}

func tableKey(database, name string) schema.Key {
	return schema.NewKey(schema.KindTable, database, name)
}
