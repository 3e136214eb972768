package blob_test

import (
	"testing"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/blob"
	"github.com/inclldb/incll/internal/testkit/sqltest"
)

func TestBlobsOutlastReopening(t *testing.T) {
	store := sqltest.Open(t, true, catalog.Options{})
	for _, set := range []struct {
		name  string
		value []byte
	}{{"x/a", []byte("1")}, {"x/b", []byte("2")}, {"y", []byte("3")}, {"x/b", nil}} {
		if err := blob.Set(t.Context(), store.Manager, set.name, set.value); err != nil {
			t.Fatal(err)
		}
	}
	store.Reopen()
	if blobs, err := blob.All(store.Manager, "x/"); err != nil || len(blobs) != 1 || string(blobs["x/a"]) != "1" {
		t.Errorf("All gave %q, %v", blobs, err)
	}
	if value, found, err := blob.Get(store.Manager, "y"); err != nil || !found || string(value) != "3" {
		t.Errorf("Get gave %q, %v, %v", value, found, err)
	}
}
