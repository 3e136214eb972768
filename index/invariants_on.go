//go:build invariants

package index

// invariants turns on assertions that cost too much for every build.
const invariants = true
