package alloc

import "testing"

func TestClassOfIsTheSmallestThatFits(t *testing.T) {
	if last := Class(classCount - 1); last.Size() != MaxSize {
		t.Fatalf("the largest class has %d bytes", last.Size())
	}
	below := int64(HeaderSize)
	for c := firstSized; int(c) < classCount; c++ {
		if c.Size()%16 != 0 || ClassOf(int(c.Size())) != c || ClassOf(int(below+1)) != c {
			t.Errorf("class %d does not take exactly the sizes %d to %d", c, below+1, c.Size())
		}
		below = c.Size()
	}
}
