package main

import (
	"context"
	"database/sql"
	_ "embed"
	"fmt"
	"strings"
)

// The suite has the tables, the distributions and the kinds of query of TPC-H,
// with other text and fewer filler columns. Its figures are not TPC-H results.

//go:embed tpch.sql
var tpchScript string

// tpchSuite reports the time of each query, run alone.
func tpchSuite(c *config) suite {
	all := suite{summary: fmt.Sprint("tpch at scale ", c.scale), prepare: func(ctx context.Context, s *server) error {
		return s.load(ctx, "tpch", tpchTables, wholesaler{c.scale}.fill, tpchIndexes...)
	}}
	for _, statement := range namedStatements(tpchScript) {
		query := strings.ReplaceAll(statement.text, ":share", fmt.Sprintf("%.10f", 0.0001/c.scale))
		all.cases = append(all.cases, measurement{"tpch " + statement.name, func(ctx context.Context, s *server) (result sample, err error) {
			err = s.with("tpch", func(db *sql.DB) error {
				result, err = timeQuery(ctx, db, c.limit, query)
				return err
			})
			return result, err
		}})
	}
	return all
}
