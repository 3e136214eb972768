package schema

import (
	"reflect"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/testkit/sqlgen"
)

// storedTable is version 1 of the format, which must be read for ever.
const storedTable = "\x01" + `{"database":"d","name":"T","collation":"utf8mb4_0900_ai_ci","comment":{"bytes":"/w=="},` +
	`"columns":[{"name":"a","type":{"name":"decimal","length":5,"scale":2},"nullable":true,"default":"1.5"}],` +
	`"primary":{"name":"PRIMARY","kind":"unique","tree":2},` +
	`"indexes":[{"name":"k","kind":"plain","parts":[{"column":"a"}],"tree":3}]}`

func TestStoredForm(t *testing.T) {
	want := &Table{
		Database: "d", Name: "T", Collation: "utf8mb4_0900_ai_ci", Comment: "\xff",
		Columns: []Column{{Name: "a", Type: Type{Name: "decimal", Length: 5, Scale: 2}, Nullable: true, Default: "1.5"}},
		Primary: Index{Name: "PRIMARY", Kind: Unique, Tree: 2},
		Indexes: []Index{{Name: "k", Kind: Plain, Parts: []Part{{Column: "a"}}, Tree: 3}},
	}
	if got, err := Decode(KindTable, []byte(storedTable)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("decoded %+v, %v", got, err)
	}
	if got, err := Encode(want); err != nil || string(got) != storedTable {
		t.Errorf("encoded %s, %v", got, err)
	}
	if got := NewKey(KindTable, "D", "T").Bytes(); string(got) != "std\x00t" {
		t.Errorf("the key is %q", got)
	}
	if _, err := Decode(KindTable, []byte("\x02{}")); err == nil {
		t.Error("a later version was accepted")
	}
}

func TestTypesRoundTrip(t *testing.T) {
	for _, want := range sqlgen.Types() {
		described, err := TypeOf(want, sql.Collation_Default)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := described.SQL(); err != nil || !got.Equals(want) {
			t.Errorf("%s came back as %v, %v", want, got, err)
		}
	}
}

// FuzzDecode checks that no stored bytes panic, and that what is read can be written.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("std\x00t"), []byte(storedTable))
	f.Add([]byte("sed\x00e"), []byte("\x01"+`{"name":"e","body":"DO 1","at":"2030-01-01T00:00:00Z"}`))
	f.Fuzz(func(t *testing.T, storedKey, stored []byte) {
		key, err := ParseKey(storedKey)
		if err != nil {
			return
		}
		if string(key.Bytes()) != string(storedKey) {
			t.Errorf("key %q came back as %q", storedKey, key.Bytes())
		}
		record, err := Decode(key.Kind, stored)
		if table, ok := record.(*Table); ok && err == nil {
			for _, c := range table.Columns {
				if typ, err := c.Type.SQL(); err == nil && typ == nil {
					t.Errorf("%+v is neither a type nor an error", c.Type)
				}
			}
			if _, err := Encode(table); err != nil {
				t.Error(err)
			}
		}
	})
}
