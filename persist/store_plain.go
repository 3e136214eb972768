//go:build amd64 && !race

package persist

// storeRelease is a plain store: x86 keeps stores in order and so does the Go
// compiler, while sync/atomic would drain the store buffer every time.
func storeRelease(p *uint64, v uint64) { *p = v }
