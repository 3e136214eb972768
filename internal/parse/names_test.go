package parse

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/sqltext"
)

func readFile(t testing.TB, name string) string {
	text, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	return string(text)
}

// A place is a statement with § where a name can stand.
type place struct {
	text       string
	exceptions []string
}

func places(t testing.TB) (all []place) {
	for line := range strings.Lines(readFile(t, "places.txt")) {
		if text, exceptions, _ := strings.Cut(strings.TrimSpace(line), " -- not "); text != "" && text[0] != '#' {
			all = append(all, place{text, strings.Fields(exceptions)})
		}
	}
	return all
}

// freeWords returns the keywords that MySQL 8.0 does not reserve, as its manual
// lists them, and the words that are keywords to vitess alone.
func freeWords(t testing.TB) []string {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(readFile(t, "nonreserved.txt")) {
		require.False(t, sqltext.Reserved(word), word)
		words[word] = true
	}
	require.Greater(t, len(words), 450)
	for word := range vitessKeywords {
		if word != "" && word[0] != '_' && !sqltext.Reserved(word) { // _utf8 and its like introduce strings
			words[strings.ToLower(word)] = true
		}
	}
	return slices.Sorted(maps.Keys(words))
}

// A bare name must give the tree that vitess gives for the quoted one.
func TestNamesStandEverywhere(t *testing.T) {
	names := append(freeWords(t), "größe", "名前", "price$", "$a", "1st", "0xygen", "1e")
	for _, p := range places(t) {
		var failed []string
		for _, name := range names {
			if slices.Contains(p.exceptions, name) {
				continue
			}
			want, err := sqlparser.Parse(strings.ReplaceAll(p.text, "§", sqltext.QuoteName(name)))
			require.NoError(t, err, p.text)
			if got, err := parseUnder(sqltext.Mode{}, strings.ReplaceAll(p.text, "§", name)); err != nil || meaning(got) != meaning(want) {
				failed = append(failed, name)
			}
		}
		if failed != nil {
			t.Errorf("%s fails for %.300s", p.text, strings.Join(failed, " "))
		}
	}
}

func TestReservedWordsAreNoNames(t *testing.T) {
	for _, text := range []string{"SELECT a FROM t WHERE order = 1", "CREATE TABLE select (a INT)", "ALTER TABLE t CHANGE key k INT"} {
		_, err := parseUnder(sqltext.Mode{}, text)
		require.ErrorContains(t, err, "syntax error", text)
	}
	_, err := parseUnder(sqltext.Mode{}, "SELECT order.group FROM d.order")
	require.NoError(t, err, "but in a qualified name")
}

func TestManyKeywordsAsNames(t *testing.T) {
	_, err := parseUnder(sqltext.Mode{}, "UPDATE t SET copy = CASE"+strings.Repeat(" WHEN plan = 1 THEN off", 20_000)+" END")
	require.NoError(t, err)
}
