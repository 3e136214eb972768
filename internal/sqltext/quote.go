package sqltext

import "strings"

// Value returns what a String or QuotedName that was read under mode stands for.
// It allocates only if the token is Escaped. Any other token stands for its text.
func (t Token) Value(mode Mode) string {
	if t.Kind != String && t.Kind != QuotedName {
		return t.Text
	}
	quote, body := t.Text[0], t.Text[1:len(t.Text)-1]
	if !t.Escaped {
		return body
	}
	escapes := t.Kind == String && !mode.NoBackslashEscapes
	var out strings.Builder
	out.Grow(len(body))
	for i := 0; i < len(body); i++ {
		c := body[i]
		if c == quote {
			i++
		} else if c == '\\' && escapes {
			i++
			c = body[i]
			if at := strings.IndexByte("0bnrtZ", c); at >= 0 {
				c = "\x00\b\n\r\t\x1a"[at]
			} else if c == '%' || c == '_' {
				out.WriteByte('\\') // it stays, for LIKE to see
			}
		}
		out.WriteByte(c)
	}
	return out.String()
}

// QuoteName spells a name so that it reads the same in every mode.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

var stringEscaper = strings.NewReplacer(`\`, `\\`, `'`, `''`)

// QuoteString spells a string for a reader that takes backslashes as escapes.
func QuoteString(value string) string { return "'" + stringEscaper.Replace(value) + "'" }
