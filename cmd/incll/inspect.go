package main

import (
	"errors"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
)

// offlineMemory lets the commands that need no server work on a store of any size.
const offlineMemory = 256 << 20

// withEngine opens an existing database for the time of use.
func withEngine(data string, use func(*engine.Engine) error) error {
	e, err := engine.Open(data, engine.Options{MustExist: true, MemoryLimit: offlineMemory})
	if err != nil {
		return err
	}
	return errors.Join(use(e), e.Close())
}

func newCheckCommand() *cobra.Command {
	var data string
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Verify a database, with the server stopped",
		Long: "Recover the database if need be, then verify its checksums, the order and links of every tree, that\n" +
			"every index agrees with its table, and that every byte of the arena is reachable or free.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withEngine(data, func(e *engine.Engine) error {
				p := newProgress(cmd, "checking")
				r, err := e.Check(cmd.Context())
				if p.finish(); err != nil {
					return err
				}
				fmt.Fprintf(cmd.OutOrStdout(), "ok: %d databases, %d tables, %d indexes, %d rows\n"+
					"%d trees, %d keys; bytes: %d reachable, %d free, %d overhead, none lost\n",
					r.Tables.Databases, r.Tables.Tables, r.Tables.Indexes, r.Tables.Rows,
					r.Store.Trees, r.Store.Keys, r.Store.ReachableBytes, r.Store.FreeBytes, r.Store.OverheadBytes)
				return nil
			})
		},
	}
	addDataFlag(cmd, &data)
	return cmd
}

func newInfoCommand() *cobra.Command {
	var data string
	cmd := &cobra.Command{
		Use:   "info",
		Short: "Show a database's format, medium, epoch, sizes and recovery, with the server stopped",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			store, err := index.Open(data, index.Options{MustExist: true})
			if err != nil {
				return err
			}
			s := store.Stats()
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintf(w, "format\tversion %d\nmedium\t%v, which survives %s\nepoch\t%d\n", s.FormatVersion, s.Medium, s.Medium.Survives(), s.DurableEpoch)
			fmt.Fprintf(w, "arena\t%v\nin use\t%v\nfree\t%v\njournal\t%v\n", size(s.ArenaBytes), size(s.UsedBytes), size(s.FreeBytes), size(s.JournalBytes))
			fmt.Fprintf(w, "recovery\t%s\n", describeRecovery(s.Recovery))
			return errors.Join(w.Flush(), store.Close())
		},
	}
	addDataFlag(cmd, &data)
	return cmd
}

func describeRecovery(r index.Recovery) string {
	if !r.Crashed {
		return "none needed: the database had been closed"
	}
	return fmt.Sprintf("after a crash: epoch %d rolled back, %d nodes restored, %d journal batches replayed, in %v",
		r.FailedEpoch, r.LoggedNodes, r.Batches, r.Duration.Round(10*time.Microsecond))
}
