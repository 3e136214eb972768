// Package index is an ordered, durable key-value store: a concurrent Masstree
// made crash-consistent by fine-grain checkpoints and in-cache-line logging
// (Cohen, Aksun, Avni and Larus, ASPLOS 2019).
//
// A [Store] holds any number of trees in one arena. Keys and values are byte
// strings. A [Batch] changes several keys, in several trees, so that a crash
// keeps all of it or none; it is not isolated, and a concurrent reader sees its
// operations one by one. Each single operation is linearizable.
//
// There are two ways in. The methods of [Tree] and [Store] may be called from
// any goroutine, return slices that the caller owns, and wait for durability as
// [Options] says. A [Worker] belongs to one goroutine, allocates nothing, lends
// slices that are valid only during a callback, and does not wait for
// durability: it returns the epoch to pass to [Store.WaitDurable].
//
// # Structure
//
// A tree is a trie of layers. Each layer is a B+ tree over the next eight bytes
// of the key, and bytes that all keys of a layer share are skipped. Readers take
// no lock: they validate a node's version after reading it. Writers lock nodes
// from the leaf upward, across layers too, and never downward.
//
// A compaction moves records, nodes and layers, with all writers held for a step
// at a time. An offset is therefore valid only while its reader stays pinned.
//
// Nodes hold no parent or sibling pointers. Each would be one more node to write
// to the external log in every split; a descent supplies what they would.
package index
