package table

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/txn"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newTable returns (s VARBINARY PRIMARY KEY, n BIGINT, KEY (n)).
func newTable(t *testing.T) (*Table, *txn.Txn) {
	store := must(index.Open("", index.Options{Medium: index.Memory}))
	m := txn.NewManager(store, txn.Options{})
	tx := m.NewTxn()
	t.Cleanup(func() {
		tx.Close()
		m.Close()
		_, err := store.Check()
		if err := errors.Join(err, store.Close()); err != nil {
			t.Error(err)
		}
	})
	return must(Bind(m, &schema.Table{
		Columns: []schema.Column{{Name: "s", Type: schema.Type{Name: "varbinary", Length: 99, Collation: "binary"}}, {Name: "n", Type: schema.Type{Name: "bigint"}}},
		Primary: schema.Index{Kind: schema.Unique, Parts: []schema.Part{{Column: "s"}}, Tree: must(store.CreateTree()).ID()},
		Indexes: []schema.Index{{Kind: schema.Plain, Parts: []schema.Part{{Column: "n"}}, Tree: must(store.CreateTree()).ID()}},
	}, "t")), tx
}

// A load finds duplicates by sorting, so this tests the sort as well.
func TestLoadFindsEveryDuplicate(t *testing.T) {
	const rows = 3000
	for seed := range uint64(24) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			table, tx := newTable(t)
			l := NewLoader(tx.Worker(), table.Primary)
			if seed%2 == 0 {
				l.runBytes = 20 << 10
			}
			format := [...]string{"%05d", "a shared prefix %d", "%[2]d and then a long tie %[1]d"}[seed%3]
			numbers := random.Perm(rows)
			for i := 0; seed%8 >= 6 && i < rows; i++ {
				numbers[i] = i
			}
			duplicate := seed%4 != 0
			if duplicate {
				numbers[rows/2+random.IntN(rows/2)] = numbers[random.IntN(rows/2)]
			}
			var err error
			for i := 0; i < rows && err == nil; i++ {
				row := sql.Row{[]byte(fmt.Sprintf(format, numbers[i], numbers[i]%3)), random.Int64N(50) << random.IntN(57)}
				err = l.AddRow(t.Context(), must(table.Layout.Append(t.Context(), nil, row)))
			}
			if err == nil {
				err = l.Flush(t.Context())
			}
			if _, found := errors.AsType[*DuplicateError](err); found != duplicate || !found && err != nil {
				t.Fatalf("with a duplicate: %v; the load gave %v", duplicate, err)
			}
			if duplicate {
				return
			}
			if err := table.Secondary[0].Build(t.Context(), tx, func() {}); err != nil {
				t.Fatal(err)
			}
			if n, err := table.Check(t.Context(), tx); n != rows || err != nil {
				t.Errorf("Check found %d rows: %v", n, err)
			}
		})
	}
}
