package main

import (
	"os"
	"regexp"
	"strconv"
)

// usableMemory returns the least of the machine's and the container's memory, or
// 0 where neither can be read.
func usableMemory() (least int64) {
	for _, source := range []struct {
		path, pattern string
		unit          int64
	}{
		{"/proc/meminfo", `MemTotal:\s*(\d+)`, 1 << 10},
		{"/sys/fs/cgroup/memory.max", `^(\d+)`, 1},
		{"/sys/fs/cgroup/memory/memory.limit_in_bytes", `^(\d+)`, 1},
	} {
		text, _ := os.ReadFile(source.path)
		if m := regexp.MustCompile(source.pattern).FindSubmatch(text); m != nil {
			if n, err := strconv.ParseInt(string(m[1]), 10, 64); err == nil && (least == 0 || n*source.unit < least) {
				least = n * source.unit
			}
		}
	}
	return least
}
