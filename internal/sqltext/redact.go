package sqltext

import "strings"

// Redact returns at most about limit bytes of a statement, with ? for every
// value and without its comments, so that it holds no password.
func Redact(text string, mode Mode, limit int) string {
	var out strings.Builder
	last := 0
	for t := range Code(text, mode) {
		if out.Len() >= limit {
			return out.String() + "..."
		}
		if t.Start > last && out.Len() > 0 {
			out.WriteByte(' ')
		}
		switch last = t.End(); {
		case t.Kind == String, t.Kind == Number, t.Kind == Bits, t.Kind == Invalid,
			t.Kind == QuotedName && t.Text[0] == '"': // it may have been meant as a string
			out.WriteByte('?')
		default:
			out.WriteString(t.Text[:min(len(t.Text), limit)])
		}
	}
	return out.String()
}

// HidePassword returns text, redacted if it sets a password.
func HidePassword(text string, mode Mode) string {
	for t := range Code(text, mode) {
		if t.Is("IDENTIFIED|PASSWORD") {
			return Redact(text, mode, len(text))
		}
	}
	return text
}
