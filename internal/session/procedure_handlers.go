package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqlerr"
)

// handlerMender makes a procedure's condition handlers work, above all
//
//	DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK; RESIGNAL; END
//
// go-mysql-server runs a handler properly only if it sets one local variable.
// It skips a BEGIN … END body, and after any other statement it starts the
// procedure again, for ever. So a block with such a handler becomes:
//
//	BEGIN
//	  DECLARE flag INT; other declarations
//	  exit: LOOP
//	    BEGIN
//	      DECLARE CONTINUE HANDLER FOR condition SET flag = 1;
//	      statement; IF flag = 1 THEN LEAVE exit; END IF; …
//	    END;
//	    LEAVE exit;
//	  END LOOP;
//	  IF flag = 1 THEN body; END IF;
//	END
//
// A CONTINUE handler's body takes the place of each LEAVE. Only the syntax
// tree changes, not the stored text.
type handlerMender struct{ blocks int }

// mendAll mends the blocks in stmt, innermost first.
func (m *handlerMender) mendAll(stmt ast.Statement) {
	for _, body := range bodiesOf(stmt) {
		for _, inner := range *body {
			m.mendAll(inner)
		}
	}
	if block, ok := stmt.(*ast.BeginEndBlock); ok {
		m.mend(block)
	}
}

func (m *handlerMender) mend(block *ast.BeginEndBlock) {
	m.blocks++
	name := fmt.Sprint("incll_handler_", m.blocks) // of the flag and of the loop
	flagIs := func(n int, then ...ast.Statement) ast.Statement {
		test := &ast.ComparisonExpr{Operator: ast.EqualStr, Left: ast.NewColName(name), Right: intLiteral(n)}
		return &ast.IfStatement{Conditions: []ast.IfStatementCondition{{Expr: test, Statements: then}}}
	}
	setFlag := func(n int) ast.Statement {
		return &ast.Set{Exprs: ast.SetVarExprs{{Name: ast.NewColName(name), Expr: intLiteral(n)}}}
	}

	declared := slices.IndexFunc(block.Statements, func(s ast.Statement) bool { return !isDeclaration(s) })
	if declared < 0 || slices.ContainsFunc(block.Statements[declared:], isDeclaration) {
		return // empty, or for go-mysql-server to refuse
	}
	outer := ast.Statements{&ast.Declare{Variables: &ast.DeclareVariables{Names: []ast.ColIdent{ast.NewColIdent(name)}, VarType: ast.ColumnType{Type: "int"}}}}
	var handlers, checks, exits ast.Statements
	for _, stmt := range block.Statements[:declared] {
		h := stmt.(*ast.Declare).Handler
		if h == nil {
			outer = append(outer, stmt)
			continue
		}
		handlers = append(handlers, stmt)
		if set, ok := h.Statement.(*ast.Set); ok && len(set.Exprs) == 1 && set.Exprs[0].Scope == "" || h.Action == ast.DeclareHandlerAction_Undo {
			continue
		}
		m.mendAll(h.Statement)
		n, body := len(handlers), instrument(ast.Statements{h.Statement}, nil)
		if h.Action == ast.DeclareHandlerAction_Exit {
			checks, exits = append(checks, flagIs(n, &ast.Leave{Label: name})), append(exits, flagIs(n, body...))
		} else {
			checks = append(checks, flagIs(n, append(ast.Statements{setFlag(0)}, body...)...))
		}
		h.Action, h.Statement = ast.DeclareHandlerAction_Continue, setFlag(n)
	}
	if len(checks) > 0 {
		guarded := &ast.BeginEndBlock{Statements: append(handlers, instrument(block.Statements[declared:], checks)...)}
		loop := &ast.Loop{Label: name, Statements: ast.Statements{guarded, &ast.Leave{Label: name}}}
		block.Statements = slices.Concat(outer, ast.Statements{loop}, exits)
	}
}

// instrument puts checks wherever an error may just have been handled, and
// has SIGNAL and RESIGNAL go through the session.
func instrument(body, checks ast.Statements) ast.Statements {
	return instrumentOnce(body, checks, map[*ast.Statements]bool{})
}

// instrumentOnce notes the bodies that it has done. The checks of an inner block
// stand in many places, and a second visit would put these checks inside themselves.
func instrumentOnce(body, checks ast.Statements, done map[*ast.Statements]bool) (out ast.Statements) {
	for _, stmt := range body {
		switch s := stmt.(type) {
		case *ast.Declare, *ast.Leave, *ast.Iterate:
			out = append(out, stmt)
			continue
		case *ast.Signal:
			stmt = raising(s, stmt)
		case *ast.Resignal:
			stmt = raising(&s.Signal, stmt)
		}
		for _, inner := range bodiesOf(stmt) {
			if done[inner] {
				continue
			}
			done[inner] = true
			*inner = instrumentOnce(*inner, checks, done)
			// After an error in a condition, go-mysql-server goes on into its branch.
			if _, block := stmt.(*ast.BeginEndBlock); !block && len(*inner) > 0 {
				*inner = slices.Concat(checks, *inner)
			}
		}
		out = append(append(out, stmt), checks...)
	}
	return out
}

func bodiesOf(stmt ast.Statement) (bodies []*ast.Statements) {
	switch s := stmt.(type) {
	case *ast.BeginEndBlock:
		return append(bodies, &s.Statements)
	case *ast.Loop:
		return append(bodies, &s.Statements)
	case *ast.While:
		return append(bodies, &s.Statements)
	case *ast.Repeat:
		return append(bodies, &s.Statements)
	case *ast.IfStatement:
		for i := range s.Conditions {
			bodies = append(bodies, &s.Conditions[i].Statements)
		}
		return append(bodies, &s.Else)
	case *ast.CaseStatement:
		for i := range s.Cases {
			bodies = append(bodies, &s.Cases[i].Statements)
		}
		return append(bodies, &s.Else)
	}
	return nil
}

func isDeclaration(stmt ast.Statement) bool {
	_, ok := stmt.(*ast.Declare)
	return ok
}

func intLiteral(n int) ast.Expr { return ast.NewIntVal([]byte(strconv.Itoa(n))) }

// raise is a SIGNAL, or with no state a RESIGNAL, as a statement that the
// session sees fail.
type raise struct {
	plan.Nothing
	number      int
	state, text string
}

// raising returns a raise for s, or otherwise if s is more than literals.
func raising(s *ast.Signal, otherwise ast.Statement) ast.Statement {
	if s.ConditionName != "" || s.SqlStateValue != "" && (len(s.SqlStateValue) != 5 || s.SqlStateValue < "03") {
		return otherwise
	}
	r := &raise{state: s.SqlStateValue}
	for _, item := range s.Info {
		value, ok := item.Value.(*ast.SQLVal)
		if !ok {
			return otherwise
		}
		switch item.ConditionItemName {
		case ast.SignalConditionItemName_MessageText:
			r.text = string(value.Val)
		case ast.SignalConditionItemName_MysqlErrno:
			if r.number, _ = strconv.Atoi(string(value.Val)); r.number == 0 {
				return otherwise
			}
		}
	}
	return ast.InjectedStatement{Statement: r, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
}

func (r *raise) String() string { return "SIGNAL" }

func (r *raise) WithResolvedChildren(context.Context, []any) (any, error) { return r, nil }

func (r *raise) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return plan.NillaryWithChildren(r, children...)
}

func (r *raise) RowIter(ctx *sql.Context, _ sql.Row) (sql.RowIter, error) {
	base := mysql.NewSQLError(1644, "45000", "Unhandled user-defined exception condition")
	if r.state == "" {
		base.Message = "A statement of the procedure could not be planned"
		if s, ok := ctx.Session.(*Session); ok && s.lastFailure != nil {
			base = sqlerr.ForClient(ctx, s.lastFailure)
		}
	}
	return nil, mysql.NewSQLError(cmp.Or(r.number, base.Num), cmp.Or(r.state, base.State), "%s", cmp.Or(r.text, base.Message))
}
