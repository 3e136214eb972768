// Package ballast adds untouched bytes to Go's heap. A server's data lies outside
// the heap, which is then so small that it would be collected all the time.
//
// The package imports nothing, so it is initialised before go-mysql-server and
// spares the start of the process its collections too. Only the command may
// import it: a library must leave its host's heap alone.
package ballast

var bytes = make([]byte, 64<<20)

// Size returns the bytes added.
func Size() int64 { return int64(len(bytes)) }
