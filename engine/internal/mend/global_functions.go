package mend

import (
	"unicode"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/sysvar"
)

// These functions depend on global variables, which go-mysql-server's versions
// read from the process's table and not from the engine's.

func globalNumber(ctx *sql.Context, name string) int {
	n, _ := types.CoalesceInt(sysvar.Global(ctx, name))
	return n
}

// passwordStrength is VALIDATE_PASSWORD_STRENGTH. There is no dictionary to fail against.
func passwordStrength(ctx *sql.Context, args []any) any {
	const shortest = 4
	var length, digits, upper, lower int
	for _, c := range args[0].(string) {
		switch length++; {
		case unicode.IsDigit(c):
			digits++
		case unicode.IsUpper(c):
			upper++
		case unicode.IsLower(c):
			lower++
		}
	}
	policy := func(name string) int { return globalNumber(ctx, "validate_password."+name) }
	switch {
	case length < shortest:
		return int32(0)
	case length < policy("length"):
		return int32(25)
	case digits < policy("number_count"), min(upper, lower) < policy("mixed_case_count"), length-digits-upper-lower < policy("special_char_count"):
		return int32(50)
	}
	return int32(100)
}

// uuidShort is UUID_SHORT, whose top byte is that of server_id.
type uuidShort struct{ function.UUIDShortFunc }

func (u *uuidShort) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) {
	return u, nil
}

func (u *uuidShort) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	const serverShift = 56
	value, err := u.UUIDShortFunc.Eval(ctx, row)
	id, _ := value.(uint64)
	return id&(1<<serverShift-1) | uint64(globalNumber(ctx, "server_id"))<<serverShift, err
}
