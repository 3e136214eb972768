package parse

import (
	"context"
	"reflect"
	"strings"
	"testing"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/inclldb/incll/internal/sqltext"
)

// fragments are what the two tokenizers have most to disagree about.
var fragments = strings.Split(`' " `+"`"+` \ \\ \' '' // /* */ /*! /*!50003 /*!99999 /*!1 /*M! /*+ -- - # / * . .. @ @@ : := :: ? ; , ( ) < > = ! | & `+
	`0 1 0x 0b 1e 5 e E + x b N _binary a é $ _ NOT FOR ENFORCED VERSION BEGIN loop status SELECT global {`, " ")

func awkwardText(t *rapid.T) string {
	piece := rapid.OneOf(rapid.SampledFrom(fragments), rapid.SampledFrom(fragments), rapid.SampledFrom([]string{" ", " ", "\n", "\r", "\t", "\f", "\x00", "\x7f"}))
	return strings.Join(rapid.SliceOfN(piece, 0, 12).Draw(t, "pieces"), "")
}

func TestTokenizersAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 100 {
			tokenizersAgree(t, awkwardText(t), sqltext.Mode{ANSIQuotes: rapid.Bool().Draw(t, "ansi"), NoBackslashEscapes: rapid.Bool().Draw(t, "plain")})
		}
	})
}

func FuzzTokenizersAgree(f *testing.F) {
	for _, text := range []string{
		"SELECT // it's\n1+1", "SELECT 1--1, 6//* c */2 --\n", `SELECT 'a\' , "b\" , '`, "/*!50003 SELECT '*/', ? */ /*M! x */ ?",
		"SELECT größe, t.1st, a .5, 1.e3x, 0b1, x'1F'y, @`a b`, @@global.`x`, @é.b", "GRANT r TO u@127.0.0.1, 'u'@'%'", "b''@0 l:BEGIN NOT ENFORCED 'a' /**/ 'b'",
	} {
		f.Add(text, false, false)
		f.Add(text, true, true)
	}
	f.Fuzz(func(t *testing.T, text string, ansiQuotes, noEscapes bool) {
		tokenizersAgree(t, text, sqltext.Mode{ANSIQuotes: ansiQuotes, NoBackslashEscapes: noEscapes})
	})
}

// piece is a token or a comment in the text that vitess is given.
type piece struct {
	kind sqltext.Kind
	end  int
	// value is that of a string or a quoted name.
	value string
}

// tokenizersAgree checks that in the text that the parser makes of any other,
// vitess finds our tokens and comments: as many, of the same kinds, with the same
// ends, and with the same values in quotes.
func tokenizersAgree(t require.TestingT, text string, mode sqltext.Mode) {
	s, err := scan(source{Context: context.Background(), Mode: mode}, text)
	require.NoError(t, err)
	require.NoError(t, alignTokens(s))
	spelled := s.spell()

	// The respelling has the tokens of the original, and no others.
	var ours []piece
	code := 0
	l := sqltext.NewLexer(spelled, sqltext.Mode{ANSIQuotes: mode.ANSIQuotes})
	for token := l.Next(); token.Kind != sqltext.End; token = l.Next() {
		if token.Kind >= sqltext.Comment {
			require.Equal(t, sqltext.Comment, token.Kind, "%q", spelled)
			ours = append(ours, piece{kind: sqltext.Comment, end: token.End()})
			continue
		}
		original := s.Token(code)
		require.Equal(t, code, s.tokenBefore(token.Start+1), "%q as %q", text, spelled)
		if code++; token.Kind == sqltext.Symbol && !strings.ContainsAny(token.Text, "=,()+*%^~&|./-<>!;:@") {
			ours, code = append(ours, piece{kind: sqltext.Invalid}), s.Len()
			break // the grammar reads no further
		}
		p := piece{kind: sqltext.Symbol, end: token.End()}
		if token.Kind == sqltext.String || token.Kind == sqltext.QuotedName {
			p.kind, p.value = token.Kind, token.Value(sqltext.Mode{})
			if original.Kind != sqltext.Variable {
				require.Equal(t, original.Value(mode), p.value, "%q as %q", text, spelled)
			}
		}
		// vitess makes one token of adjacent strings, and of a few pairs of words.
		if last := len(ours) - 1; last >= 0 && p.kind == sqltext.String && ours[last].kind == sqltext.String {
			ours[last].end, ours[last].value = p.end, ours[last].value+p.value
		} else {
			ours = append(ours, p)
		}
	}
	require.Equal(t, s.Len(), code, "%q as %q", text, spelled)

	theirs := vitessPieces(spelled, mode)
	require.Len(t, theirs, len(ours), "%q as %q: %v and %v", text, spelled, ours, theirs)
	for i, p := range ours {
		if theirs[i].kind == sqltext.Word { // which vitess does not tell from a quoted name
			if theirs[i].kind = p.kind; p.kind == sqltext.Symbol {
				theirs[i].value = ""
			}
			require.Contains(t, []sqltext.Kind{sqltext.Symbol, sqltext.QuotedName}, p.kind)
		}
		if p.kind == sqltext.String { // vitess drops the backslash of \% and \_
			p.value, theirs[i].value = withoutWildcardEscapes(p.value), withoutWildcardEscapes(theirs[i].value)
		}
		require.Equal(t, p, theirs[i], "piece %d of %q as %q", i, text, spelled)
	}
}

func withoutWildcardEscapes(s string) string {
	for strings.Contains(s, `\%`) || strings.Contains(s, `\_`) {
		s = strings.NewReplacer(`\%`, "%", `\_`, "_").Replace(s)
	}
	return s
}

// vitessPieces reads text as the grammar does, through Lex, which alone remembers the last token.
func vitessPieces(text string, mode sqltext.Mode) (pieces []piece) {
	// After these two words vitess reads ahead, which moves its position and joins some pairs.
	// Other keywords of the same length are read the same but for that.
	plain, l := []byte(text), sqltext.NewLexer(text, sqltext.Mode{ANSIQuotes: mode.ANSIQuotes})
	for token := l.Next(); token.Kind != sqltext.End; token = l.Next() {
		if token.Is("NOT|FOR") {
			copy(plain[token.Start:], "AND")
		}
	}
	tokenizer := ast.NewStringTokenizer(string(plain))
	if mode.ANSIQuotes {
		tokenizer = ast.NewStringTokenizerForAnsiQuotes(string(plain))
	}
	tokenizer.AllowComments = true
	lex := reflect.ValueOf(tokenizer.Lex)
	for symbol := reflect.New(lex.Type().In(0).Elem()); ; {
		id := int(lex.Call([]reflect.Value{symbol})[0].Int())
		p := piece{kind: sqltext.Symbol, end: tokenizer.Position - 1}
		value := string(symbol.Elem().FieldByName("bytes").Bytes())
		switch id {
		case 0:
			return pieces
		case ast.LEX_ERROR:
			return append(pieces, piece{kind: sqltext.Invalid})
		case ast.COMMENT:
			p.kind = sqltext.Comment
		case ast.ID:
			p.kind, p.value = sqltext.Word, value
		case ast.STRING:
			p.kind, p.value, p.end = sqltext.String, value, len(strings.TrimRight(text[:p.end], " \t\r\n"))
		}
		pieces = append(pieces, p)
	}
}
