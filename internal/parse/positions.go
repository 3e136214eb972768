package parse

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// restorePositions makes the tree refer to the original text. vitess's positions
// are those of its look-ahead, so they serve only to find the tokens.
func restorePositions(s *Statement) error {
	if ddl, ok := s.Tree.(*ast.DDL); ok && s.program {
		Each(ddl, s.restoreBody)
	} else if ok {
		s.restoreBody(ddl)
	}
	if !s.Has("SELECT|RETURNING") {
		return nil
	}
	return ast.Walk(func(n ast.SQLNode) (bool, error) {
		if item, ok := n.(*ast.AliasedExpr); ok && item.InputExpression != "" && item.As.IsEmpty() {
			item.InputExpression = s.title(item)
		}
		return true, nil
	}, s.Tree)
}

// restoreBody finds the query of a view, or the body of a program.
func (s *Statement) restoreBody(ddl *ast.DDL) {
	if ddl.SubStatementPositionEnd == 0 {
		return
	}
	first, last := s.tokenBefore(ddl.SubStatementPositionStart-1)+1, s.Len()-1
	if ddl.ViewSpec != nil {
		last = min(s.Seek(first, "WITH CHECK"), s.Seek(first, "WITH CASCADED|LOCAL CHECK")) - 1
	}
	for s.Token(last).End() > s.end || s.Match(last, ";") {
		last--
	}
	ddl.SubStatementPositionStart, ddl.SubStatementPositionEnd = s.Token(first).Start, s.Token(max(first, last)).End()
}

const selectOptions = "ALL|DISTINCT|DISTINCTROW|STRAIGHT_JOIN|SQL_CALC_FOUND_ROWS|SQL_CACHE|SQL_NO_CACHE|" + ignoredSelectOptions

// title returns what MySQL calls a result column that has no alias: its text,
// or if it is one string, the string.
func (s *Statement) title(item *ast.AliasedExpr) string {
	if literal, ok := item.Expr.(*ast.SQLVal); ok && literal.Type == ast.StrVal && !s.Match(s.tokenBefore(item.EndParsePos)-1, "DATE|TIME|TIMESTAMP") {
		return string(literal.Val)
	}
	last := s.tokenBefore(item.EndParsePos)
	if s.Match(last, "FOR") {
		last-- // vitess reads one token further after this word
	}
	first := last
	for depth := s.nesting(first); first > 0 && (depth < 0 || !s.Match(first-1, ",|SELECT|RETURNING")); depth += s.nesting(first) {
		first--
	}
	for first < last && s.Match(first, selectOptions) {
		first++
	}
	return s.text[s.Token(first).Start:s.Token(last).End()]
}
