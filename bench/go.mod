module github.com/inclldb/incll/bench

go 1.26.2

replace github.com/inclldb/incll => ..

require (
	filippo.io/edwards25519 v1.2.0 // indirect
	github.com/go-sql-driver/mysql v1.10.2 // indirect
)
