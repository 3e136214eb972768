package catalog

import (
	"maps"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// draft is the schema as one DDL statement has changed it so far. go-mysql-server
// runs such a statement as many calls, and only their sum may be published.
// The draft holds the exclusive lock of each object that it changes.
type draft struct {
	p *Provider
	s *client

	changes []change
	// temporary takes the place of the session's temporary tables.
	temporary map[schema.Key]*definition
	// successor leads from a definition to the one that replaced it.
	successor map[*definition]*definition
	// created holds the trees made for the draft, with their tables' counters.
	created treeSet
	// autoValues holds the counters to set, which may mean to lower them.
	autoValues map[*txn.Counter]uint64

	// cached is base after the first applied changes.
	base, cached *snapshot
	applied      int
}

func draftOf(ctx *sql.Context) *draft {
	if ctx != nil {
		if s, ok := ownClient(ctx); ok {
			return s.draft
		}
	}
	return nil
}

// edit runs f on the draft of the running DDL statement. Called from anywhere
// else, as by the event scheduler, f gets a draft and a commit of its own.
func (p *Provider) edit(ctx *sql.Context, f func(*draft) error) error {
	s, err := clientOf(ctx)
	if err != nil {
		return err
	}
	alone := s.Idle() && !s.InTransaction()
	err = s.drafting(ctx, func() error {
		if s.draft == nil {
			s.draft = &draft{
				p: p, s: s, temporary: map[schema.Key]*definition{}, successor: map[*definition]*definition{},
				created: treeSet{}, autoValues: map[*txn.Counter]uint64{},
			}
			maps.Copy(s.draft.temporary, s.temporary)
		}
		return f(s.draft)
	})
	if alone && !s.defining {
		s.Abort() // gives up the locks; a draft that succeeded is committed already
	}
	return sqlerr.FromStorage(err)
}

// drafting runs f, and then commits or discards the draft that f may have begun.
// Inside another such call it only runs f.
func (s *client) drafting(ctx *sql.Context, f func() error) error {
	if s.defining {
		return f()
	}
	s.defining = true
	defer func() {
		if s.draft != nil {
			s.discardTrees(s.draft.created)
		}
		s.defining, s.defaultCollation, s.draft = false, false, nil
	}()
	if err := f(); err != nil || s.draft == nil {
		return err
	}
	return s.draft.commit(ctx)
}

// view returns the latest schema with the draft's changes.
func (d *draft) view() *snapshot {
	if latest := d.p.current.Load(); latest != d.base {
		d.base, d.cached, d.applied = latest, latest, 0
	}
	if d.applied < len(d.changes) {
		d.cached, d.applied = d.cached.with(d.changes[d.applied:]), len(d.changes)
	}
	return d.cached
}

// lock keeps other sessions from an object, and its database in being.
func (d *draft) lock(ctx *sql.Context, key schema.Key) error {
	name := key.Name
	switch key.Kind {
	case schema.KindDatabase, schema.KindTable, schema.KindView:
	default: // these kinds each have names of their own
		name = "\x00" + string(rune(key.Kind)) + name
	}
	if _, err := d.s.AlterTable(ctx, session.LockName(key.Database, name)); err != nil {
		return err
	}
	if key.Kind != schema.KindDatabase && d.view().databases[key.Database] == nil {
		return sql.ErrDatabaseNotFound.New(key.Database)
	}
	return nil
}

// lockDatabase locks a database and all that it holds, and lists the latter.
func (d *draft) lockDatabase(ctx *sql.Context, name string) (keys []schema.Key, err error) {
	own := schema.NewKey(schema.KindDatabase, name, "")
	if err := d.lock(ctx, own); err != nil {
		return nil, err
	}
	db := d.view().databases[own.Database]
	if db == nil {
		return nil, nil
	}
	for kind, objects := range db.objects {
		for _, name := range slices.Sorted(maps.Keys(objects)) {
			key := schema.Key{Kind: kind, Database: own.Database, Name: name}
			if err := d.lock(ctx, key); err != nil {
				return nil, err
			}
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func (d *draft) put(key schema.Key, record schema.Record) {
	d.changes = append(d.changes, change{key, object{record: record}})
}

func (d *draft) remove(key schema.Key) { d.put(key, nil) }

// lockTable locks t, and returns its latest definition.
func (d *draft) lockTable(ctx *sql.Context, t *definition) (*definition, error) {
	if t = d.latest(t); t.Temporary() {
		return t, nil
	}
	if err := d.lock(ctx, t.key); err != nil {
		return nil, err
	}
	current := d.view().get(t.key).table
	if current == nil {
		return nil, sql.ErrTableNotFound.New(t.Spec.Name)
	}
	if current != t {
		d.successor[t] = current
	}
	return current, nil
}

func (d *draft) latest(t *definition) *definition {
	for d.successor[t] != nil {
		t = d.successor[t]
	}
	return t
}

// bind makes a definition of spec, with an empty tree for each index that lacks one.
func (d *draft) bind(spec *schema.Table, temporary bool) (*definition, error) {
	if err := checkColumns(spec); err != nil {
		return nil, err
	}
	for _, ix := range spec.AllIndexes() {
		if ix.Tree == 0 && ix.HasTree() {
			tree, err := d.p.m.Store().CreateTree()
			if err != nil {
				return nil, err
			}
			ix.Tree, d.created[d.p.m.Tree(tree)] = tree.ID(), nil
		}
	}
	t, err := newDefinition(d.p.m, spec, temporary)
	if err == nil && d.isNew(t.Primary) {
		d.created[t.Primary.Tree] = t.Counters()
	}
	return t, err
}

func (d *draft) isNew(ix *table.Index) bool {
	_, ok := d.created[ix.Tree]
	return ok
}

// replace puts next in the place of old. Either may be nil.
func (d *draft) replace(old, next *definition) {
	if old != nil && next != nil {
		d.successor[old] = next
	}
	switch {
	case old != nil && old.Temporary():
		delete(d.temporary, old.key)
	case old != nil && (next == nil || next.key != old.key):
		d.remove(old.key)
	}
	switch {
	case next != nil && next.Temporary():
		d.temporary[next.key] = next
	case next != nil:
		d.changes = append(d.changes, change{next.key, object{next.Spec, next}})
	}
}

// treeSet holds trees, each with the counters that live and die with it.
type treeSet map[*txn.Tree][]*txn.Counter

func (set treeSet) add(t *definition) {
	if t != nil {
		for _, ix := range t.Secondary {
			set[ix.Tree] = nil
		}
		set[t.Primary.Tree] = t.Counters()
	}
}

// commit makes the draft the schema. It leaves in d.created the trees that are of no use.
func (d *draft) commit(ctx *sql.Context) error {
	before, after := treeSet{}, treeSet{}
	for key, t := range d.temporary {
		if after.add(t); t != d.s.temporary[key] {
			if _, err := t.rules(ctx); err != nil {
				return err
			}
		}
	}
	if len(d.changes) > 0 {
		if err := d.store(ctx); err != nil {
			return err
		}
	}
	for _, t := range d.s.temporary {
		before.add(t)
	}
	for tree := range after {
		delete(d.created, tree)
		delete(before, tree)
	}
	d.s.temporary = d.temporary
	d.s.retire(before)
	return nil
}

// store commits the changes that outlast the session.
func (d *draft) store(ctx *sql.Context) error {
	t, published := d.s.Txn(), d.p.current.Load()
	final := map[schema.Key]object{}
	for _, c := range d.changes {
		final[c.key] = c.object
	}
	before, after := treeSet{}, treeSet{}
	for key, o := range final {
		old := published.get(key).table
		if err := checkAutoKey(old, o.table); err != nil {
			return err
		}
		before.add(old)
		after.add(o.table)
		if err := d.storeObject(ctx, t, key, o); err != nil {
			return err
		}
	}
	for tree := range after {
		if _, ok := before[tree]; !ok {
			t.Keep(tree)
		}
	}
	for tree, counters := range before {
		if _, ok := after[tree]; ok {
			continue
		}
		t.Drop(tree)
		for _, c := range counters {
			if err := t.DropCounter(ctx, c); err != nil {
				return err
			}
		}
	}
	t.OnInstall(func() {
		d.p.publish(d.changes)
		for tree := range after {
			delete(d.created, tree)
		}
	})
	return t.Flush(ctx)
}

func (d *draft) storeObject(ctx *sql.Context, t *txn.Txn, key schema.Key, o object) error {
	if o.record == nil {
		return t.Delete(ctx, d.p.m.Main(), key.Bytes())
	}
	if o.table != nil {
		// A table whose expressions cannot be read back could not be used again.
		if _, err := o.table.rules(ctx); err != nil {
			return err
		}
		value, set := d.autoValues[o.table.Auto]
		if d.isNew(o.table.Primary) {
			value, set = o.table.Auto.Load(), o.table.AutoColumn >= 0
		}
		if set {
			if err := t.SetCounter(ctx, o.table.Auto, value); err != nil {
				return err
			}
		}
	}
	stored, err := schema.Encode(o.record)
	if err != nil {
		return err
	}
	return t.Put(ctx, d.p.m.Main(), key.Bytes(), stored)
}
