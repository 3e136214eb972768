package mend

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/stretchr/testify/require"
)

// Any text can be respelled, and every place in the result maps back into it.
func FuzzRespell(f *testing.F) {
	for _, seed := range []string{
		`SELECT a & ~b.c, STD(x), N'a\_' LIKE BINARY CONCAT(?) /*!100100 x */`, "ALTER TABLE t ADD (", "CREATE TABLE t (LIKE",
		"DO", "x LIKE ?", "STD(", "STD(a", "/*!", "'\\", "DELETE FROM a.b AS c WHERE", "CREATE INDEX ON", "USE INDEX FOR",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		misread(text)
		d := newDraft(text)
		if d.respell() != nil {
			return
		}
		respelled := d.respelled()
		for place := range len(respelled) {
			require.LessOrEqual(t, d.original(place), d.original(place+1))
		}
		require.LessOrEqual(t, d.original(len(respelled)), len(text))
	})
}

// Any two values, quoted as a spreadsheet does, come back; any bytes end in an error or io.EOF.
func FuzzRecords(f *testing.F) {
	f.Add("a,\"b\"\r\n", "\\N")
	f.Add("\"a\"\r", "\"")
	f.Fuzz(func(t *testing.T, a, b string) {
		reader := func(file, escape string) *recordReader {
			return newRecordReader(bufio.NewReader(strings.NewReader(file)),
				&plan.LoadData{FieldsTerminatedBy: ",", FieldsEnclosedBy: `"`, FieldsEscapedBy: escape, LinesTerminatedBy: "\r\n"})
		}
		quote := func(s string) string { return `"` + strings.ReplaceAll(s, `"`, `""`) + `"` }
		r := reader(quote(a)+","+quote(b)+"\r\n", "")
		require.NoError(t, r.next(false))
		require.Len(t, r.fields, 2)
		require.Equal(t, []string{a, b}, []string{string(r.fields[0].text), string(r.fields[1].text)})
		require.Equal(t, io.EOF, r.next(false))

		for r = reader(a+b, `\`); r.next(false) == nil; {
			require.LessOrEqual(t, r.records, len(a+b))
		}
	})
}
