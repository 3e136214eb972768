// Package sqltext reads SQL text as MySQL does, short of parsing it. Its Lexer
// is the only code in incll that decides where a name, string or comment ends.
// The parser, the statement cache's shapes, the limits on statements and the
// redaction of logs all read its tokens.
//
// The package allocates nothing while it reads, and links no other SQL code.
package sqltext

import "strings"

// Kind is the class of a token.
type Kind uint8

// The kinds of token. Those from Comment on are no part of the statement's syntax.
const (
	End        Kind = iota
	Word            // a keyword or a bare name
	QuotedName      // `a`, and "a" under ANSI_QUOTES
	String          // 'a', and "a" but under ANSI_QUOTES
	Number          // 1, 1.5, .5e3, 0x1F, 0b01
	Bits            // x'1F', b'01'
	Variable        // @a, @'a b', @@a, @@global.a
	Parameter       // ?, :name
	Symbol          // an operator or a punctuation mark
	Invalid         // a quote or comment that is never closed, or malformed Bits

	Comment     // also a form feed, vertical tab or NUL, which mean as little
	CodeStart   // the /*!50003 of an executable comment
	CodeEnd     // its */
	ForeignCode // a whole executable comment for MariaDB or a later MySQL
)

// Token is a piece of a text.
type Token struct {
	Text  string
	Start int
	Kind  Kind
	// Escaped is set if a String or QuotedName holds an escape or a doubled quote.
	Escaped bool
}

// End returns the offset of the byte after t.
func (t Token) End() int { return t.Start + len(t.Text) }

// Is reports whether t is one of the keywords or symbols in choices, which are
// in upper case and separated by "|".
func (t Token) Is(choices string) bool {
	if t.Kind != Word && t.Kind != Symbol {
		return false
	}
	for more := true; more && len(choices) >= len(t.Text); {
		var choice string
		if choice, choices, more = strings.Cut(choices, "|"); SameWord(t.Text, choice) {
			return true
		}
	}
	return false
}

// SameWord compares a word with a keyword in upper case. Only ASCII letters have a case in keywords.
func SameWord(word, keyword string) bool {
	if len(word) != len(keyword) {
		return false
	}
	for i := range len(word) {
		if upper(word[i]) != keyword[i] {
			return false
		}
	}
	return true
}

// AppendUpper appends word as a keyword is spelled: with its ASCII letters in upper case.
func AppendUpper(dst []byte, word string) []byte {
	for i := range len(word) {
		dst = append(dst, upper(word[i]))
	}
	return dst
}

func upper(c byte) byte {
	if c-'a' < 26 {
		return c - ('a' - 'A')
	}
	return c
}

// Mode is the part of sql_mode that decides where tokens end. The zero value is MySQL's default.
type Mode struct{ ANSIQuotes, NoBackslashEscapes bool }

// ModeOf reads a value of sql_mode.
func ModeOf(sqlMode string) (m Mode) {
	for name := range strings.SplitSeq(sqlMode, ",") {
		m.ANSIQuotes = m.ANSIQuotes || SameWord(name, "ANSI_QUOTES") || SameWord(name, "ANSI")
		m.NoBackslashEscapes = m.NoBackslashEscapes || SameWord(name, "NO_BACKSLASH_ESCAPES")
	}
	return m
}
