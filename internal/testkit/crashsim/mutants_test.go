package crashsim

import "strings"

// A mutant is the store with one thing taken out that a crash needs.
type mutant struct {
	name string // mutants of one name run together
	file string
	// The mutant runs with for old, which occurs once in file. MUTATED in with
	// stands for whether this is the mutant being run.
	old, with string
}

// skip takes a statement out.
func skip(name, file, statement string) mutant {
	return swap(name, file, statement, "")
}

// swap runs other statements instead of some.
func swap(name, file, statements, others string) mutant {
	return mutant{name, file, statements, "if MUTATED {\n" + others + "\n} else {\n" + statements + "\n}"}
}

// and runs with a condition made false.
func and(name, file, condition string) mutant {
	return mutant{name, file, condition, "(!MUTATED && " + condition + ")"}
}

// unsynced leaves out a call of the form x.Sync().
func unsynced(name, file, call string) mutant {
	return mutant{name, file, call, "unless(MUTATED, " + strings.TrimSuffix(call, "()") + ")"}
}

// durabilityCalls are the functions each call of which is taken out in turn.
var durabilityCalls = []string{
	"Mark", "MarkRange", "MarkRepaired", "Log", "logWhole", "logLeaf", "savePermutation", "saveForInsert", "saveValue",
	"SetCell", "RepairCell", "writeSlab", "writeBack", "fence", "flushFirstLine",
}

// orderingMutants each break one rule about the order of stores or syncs.
var orderingMutants = []mutant{
	swap("permutation InCLL before its stamp", "index/incll.go",
		"l.permUndo.Store(l.perm.Load())\n\t\tl.stamp.Store(uint64(w.lane.Epoch) << 1)",
		"l.stamp.Store(uint64(w.lane.Epoch) << 1); l.permUndo.Store(l.perm.Load())"),
	swap("stamp before the permutation", "index/remove.go",
		"w.savePermutation(p.off, p.leaf)\n\tp.leaf.perm.Store(uint64(perm.remove(p.rank)))",
		"p.leaf.perm.Store(uint64(perm.remove(p.rank))); p.leaf.perm.Store(uint64(perm))\n"+
			"w.savePermutation(p.off, p.leaf); p.leaf.perm.Store(uint64(perm.remove(p.rank)))"),
	swap("value InCLL before the value", "index/insert.go",
		"w.saveValue(p.off, p.leaf, slot)",
		"p.leaf.value(slot).Store(uint64(v)); p.leaf.value(slot).Store(uint64(p.value)); w.saveValue(p.off, p.leaf, slot)"),
	swap("log entry before the stamp", "index/incll.go",
		"w.lane.Log(off, size)", "stampWord.Store(uint64(logged)); w.lane.Log(off, size)"),
	swap("restored value before its InCLL is cleared", "index/recover.go",
		"l.value(undo.slot(line)).Store(uint64(undo.value()))",
		"l.valueUndo(line).Store(0); l.value(undo.slot(line)).Store(uint64(undo.value()))"),
	and("a new window goes through the log", "index/incll.go", "!w.canUseInCLL(s)"),
	and("a new window clears the value InCLLs", "index/incll.go", "!sameWindow(old.epoch(), w.lane.Epoch)"),
	swap("cell undo before its stamp", "checkpoint/cell.go",
		"for i := range cell.undo {\n\t\t\tcell.undo[i].Store(cell.value[i].Load())\n\t\t}",
		"cell.epoch.Store(uint64(l.Epoch)); for i := range cell.undo { cell.undo[i].Store(cell.value[i].Load()) }"),
	swap("header undo before the link", "index/internal/alloc/header.go",
		"hdr.undo.Store(uint64(l.Epoch)<<persist.PackedBits | persist.Unpack(next).Pack())",
		"hdr.next.Store(next>>persist.PackedBits<<persist.PackedBits | to.Pack())\n"+
			"hdr.undo.Store(uint64(l.Epoch)<<persist.PackedBits | persist.Unpack(next).Pack())"),
	skip("a failed link is repaired before it is logged again", "index/internal/alloc/header.go", "next = hdr.repair()"),
	{"a torn log entry is ignored", "persist/extlog.go",
		"le.Uint32(entry[20:]) == entrySum(entry, node)", "MUTATED || le.Uint32(entry[20:]) == entrySum(entry, node)"},
	{"the copier reads until two passes agree", "persist/word.go", "settled := false;", "settled := MUTATED;"},
	skip("nodes logged during the copy follow the lines", "persist/copier.go", "c.active.Store(true)"),
	unsynced("a batch is synced before it is acknowledged", "persist/journaled.go", "j.Sync()"),
	unsynced("lines are synced before the fold is recorded", "persist/image.go", "m.data.Sync()"),
	unsynced("sums are synced before the fold is recorded", "persist/image.go", "m.sums.Sync()"),
	{"write-backs and their fence stay on one core", "persist/flush.go", "return flush{a}", "if MUTATED { unlockThread() }\nreturn flush{a}"},
	{"each header copy is synced before the next step", "persist/header.go", "err := f.file.Sync()", "err := unless(MUTATED, f.file.Sync)"},
	unsynced("new files are synced before the header names them", "persist/open.go", "f.Sync()"),
	{"new names are synced before the header counts on them", "persist/convert.go",
		"a.config.System.SyncDir(a.dir)", "unless(MUTATED, func() error { return a.config.System.SyncDir(a.dir) })"},
}

// faultMutants each bring back a way to lose data that only a large store, a
// full disk or a failing one shows.
var faultMutants = []mutant{
	// Three guards stand between the sweep and an extent that was never loaded.
	{"unloaded lines", "index/internal/alloc/slab.go",
		"l.MarkRepaired(s.Object(i))", "if MUTATED { l.MarkRange(s.at, int(min(s.size, maxSlabSize))) }\nl.MarkRepaired(s.Object(i))"},
	skip("unloaded lines", "persist/lane.go",
		"l.arena.TouchRange(Offset(r.first()*LineSize), int(r.count()*LineSize))"),
	and("unloaded lines", "persist/copier.go", "!c.arena.isReady(from / linesPerExtent)"),
	{"full disk: repairs wait for room", "persist/journaled.go",
		"b.takeRepairs((b.active.size-batchSlack-end)/maxLineCost)",
		"b.takeRepairs(map[bool]int64{true: 1 << 40, false: (b.active.size-batchSlack-end)/maxLineCost}[MUTATED])"},
	{"full disk: a journal without slack is folded", "persist/journaled.go", "true\n\t} else if", "b.starved || !MUTATED\n\t} else if"},
	{"failed sync: the last batch is written again", "persist/journal.go",
		"return j.rewrite(start, pieces...)", "if MUTATED { return j.Sync() }\nreturn j.rewrite(start, pieces...)"},
	{"failed sync: a mapped file's size is synced again", "persist/mapped.go",
		"m.syncSize(m.file, arenaSizeAt)", "unless(MUTATED, func() error { return m.syncSize(m.file, arenaSizeAt) })"},
	{"private mappings: an extent is mapped anew as it is loaded", "persist/image.go",
		"a.mapping.Discard(extent*extentSize, extentSize)",
		"unless(MUTATED, func() error { return a.mapping.Discard(extent*extentSize, extentSize) })"},
}

// compactionMutants each break one rule of reusing space.
var compactionMutants = []mutant{
	{"an empty slab waits for the end of the epoch", "index/internal/alloc/span.go",
		"l.Owe(1)", "l.Owe(1)\nif MUTATED && l.Alone() && s.vacating { h.dissolve(l) }"},
	skip("junk in a header of format 1 is cleared", "index/internal/alloc/slab.go", "h.arena.Write(s.at+8, make([]byte, slabHeaderSize-8))"),
	skip("the sweep's place follows a merge", "index/internal/alloc/span.go", "h.sweepAt = s.at"),
	{"the journals are folded before the image is cut", "persist/journaled.go", "b.arena.shrunk ||", "!MUTATED && b.arena.shrunk ||"},
	skip("a mapped file's smaller size is noted before it is cut", "persist/extlog.go", "g.noteSize(sizeAt, least)"),
	skip("a moved layer forwards its readers", "index/move.go", "m.setRoot(off, to|forwarded)"),
}

// pitfallMutants each bring back a mistake that the paper makes or leaves open.
// Pitfall 9, on spinning, loses no data; TestWritersShareOneProcessor has it.
var pitfallMutants = []mutant{
	{"pitfall 1: a leaf touched in this epoch still saves the old value", "index/incll.go",
		"case !undo.used() || undo.epoch(s) != now:", "case MUTATED && s.epoch() == now && !undo.used():\ncase !undo.used() || undo.epoch(s) != now:"},
	swap("pitfall 2: value InCLLs are dated by the leaf's old stamp", "index/recover.go",
		"s.leaf(off).rollBack(lane, off, s.clock.Failed())",
		"l := s.leaf(off)\nif s.clock.Failed().Has(stamp(l.stamp.Load()).epoch()) { l.perm.Store(l.permUndo.Load()) }\n"+
			"l.stamp.Store(uint64(lane.Epoch-1) << 1); l.permUndo.Store(l.perm.Load()); l.rollBack(lane, off, s.clock.Failed())"),
	swap("pitfall 3: repair does not stamp the running epoch", "index/recover.go",
		"n.version.Store(uint64(v&^(locked|changing|deleted|runMask) | s.run))",
		"if v&isLeaf != 0 && sameWindow(stamp(n.stamp.Load()).epoch(), lane.Epoch) { n.stamp.Store(uint64(lane.Epoch) << 1) }\n"+
			"n.version.Store(uint64(v&^(locked|changing|deleted|runMask) | s.run))"),
	{"pitfall 4: a second crash may keep half of a repair", "index/store.go",
		"runBits(s.clock.Run())", "runBits(map[bool]uint64{false: s.clock.Run(), true: min(s.clock.Run(), 2)}[MUTATED])"},
	and("pitfall 5: a full failed set is swept", "checkpoint/recover.go", "c.Failed().Len() == maxFailed"),
	{"pitfall 5: the sweep repairs leaves before epochs are forgotten", "index/recover.go",
		"c.foreign(v) && (c.needsRepair", "!MUTATED && c.foreign(v) && (c.needsRepair"},
	{"pitfall 5: the sweep repairs free-list links", "index/internal/alloc/slab.go",
		"failed.Has(epoch) &&", "!MUTATED && failed.Has(epoch) &&"},
	{"pitfall 6: interior nodes come back with stale flags", "index/recover.go",
		"if v&(changing|deleted) != 0 {", "if v&(changing|deleted) != 0 && !(MUTATED && v&isLeaf == 0) {"},
	swap("pitfall 6: root pointers roll back", "index/layer.go",
		"w.logWhole(off, lineSize, &l.stamp)", "w.lane.Mark(off)"),
	and("pitfall 7: list heads and the top roll back", "checkpoint/cell.go", "c.Failed().Has(persist.Epoch(cell.epoch.Load()))"),
	{"pitfall 7: free-list links roll back", "index/internal/alloc/header.go",
		"if h.clock.Failed().Has(epoch) {\n\t\treturn", "if !MUTATED && h.clock.Failed().Has(epoch) {\n\t\treturn"},
	{"pitfall 7: an object is not reused in the epoch that freed it", "index/internal/alloc/pool.go",
		"h.clock.Reusable(p.segments[0].freed)", "(MUTATED || h.clock.Reusable(p.segments[0].freed))"},
	{"pitfall 8: the InCLL undoes a record's change into a layer", "index/incll.go",
		"return value(u & (1<<valueBits - 1))", "if MUTATED { u &^= valueUndo(isLayer) }; return value(u & (1<<valueBits - 1))"},
}

// spared are the calls whose loss no crash can show, with the reason.
var spared = map[string]string{
	"lane.go MarkTransient Mark 1": "it keeps a lock word right across the eviction of its page, not across a crash",
}
