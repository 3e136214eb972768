package index_test

import (
	"fmt"
	"log"
	"os"

	"github.com/inclldb/incll/index"
)

func Example() {
	dir, err := os.MkdirTemp("", "index")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	store, err := index.Open(dir, index.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	tree := store.Main()

	// Apply returns once the whole batch is durable.
	var batch index.Batch
	batch.Put(tree, []byte("pear"), []byte("green"))
	batch.Put(tree, []byte("cherry"), []byte("red"))
	batch.Put(tree, []byte("banana"), []byte("yellow"))
	if err := store.Apply(&batch); err != nil {
		log.Fatal(err)
	}

	entries, failure := tree.Range(index.Range{Start: []byte("c")})
	for key, value := range entries {
		fmt.Printf("%s is %s\n", key, value)
	}
	if err := failure(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// cherry is red
	// pear is green
}
