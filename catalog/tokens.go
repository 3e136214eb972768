package catalog

import (
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// tokens yields the words of text but for comments, each after its kind.
func tokens(text string, ansiQuotes bool) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		scanner := ast.NewStringTokenizer(text)
		if ansiQuotes {
			scanner = ast.NewStringTokenizerForAnsiQuotes(text)
		}
		for id, word := scanner.Scan(); id != 0 && id != ast.LEX_ERROR; id, word = scanner.Scan() {
			if id != ast.COMMENT && !yield(id, string(word)) {
				return
			}
		}
	}
}

// hasWords reports whether the running statement has these keywords in a row.
// It serves where the library's plan has lost a distinction.
func hasWords(ctx *sql.Context, words ...int) bool {
	var seen []int
	for id := range tokens(ctx.Query(), sql.LoadSqlMode(ctx).AnsiQuotes()) {
		if seen = append(seen, id); slices.Equal(seen[max(len(seen)-len(words), 0):], words) {
			return true
		}
	}
	return false
}
