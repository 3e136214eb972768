package schema

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/inclldb/incll/index"
)

const (
	keyPrefix = 's'
	version   = 1
)

// Kind is the kind of a record. Databases sort before what they hold.
type Kind byte

// The kinds, each with the type of its record.
const (
	KindDatabase  Kind = 'D' // Database
	KindEvent     Kind = 'e' // Event
	KindTrigger   Kind = 'g' // Program
	KindProcedure Kind = 'p' // Program
	KindTable     Kind = 't' // Table
	KindView      Kind = 'v' // Program
)

// Key names a record. Name is empty for a database.
type Key struct {
	Kind           Kind
	Database, Name string
}

// NewKey returns the key of an object, whatever the case of its names.
func NewKey(kind Kind, database, name string) Key {
	return Key{kind, strings.ToLower(database), strings.ToLower(name)}
}

// Records is the range of the main tree that holds the records.
func Records() index.Range {
	return index.Range{Start: []byte{keyPrefix}, End: []byte{keyPrefix + 1}}
}

// Bytes returns the key as it is stored.
func (k Key) Bytes() []byte {
	return append([]byte{keyPrefix, byte(k.Kind)}, k.Database+"\x00"+k.Name...)
}

// ParseKey is the inverse of Bytes.
func ParseKey(b []byte) (Key, error) {
	if len(b) > 2 && b[0] == keyPrefix {
		if database, name, ok := strings.Cut(string(b[2:]), "\x00"); ok {
			return Key{Kind(b[1]), database, name}, nil
		}
	}
	return Key{}, fmt.Errorf("%w: schema key %q", index.ErrCorrupt, b)
}

// Record is any of the stored types.
type Record interface{ record() }

func (*Database) record() {}
func (*Table) record()    {}
func (*Program) record()  {}
func (*Event) record()    {}

// Encode returns r as it is stored.
func Encode(r Record) ([]byte, error) {
	body, err := json.Marshal(r)
	return append([]byte{version}, body...), err
}

// Decode reads a record of the given kind.
func Decode(kind Kind, b []byte) (Record, error) {
	var r Record
	switch kind {
	case KindDatabase:
		r = new(Database)
	case KindTable:
		r = new(Table)
	case KindEvent:
		r = new(Event)
	case KindView, KindTrigger, KindProcedure:
		r = new(Program)
	}
	switch {
	case len(b) == 0:
		return nil, fmt.Errorf("%w: empty schema record", index.ErrCorrupt)
	case r == nil || b[0] != version:
		return nil, fmt.Errorf("a schema record of kind %q and version %d needs a newer incll", kind, b[0])
	}
	if err := json.Unmarshal(b[1:], r); err != nil {
		return nil, fmt.Errorf("%w: schema record: %w", index.ErrCorrupt, err)
	}
	return r, nil
}

// Text is a string that may hold any bytes, as SQL literals do. Where it is not
// UTF-8, which a JSON string would garble, it is stored as {"bytes": base64}.
type Text string

type rawText struct {
	Bytes []byte `json:"bytes"`
}

// MarshalJSON implements json.Marshaler.
func (t Text) MarshalJSON() ([]byte, error) {
	if utf8.ValidString(string(t)) {
		return json.Marshal(string(t))
	}
	return json.Marshal(rawText{[]byte(t)})
}

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(b []byte) error {
	if len(b) == 0 || b[0] != '{' {
		return json.Unmarshal(b, (*string)(t))
	}
	var raw rawText
	err := json.Unmarshal(b, &raw)
	*t = Text(raw.Bytes)
	return err
}
