package persist

import (
	"errors"
	"io"
)

// The receipt names a batch that was durable. A journal cannot vouch for its own
// end: one that was truncated or has a hole looks like one that a crash tore.
// The receipt lies in the third page of the header file:
//
//	 0  u64 store id
//	 8  u64 batch number
//	16  u32 CRC-32C of bytes 0-15
//
// It is written after each batch's sync, so after the death of the process it is
// exact. It is synced only once for receiptLag bytes of batches, while the next
// batch is on its way. So after a power loss the last batch starts less than
// receiptLag behind it, which is within the distance that recovery looks ahead.
const (
	receiptAt   = 2 * pageSize
	receiptSize = 20
	receiptLag  = lookAhead / 2
)

// A receipt writes the receipts of one run.
type receipt struct {
	head   *headerFile // nil if the disk has no room for the page
	id     uint64
	behind int64 // bytes of batches since the last sync
	sync   *job  // the last one, until the next batch has waited for it
	buf    [receiptSize]byte
}

// readReceipt returns the batch that the receipt names, if there is a sound one.
func readReceipt(head *headerFile) (batch uint64, ok bool, err error) {
	b := make([]byte, receiptSize)
	if _, err := head.file.ReadAt(b, receiptAt); err != nil && !errors.Is(err, io.EOF) {
		return 0, false, err
	}
	if le.Uint64(b) != head.id || le.Uint32(b[16:]) != checksum(b[:16]) {
		return 0, false, nil
	}
	return le.Uint64(b[8:]), true, nil
}

// open gives the receipt its page. Without one, recovery reads the journals to
// their ends, so a disk too full for it does not keep the store from opening.
func (r *receipt) open(head *headerFile) error {
	const size = receiptAt + pageSize
	if err := head.file.grow(size, size); errors.Is(err, ErrFull) {
		return nil
	} else if err != nil {
		return err
	}
	r.head, r.id, r.behind = head, head.id, receiptLag // an earlier run may have left it behind
	return nil
}

// write records that a batch of size bytes is durable.
func (r *receipt) write(a *Arena, batch uint64, size int64) error {
	if r.head == nil {
		return nil
	}
	if err := r.sync.wait(); err != nil {
		return err
	}
	r.sync = nil
	le.PutUint64(r.buf[:], r.id)
	le.PutUint64(r.buf[8:], batch)
	le.PutUint32(r.buf[16:], checksum(r.buf[:16]))
	if _, err := r.head.file.WriteAt(r.buf[:], receiptAt); err != nil {
		return err
	}
	if r.behind += size; r.behind >= receiptLag {
		r.behind, r.sync = 0, (&job{work: r.head.syncReceipt}).start(a)
	}
	return nil
}

func (f *headerFile) syncReceipt() error {
	f.syncing.Lock()
	defer f.syncing.Unlock()
	return f.file.Sync()
}
