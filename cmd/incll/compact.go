package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/folder"
)

func newCompactCommand() *cobra.Command {
	var data string
	cmd := &cobra.Command{
		Use:   "compact",
		Short: "Rewrite a database to its smallest size, with the server stopped",
		Long: "Copy the database densely into a folder beside its own, verify the copy, and swap the two in one step.\n" +
			"It needs room for the copy. A crash leaves the old database or the new.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			p := newProgress(cmd, "compacting")
			before, after, err := compact(data, p)
			p.finish()
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "the arena was %v and is %v\n", size(before.ArenaBytes), size(after.ArenaBytes))
			}
			return err
		},
	}
	addDataFlag(cmd, &data)
	return cmd
}

func compact(data string, p *progress) (before, after index.Stats, err error) {
	existing := index.Options{MustExist: true, MemoryLimit: offlineMemory}
	old, err := index.Open(data, existing)
	if err != nil {
		return before, after, err
	}
	before = old.Stats()
	err = folder.Replace(data, func(spare string) error {
		if err := old.CopyTo(spare, index.Options{MemoryLimit: offlineMemory}, p.set); err != nil {
			return err
		}
		dense, err := index.Open(spare, existing)
		if err != nil {
			return err
		}
		_, err = dense.Check()
		after = dense.Stats()
		return errors.Join(err, dense.Close())
	})
	return before, after, errors.Join(err, old.Close())
}
