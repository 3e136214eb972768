package mend

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/stretchr/testify/require"
)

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
