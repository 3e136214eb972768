package sqltext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Each token is shown after a letter for its kind.
func TestTokens(t *testing.T) {
	const letters = "-wqsnbvpy!c<>f"
	for _, c := range []struct {
		text, want string
		mode       Mode
	}{
		{text: "größe$ 1st 0xygen 1e t.5e3 `a``b`", want: "w:größe$ w:1st w:0xygen w:1e w:t y:. w:5e3 q:`a``b`"},
		{text: "1 1.5e-3 .5 1.x 0x1F 0b01 THEN.5 x'1F' b'2' x'1", want: "n:1 n:1.5e-3 n:.5 n:1. w:x n:0x1F n:0b01 w:THEN n:.5 b:x'1F' !:b'2' !:x'1"},
		{text: `'a\'b' "c""d" 'e\\' '`, want: `s:'a\'b' s:"c""d" s:'e\\' !:'`},
		{text: `'a\' "b\"`, want: `s:'a\' q:"b\"`, mode: Mode{ANSIQuotes: true, NoBackslashEscapes: true}},
		{text: "@a.b @'c' @@global.`d` SET@e u@1.2.3.4 ? :f l:LOOP", want: "v:@a.b v:@'c' v:@@global.`d` w:SET v:@e w:u y:@ w:1.2.3.4 p:? p::f w:l y:: w:LOOP"},
		{text: "1--2<=>3->>4 6//*c*/2", want: "n:1 y:- y:- n:2 y:<=> n:3 y:->> n:4 n:6 y:/ c:/*c*/ n:2"},
		{text: "-- '\n#\"\n//`", want: "c:-- '\n c:#\"\n c://`"},
		{text: "/*!50003 '*/'*/ /*!90000 a*/ /*M!b*/ /*! c", want: "<:/*!50003 s:'*/' >:*/ f:/*!90000 a*/ f:/*M!b*/ <:/*! w:c !:"},
	} {
		var got []string
		l := NewLexer(c.text, c.mode)
		for token := l.Next(); token.Kind != End; token = l.Next() {
			got = append(got, string(letters[token.Kind])+":"+token.Text)
		}
		require.Equal(t, c.want, strings.Join(got, " "))
	}
}

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		`CREATE USER u IDENTIFIED BY 'a''b\'c' -- x`:       "CREATE USER u IDENTIFIED BY ?",
		"SELECT `a'b`, t1.c, 0x1F, 1.5e3, \"s\" /* p */\n": "SELECT `a'b`, t1.c, ?, ?, ?",
		"/*!80000 SET PASSWORD = 'x' */":                   "SET PASSWORD = ?",
		"ALTER USER u // it's\nIDENTIFIED BY 'secret'":     "ALTER USER u IDENTIFIED BY ?",
		"ALTER USER u IDENTIFIED BY 'never closed":         "ALTER USER u IDENTIFIED BY ?",
	} {
		require.Equal(t, want, Redact(text, Mode{}, 100))
	}
	require.Equal(t, "SELECT 'password'", HidePassword("SELECT 'password'", Mode{}))
	require.Equal(t, "create user ? identified by ?", HidePassword(`create user 'u\' identified by 'x'`, Mode{NoBackslashEscapes: true}))
}

func TestQuery(t *testing.T) {
	for text, want := range map[string]bool{
		"/* c */ (select 1)":                          true,
		"WITH a AS (SELECT 1) SELECT * FROM a":        true,
		"WITH a AS (SELECT 1) UPDATE t SET x = 1":     false,
		"INSERT /*+ MAX_EXECUTION_TIME(1) */ SELECT ": false,
	} {
		_, is := Query(text, Mode{})
		require.Equal(t, want, is, text)
	}
}

// Tokens cover all of a text but its blanks, and a value survives quoting.
func FuzzLexer(f *testing.F) {
	f.Add("SELECT /*+ a */ 'b\\', `c`, \"d -- e\n# f", false)
	f.Fuzz(func(t *testing.T, text string, flag bool) {
		mode := Mode{ANSIQuotes: flag, NoBackslashEscapes: flag}
		end, l := 0, NewLexer(text, mode)
		for token := l.Next(); token.Kind != End; token = l.Next() {
			require.Empty(t, strings.Trim(text[end:token.Start], " \t\r\n"))
			require.LessOrEqual(t, len(token.Value(mode)), len(token.Text))
			end = token.End()
		}
		require.Empty(t, strings.Trim(text[end:], " \t\r\n"))
		require.LessOrEqual(t, len(Redact(text, mode, 10)), 24)
		for _, quoted := range []string{QuoteName(text), QuoteString(text)} {
			l = NewLexer(quoted, Mode{})
			require.Equal(t, text, l.Next().Value(Mode{}))
		}
	})
}
