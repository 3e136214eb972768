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
			var before, after index.Stats
			err := folder.Replace(data, "incll.*", func(copy string) (err error) {
				p := newProgress(cmd, "compacting")
				defer p.finish()
				before, after, err = copyStore(data, copy, p)
				return err
			})
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "the arena was %v and is %v\n", size(before.ArenaBytes), size(after.ArenaBytes))
			}
			return err
		},
	}
	addDataFlag(cmd, &data)
	return cmd
}

func copyStore(from, to string, p *progress) (before, after index.Stats, err error) {
	o := index.Options{MustExist: true, MemoryLimit: offlineMemory}
	old, err := index.Open(from, o)
	if err != nil {
		return before, after, err
	}
	defer func() { err = errors.Join(err, old.Close()) }()
	if err := old.CopyTo(to, index.Options{MemoryLimit: offlineMemory}, p.set); err != nil {
		return before, after, err
	}
	dense, err := index.Open(to, o)
	if err != nil {
		return before, after, err
	}
	_, err = dense.Check()
	return old.Stats(), dense.Stats(), errors.Join(err, dense.Close())
}
