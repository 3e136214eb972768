package orm

import (
	"database/sql"
	"testing"
	"time"

	"github.com/jmoiron/sqlx"
	"github.com/jmoiron/sqlx/types"
	"github.com/stretchr/testify/require"
)

func TestSQLX(t *testing.T) {
	type place struct {
		ID      int
		City    string
		Code    sql.NullInt64
		Founded time.Time
		Facts   types.JSONText
		Capital types.BitBool
	}
	bothWays(t, func(t *testing.T, driver, source string) {
		r := require.New(t)
		db, err := sqlx.Connect(driver, source)
		r.NoError(err)
		defer db.Close()
		db.MustExec("CREATE TABLE places (id INT PRIMARY KEY, city TEXT, code INT, founded DATE, facts JSON, capital BIT(1))")

		day := time.Date(1237, 10, 28, 0, 0, 0, 0, time.UTC)
		places := []place{
			{1, "Berlin", sql.NullInt64{Int64: 30, Valid: true}, day, types.JSONText("[1]"), true},
			{2, "Köln", sql.NullInt64{}, day, types.JSONText("{}"), false},
			{3, "Ulm", sql.NullInt64{}, day, types.JSONText("{}"), false},
		}
		tx := db.MustBegin()
		_, err = tx.NamedExec(`INSERT INTO places (id, city, code, founded, facts, capital)
			VALUES (:id, :city, :code, :founded, :facts, :capital)`, places)
		r.NoError(err)
		r.NoError(tx.Commit())

		query, args, err := sqlx.In("SELECT * FROM places WHERE id IN (?) ORDER BY id", []int{2, 1})
		r.NoError(err)
		var got []place
		r.NoError(db.Select(&got, db.Rebind(query), args...))
		r.Equal(places[:2], got)

		byCity, err := db.PrepareNamed("SELECT * FROM places WHERE city = :city")
		r.NoError(err)
		var one place
		r.NoError(byCity.Get(&one, map[string]any{"city": "ulm"}))
		r.Equal(places[2], one)
	})
}
