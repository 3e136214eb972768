package sqltext

import "strings"

// Query reports whether text is a query, and returns the comment that holds its optimizer hints.
func Query(text string, mode Mode) (hints string, is bool) {
	l := NewLexer(text, mode)
	t := l.Next()
	for t.Kind >= Comment || t.Is("(") {
		t = l.Next()
	}
	if t.Is("WITH") {
		// The verb follows the common table expressions, which are in parentheses.
		for depth := 0; depth > 0 || !t.Is("SELECT|UPDATE|DELETE|INSERT"); t = l.Next() {
			switch {
			case t.Kind == End:
				return "", true // the query is in parentheses too
			case t.Is("("):
				depth++
			case t.Is(")"):
				depth--
			}
		}
	}
	if !t.Is("SELECT") {
		return "", false
	}
	if t = l.Next(); t.Kind == Comment && strings.HasPrefix(t.Text, "/*+") {
		return t.Text, true
	}
	return "", true
}

// CountParameters returns the number of parameters in text.
func CountParameters(text string, mode Mode) (n int) {
	for t := range Code(text, mode) {
		if t.Kind == Parameter {
			n++
		}
	}
	return n
}
