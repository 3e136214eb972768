// Package engine opens an incll database and runs SQL on it.
//
// [Open] recovers the store and returns an [Engine], which can be used in three
// ways, also at once:
//
//   - in process, through [Engine.NewSession], or through database/sql with the
//     package engine/driver;
//   - as a MySQL server, through [Engine.Serve];
//   - inside another go-mysql-server, through [Engine.Provider],
//     [Engine.SessionBuilder] and [NewAnalyzer].
//
// Every statement of the first two goes through one function of [Session], so
// they agree on results, limits and errors. Each error of a statement is a
// *mysql.SQLError of vitess, with MySQL's number and SQLSTATE.
//
// An Engine may be used from any goroutine, a Session from one at a time. A
// process may hold many engines, each with its own global variables and status.
// The package changes none of the process's, installs no logger and no signal
// handler, and [Engine.Close] leaves no goroutine, mapping or lock behind.
package engine
