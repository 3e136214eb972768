package mend

import "strings"

// draft is a statement being respelled. Rules read tokens, which never change,
// and write spellings.
type draft struct {
	text      string
	tokens    []token
	spellings map[int]string
	// edits relate places in the respelled text to the original.
	edits []edit
}

// edit says that original[at:at+was] became respelled[newAt:newAt+is].
type edit struct{ at, was, newAt, is int }

func newDraft(text string) *draft {
	d := &draft{text: text, spellings: map[int]string{}}
	l := lexer{text: text}
	for t := l.next(); t.kind != end; t = l.next() {
		d.tokens = append(d.tokens, t)
	}
	return d
}

// token returns the end token for any i outside the statement.
func (d *draft) token(i int) token {
	if i < 0 || i >= len(d.tokens) {
		return token{}
	}
	return d.tokens[i]
}

// match reports whether the tokens from i on fit a pattern: choices as for
// token.is, separated by spaces, where "_" is any one token.
func (d *draft) match(i int, pattern string) bool {
	for choices := range strings.SplitSeq(pattern, " ") {
		if t := d.token(i); t.kind == end || choices != "_" && !t.is(choices) {
			return false
		}
		i++
	}
	return true
}

// past returns the index after token i, or after the group that it opens.
func (d *draft) past(i int) int {
	for depth := 0; i < len(d.tokens); {
		if t := d.tokens[i]; t.is("(") {
			depth++
		} else if t.is(")") {
			depth--
		}
		if i++; depth <= 0 {
			break
		}
	}
	return i
}

// seek returns the index of the first of choices from i on, outside any
// parentheses opened since, or else that of the end of the statement or group.
func (d *draft) seek(i int, choices string) int {
	for i < len(d.tokens) && !d.tokens[i].is(choices) && !d.tokens[i].is(";|)") {
		i = d.past(i)
	}
	return i
}

func (d *draft) spelling(i int) string {
	if s, ok := d.spellings[i]; ok {
		return s
	}
	return d.token(i).text
}

func (d *draft) set(i int, spelling string) { d.spellings[i] = spelling }

// wrap puts text around the tokens from one index up to another.
func (d *draft) wrap(from, to int, before, after string) {
	d.set(from, before+d.spelling(from))
	d.set(to-1, d.spelling(to-1)+after)
}

// drop removes tokens one by one, since the bounds of an executable comment
// may lie between them.
func (d *draft) drop(from, to int) {
	for i := from; i < to; i++ {
		d.set(i, " ")
	}
}

func (d *draft) respelled() string {
	var out strings.Builder
	copied := 0
	d.edits = d.edits[:0]
	for i, t := range d.tokens {
		if s, ok := d.spellings[i]; ok {
			out.WriteString(d.text[copied:t.at])
			d.edits = append(d.edits, edit{t.at, len(t.text), out.Len(), len(s)})
			out.WriteString(s)
			copied = t.at + len(t.text)
		}
	}
	out.WriteString(d.text[copied:])
	return out.String()
}

// original maps a place in the respelled text to the original.
func (d *draft) original(place int) int {
	shift := 0
	for _, e := range d.edits {
		if place <= e.newAt {
			break
		}
		if place < e.newAt+e.is {
			return e.at
		}
		shift += e.was - e.is
	}
	return place + shift
}
