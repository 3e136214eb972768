// Command keyvalue uses package index alone, as an ordered, durable key-value
// store. It links no SQL code and needs no build tag.
//
//	go run ./examples/keyvalue DIR
package main

import (
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/inclldb/incll/index"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: keyvalue DIR")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(dir string) (err error) {
	// Under DurableEpoch a write returns at once, and Sync waits for the disk.
	store, err := index.Open(dir, index.Options{Durability: index.DurableEpoch})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	tree := store.Main()

	for _, task := range []string{"shop", "cook", "eat"} {
		if err := tree.Put([]byte("todo/"+task), []byte("today")); err != nil {
			return err
		}
	}

	// A crash keeps both halves of this move, or neither.
	when, found, err := tree.Get([]byte("todo/shop"))
	if err != nil {
		return err
	}
	if found {
		var move index.Batch
		move.Delete(tree, []byte("todo/shop"))
		move.Put(tree, []byte("done/shop"), when)
		if err := store.Apply(&move); err != nil {
			return err
		}
	}
	if err := store.Sync(); err != nil {
		return err
	}

	// '0' follows '/', so this is every key that starts with "todo/".
	entries, failure := tree.Range(index.Range{Start: []byte("todo/"), End: []byte("todo0")})
	for key, value := range entries {
		fmt.Printf("%s: %s\n", key, value)
	}
	return failure()
}
