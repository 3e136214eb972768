// Package ordmap is the volatile ordered map behind lock tables, write sets
// and the version store.
//
// Those maps fill and empty with every transaction, so unlike a general B-tree
// library this one allocates nothing when it goes from empty to small and
// back, borrows its keys, and compares eight bytes held in the node before it
// follows a pointer. Nodes are freed when empty and never merged.
//
// A Map is not safe for concurrent use, except by readers alone. The bytes of
// a key must not change while it is in the map. Any insertion or deletion
// invalidates every Iter.
package ordmap

import (
	"bytes"
	"encoding/binary"
)

const width = 32

// Map maps byte strings to V in key order. The zero value is empty.
type Map[V any] struct {
	root *node[V]
	tail *node[V] // the last leaf, where a bulk load does all its work
	len  int
}

// A node is a leaf if children is nil. In an interior node keys[i] is the
// lower bound of children[i], and keys[0] is never consulted.
type node[V any] struct {
	n          int
	children   *[width]*node[V]
	heads      [width]uint64
	keys       [width][]byte
	values     [width]V
	prev, next *node[V]
}

// head returns the first eight bytes of key, padded with zeros, as a number
// that orders like them.
func head(key []byte) uint64 {
	if len(key) >= 8 {
		return binary.BigEndian.Uint64(key)
	}
	var h uint64
	for i, b := range key {
		h |= uint64(b) << (56 - 8*uint(i))
	}
	return h
}

// search returns the first position from lo on whose key is not below key.
func (n *node[V]) search(lo int, h uint64, key []byte) (i int, found bool) {
	hi := n.n
	for lo < hi {
		mid := int(uint(lo+hi) >> 1)
		below := n.heads[mid] < h
		if n.heads[mid] == h {
			c := bytes.Compare(n.keys[mid], key)
			if c == 0 {
				return mid, true
			}
			below = c < 0
		}
		if below {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo, false
}

func (n *node[V]) childFor(h uint64, key []byte) int {
	i, found := n.search(1, h, key)
	if found {
		return i
	}
	return i - 1
}

// Len returns the number of keys.
func (m *Map[V]) Len() int { return m.len }

// Clear removes every key.
func (m *Map[V]) Clear() {
	if r := m.root; r != nil && r.children == nil {
		r.truncate(0)
	} else {
		m.root, m.tail = nil, nil
	}
	m.len = 0
}

// from returns the node at which to start looking for key.
func (m *Map[V]) from(h uint64, key []byte) *node[V] {
	if t := m.tail; t != m.root && (h > t.heads[0] || h == t.heads[0] && bytes.Compare(key, t.keys[0]) > 0) {
		return t
	}
	return m.root
}

func (m *Map[V]) find(key []byte) (it Iter[V], found bool) {
	if m.len == 0 {
		return it, false
	}
	h := head(key)
	n := m.from(h, key)
	for n.children != nil {
		n = n.children[n.childFor(h, key)]
	}
	i, found := n.search(0, h, key)
	return Iter[V]{n, i}, found
}

// Get returns the value of key.
func (m *Map[V]) Get(key []byte) (value V, found bool) {
	if it, ok := m.find(key); ok {
		return it.Value(), true
	}
	return value, false
}

// Slot returns the position of key, adding it with a zero value if it was not
// found. The caller then calls Set, which hands over the key's lasting copy.
func (m *Map[V]) Slot(key []byte) (it Iter[V], found bool) {
	if m.root == nil {
		m.root = new(node[V])
		m.tail = m.root
	}
	h := head(key)
	n := m.from(h, key)
	if n.n == width {
		n = m.root // a split needs the parents
	}
	it, found, right := n.insert(h, key)
	if m.tail.next != nil {
		m.tail = m.tail.next
	}
	if right != nil {
		root := &node[V]{n: 1, children: &[width]*node[V]{m.root}}
		root.adopt(1, right)
		m.root = root
	}
	if !found {
		m.len++
	}
	return it, found
}

// insert adds key below n. If n had to split, right is its new sibling.
func (n *node[V]) insert(h uint64, key []byte) (it Iter[V], found bool, right *node[V]) {
	if n.children == nil {
		i, found := n.search(0, h, key)
		if found {
			return Iter[V]{n, i}, true, nil
		}
		n, i, right = n.makeRoom(i)
		n.open(i, h, key)
		return Iter[V]{n, i}, false, right
	}
	i := n.childFor(h, key)
	it, found, child := n.children[i].insert(h, key)
	if child != nil {
		n, i, right = n.makeRoom(i + 1)
		n.adopt(i, child)
	}
	return it, found, right
}

// makeRoom splits n if it is full, and returns where position i now is.
func (n *node[V]) makeRoom(i int) (at *node[V], pos int, right *node[V]) {
	if n.n < width {
		return n, i, nil
	}
	cut := width / 2
	if i == width && n.next == nil {
		cut = width - 1 // ascending keys leave full nodes behind
	}
	right = &node[V]{n: width - cut}
	copy(right.heads[:], n.heads[cut:])
	copy(right.keys[:], n.keys[cut:])
	copy(right.values[:], n.values[cut:])
	if n.children != nil {
		right.children = new([width]*node[V])
		copy(right.children[:], n.children[cut:])
	}
	n.truncate(cut)
	right.prev, right.next = n, n.next
	if n.next != nil {
		n.next.prev = right
	}
	n.next = right
	if i > cut {
		return right, i - cut, right
	}
	return n, i, right
}

func (n *node[V]) truncate(size int) {
	clear(n.keys[size:n.n])
	clear(n.values[size:n.n])
	if n.children != nil {
		clear(n.children[size:n.n])
	}
	n.n = size
}

func (n *node[V]) open(i int, h uint64, key []byte) {
	if i < n.n {
		copy(n.heads[i+1:], n.heads[i:n.n])
		copy(n.keys[i+1:], n.keys[i:n.n])
		copy(n.values[i+1:], n.values[i:n.n])
		var zero V
		n.values[i] = zero
	}
	n.heads[i], n.keys[i] = h, key
	n.n++
}

// adopt makes child the i-th child of n. The separator is a copy, because it
// may outlive the key that it came from.
func (n *node[V]) adopt(i int, child *node[V]) {
	copy(n.children[i+1:], n.children[i:n.n])
	n.children[i] = child
	n.open(i, child.heads[0], bytes.Clone(child.keys[0]))
}

// Delete removes key if it is there.
func (m *Map[V]) Delete(key []byte) {
	// Starting at the tail spares its first key, so it cannot empty it.
	if h := head(key); m.len == 0 || !m.from(h, key).delete(h, key) {
		return
	}
	if m.len--; m.tail.n == 0 && m.tail.prev != nil {
		m.tail = m.tail.prev
	}
	for m.root.children != nil && m.root.n == 1 {
		m.root = m.root.children[0]
	}
}

func (n *node[V]) delete(h uint64, key []byte) bool {
	if n.children == nil {
		i, found := n.search(0, h, key)
		if found {
			n.close(i)
		}
		return found
	}
	i := n.childFor(h, key)
	child := n.children[i]
	found := child.delete(h, key)
	if child.n == 0 {
		if child.prev != nil {
			child.prev.next = child.next
		}
		if child.next != nil {
			child.next.prev = child.prev
		}
		copy(n.children[i:], n.children[i+1:n.n])
		n.close(i)
	}
	return found
}

func (n *node[V]) close(i int) {
	last := n.n - 1
	if i < last {
		copy(n.heads[i:], n.heads[i+1:n.n])
		copy(n.keys[i:], n.keys[i+1:n.n])
		copy(n.values[i:], n.values[i+1:n.n])
	}
	var zero V
	n.keys[last], n.values[last] = nil, zero
	if n.children != nil {
		n.children[last] = nil
	}
	n.n = last
}

// Iter is a position in a Map, or past one of its ends.
type Iter[V any] struct {
	leaf *node[V]
	i    int
}

// Seek returns the first key that is not below key.
func (m *Map[V]) Seek(key []byte) Iter[V] {
	it, _ := m.find(key)
	if it.leaf != nil && it.i == it.leaf.n {
		return Iter[V]{it.leaf.next, 0}
	}
	return it
}

// SeekBelow returns the last key below key. A nil key is above all others.
func (m *Map[V]) SeekBelow(key []byte) Iter[V] {
	if m.len == 0 {
		return Iter[V]{}
	}
	if key != nil {
		it, _ := m.find(key)
		return it.Prev()
	}
	return Iter[V]{m.tail, m.tail.n - 1}
}

// Valid reports whether it is at a key.
func (it Iter[V]) Valid() bool { return it.leaf != nil }

// Key returns the key at it.
func (it Iter[V]) Key() []byte { return it.leaf.keys[it.i] }

// Value returns the value at it.
func (it Iter[V]) Value() V { return it.leaf.values[it.i] }

// Set stores value, and key in place of the equal key at it.
func (it Iter[V]) Set(key []byte, value V) {
	it.leaf.keys[it.i], it.leaf.values[it.i] = key, value
}

// Next returns the following position.
func (it Iter[V]) Next() Iter[V] {
	if it.i+1 < it.leaf.n {
		return Iter[V]{it.leaf, it.i + 1}
	}
	return Iter[V]{it.leaf.next, 0}
}

// Prev returns the preceding position.
func (it Iter[V]) Prev() Iter[V] {
	if it.i > 0 {
		return Iter[V]{it.leaf, it.i - 1}
	}
	if p := it.leaf.prev; p != nil {
		return Iter[V]{p, p.n - 1}
	}
	return Iter[V]{}
}

// Span is the keys from Start up to but not including End, walked upwards or
// in Reverse. A nil End is unbounded.
type Span struct {
	Start, End []byte
	Reverse    bool
}

// Contains reports whether key lies in s.
func (s Span) Contains(key []byte) bool {
	return bytes.Compare(key, s.Start) >= 0 && (s.End == nil || bytes.Compare(key, s.End) < 0)
}

// Walk calls visit for each key of s, in its direction, until it returns false.
func (m *Map[V]) Walk(s Span, visit func(key []byte, value V) bool) {
	if s.Reverse {
		for it := m.SeekBelow(s.End); it.Valid() && bytes.Compare(it.Key(), s.Start) >= 0; it = it.Prev() {
			if !visit(it.Key(), it.Value()) {
				return
			}
		}
		return
	}
	for it := m.Seek(s.Start); it.Valid() && (s.End == nil || bytes.Compare(it.Key(), s.End) < 0); it = it.Next() {
		if !visit(it.Key(), it.Value()) {
			return
		}
	}
}
