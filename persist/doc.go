// Package persist turns a folder into an arena: memory, addressed by offset,
// whose cache lines can be made durable an epoch at a time.
//
// Every medium gives the layers above the same contract, which is the paper's
// model of non-volatile memory. After a crash in epoch e:
//
//   - each line holds every store made to it before e and marked on a [Lane],
//     followed by some prefix of the stores made to it in e;
//   - a line passed only to [Lane.MarkRepaired] may lack that repair;
//   - a node passed to [Lane.Log] in e is back as it was at that call, or as
//     it was at some earlier moment of e.
//
// Undoing the surviving stores of e is the caller's job, by in-cache-line logs.
//
// A Lane belongs to one goroutine at a time. [Arena.Cut] needs all lanes idle,
// and each Cut is followed by one [Arena.Persist] before the next. Package
// checkpoint is the only caller that arranges this; programs that want a
// key-value store use package index.
package persist
