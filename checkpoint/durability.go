package checkpoint

import (
	"fmt"
	"slices"
	"strings"
)

// Durability says when a write is acknowledged. A *Durability is a flag value.
type Durability uint8

const (
	// DurableCommit acknowledges a write once its epoch is durable.
	DurableCommit Durability = iota
	// DurableEpoch acknowledges a write at once. A crash loses the epochs that
	// were not yet durable, each as a whole.
	DurableEpoch
)

var durabilityNames = []string{"commit", "epoch"}

func (d Durability) String() string {
	if int(d) >= len(durabilityNames) {
		return fmt.Sprintf("durability(%d)", uint8(d))
	}
	return durabilityNames[d]
}

// Set parses "commit" or "epoch".
func (d *Durability) Set(name string) error {
	i := slices.Index(durabilityNames, strings.ToLower(name))
	if i < 0 {
		return fmt.Errorf("unknown durability %q: want commit or epoch", name)
	}
	*d = Durability(i)
	return nil
}

// Type names the flag's value in help text.
func (*Durability) Type() string { return "durability" }
