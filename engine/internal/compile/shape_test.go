package compile

import (
	"strings"
	"testing"

	"github.com/dolthub/vitess/go/sqltypes"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"
)

var shapes = []struct {
	statement, shape string // no shape if it is declined
	values           int
}{
	{"/* x */ SELECT a1, 2 FROM t WHERE a=-5 AND b - 1 = 'it''s' ORDER BY 2 LIMIT 3;", "SELECT a1, 2 FROM t WHERE a=? AND b - ? = ? ORDER BY 2 LIMIT ?", 4},
	{"select `a'1` from t where a between -1 and 1e3 and j->'$.a' = x'00'", "select `a'1` from t where a between ? and ? and j->'$.a' = ?", 3},
	{"UPDATE t SET a = CAST(1.5 AS DECIMAL(6,2)), b = NOW(6), c = NULL", "UPDATE t SET a = CAST(? AS DECIMAL(6,2)), b = NOW(6), c = NULL", 1},
	{"INSERT t (a) VALUES (1,NULL), (0x01,_binary 'b') ON DUPLICATE KEY UPDATE a = VALUES(a) + 1", "INSERT t (a) VALUES(?,?) ON DUPLICATE KEY UPDATE a = VALUES(a) + ?", 5},
	{"INSERT t VALUES (1),(2),(DEFAULT),(3)", "INSERT t VALUES(?),(?),(DEFAULT),(?)", 3},
	{"INSERT t SET value = 5 - -3", "INSERT t SET value = ? - ?", 2},
	{"start transaction", "start transaction", 0},
	{"SELECT a FROM t // it's\nWHERE a = 1--2 -- AND 0", "SELECT a FROM t  WHERE a = ?-?", 2},
	{statement: "START TRANSACTION READ ONLY"},
	{statement: "ROLLBACK TO s"},
	{statement: "SELECT a FROM t; SELECT 1"},
	{statement: "SELECT a FROM t WHERE a = ?"},
	{statement: "SELECT a FROM t WHERE a = @v"},
	{statement: "SELECT a FROM t /*! WHERE 0 */"},
	{statement: "SELECT /*+ hint */ a FROM t"},
	{statement: "SELECT a FROM t WHERE a = 'open"},
	{statement: "SELECT a FROM t WHERE a = 0b1"},
	{statement: "SELECT a FROM t WHERE a = 99999999999999999999"},
	{statement: "SELECT a FROM t WHERE a IN (1" + strings.Repeat(",1", maxShapeSize) + ")"},
	{statement: "SHOW TABLES"},
	{statement: ""},
}

func TestShapes(t *testing.T) {
	for _, c := range shapes {
		var s shape
		require.Equal(t, c.shape != "", s.read(c.statement, nil), c.statement)
		if c.shape != "" {
			require.Equal(t, c.shape, string(s.text))
			require.Len(t, s.values, c.values, c.statement)
		}
	}
}

// FuzzShape holds the reader to the parser's view: a shape has a question mark
// for each of its first values, and its strings are the statement's.
func FuzzShape(f *testing.F) {
	for _, c := range shapes {
		f.Add(c.statement[:min(len(c.statement), 200)])
	}
	f.Add("SELECT''")
	f.Fuzz(func(t *testing.T, statement string) {
		var s shape
		if !s.read(statement, nil) && !s.read(statement, []sqltypes.Value{sqltypes.NewInt64(1)}) {
			return
		}
		if !parses(string(s.text)) {
			return
		}
		tokens := func(text string, kind int) (all []string) {
			tokenizer := ast.NewStringTokenizer(text)
			for id, token := tokenizer.Scan(); id != 0 && id != ast.LEX_ERROR; id, token = tokenizer.Scan() {
				if id == kind {
					all = append(all, string(token))
				}
			}
			return all
		}
		require.Len(t, tokens(string(s.text), ast.VALUE_ARG), len(s.firstValues()))
		written := tokens(statement, ast.STRING)
		for _, v := range s.values {
			if v.kind == kindString {
				require.Contains(t, written, v.s)
			}
		}
	})
}

// parses counts a panic of vitess's parser as a refusal, as the engine does.
func parses(text string) (ok bool) {
	defer func() { _ = recover() }()
	_, err := ast.Parse(text)
	return err == nil
}
