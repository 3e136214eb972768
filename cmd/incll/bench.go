package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/ycsb"
)

// benchFlags are those of every benchmark.
type benchFlags struct {
	data   string
	medium index.Medium
	json   bool
}

func newBenchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the storage engine by the paper's method",
		Long:  "Measure the storage engine by the paper's method.\nThe stores are made in new folders within --data and removed afterwards.",
	}
	cmd.PersistentFlags().StringVar(&f.data, "data", os.TempDir(), "the `folder` to work in; the paper's is on tmpfs")
	cmd.PersistentFlags().Var(&f.medium, "medium", "auto, pmem, shm or file")
	cmd.PersistentFlags().BoolVar(&f.json, "json", false, "print one JSON object a line")
	cmd.AddCommand(newYCSBCommand(&f), newRecoveryCommand(&f), newCrashCommand(&f))
	return cmd
}

func newYCSBCommand(f *benchFlags) *cobra.Command {
	var plan ycsb.Plan
	var sizes []int
	var modeNames, workloads, distributions []string
	cmd := &cobra.Command{
		Use:   "ycsb",
		Short: "Compare the tree's modes on the YCSB workloads",
		Long: "Compare the tree's modes on the YCSB workloads, with epoch durability.\n\n" +
			"Modes:      transient (nothing is durable), incll (what users run), logging (InCLL off)\n" +
			"Workloads:  A (50% puts), B (5% puts), C (gets), E (scans of 10), batch (32 gets at a time), insert\n\n" +
			"The modes take turns, and each reports its median. Ratios are against the first.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			modes, modesErr := ycsb.ParseModes(modeNames)
			plan.Workloads, err = ycsb.ParseWorkloads(workloads)
			if err = errors.Join(modesErr, err); err != nil {
				return err
			}
			if plan.Distributions, err = ycsb.ParseDistributions(distributions); err != nil {
				return err
			}
			out := ycsb.NewPrinter(cmd.OutOrStdout(), f.json)
			for i := 0; i < len(sizes) && err == nil; i++ {
				plan.Keys = sizes[i]
				err = runYCSB(cmd, f, plan, modes, out)
			}
			return errors.Join(err, out.Flush())
		},
	}
	flags := cmd.Flags()
	flags.IntSliceVar(&sizes, "keys", []int{20_000_000}, "keys in the tree; several make a series")
	flags.IntVar(&plan.KeySize, "key-size", 8, "bytes in a key; keys above 8 share long prefixes")
	flags.IntSliceVar(&plan.Threads, "threads", []int{2}, "threads; several make a series")
	flags.StringSliceVar(&modeNames, "modes", []string{"transient", "incll"}, "modes to compare")
	flags.StringSliceVar(&workloads, "workloads", []string{"A", "B", "C", "E"}, "workloads")
	flags.StringSliceVar(&distributions, "distributions", []string{"uniform", "zipfian"}, "key distributions")
	flags.DurationSliceVar(&plan.FenceDelays, "fence-delays", nil, "times to add to each fence, which take turns like modes")
	flags.IntVar(&plan.Rounds, "rounds", 9, "turns for each mode")
	flags.DurationVar(&plan.Turn, "turn", 500*time.Millisecond, "length of a turn")
	return cmd
}

func runYCSB(cmd *cobra.Command, f *benchFlags, plan ycsb.Plan, modes []ycsb.Mode, out *ycsb.Printer) (err error) {
	ctx, stop := untilSignal(cmd)
	defer stop()
	var subjects []ycsb.Subject
	for _, mode := range modes {
		s, openErr := ycsb.OpenStore(f.data, mode, f.medium)
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, s.Close()) }()
		subjects = append(subjects, s)
	}
	bar := newStepProgress(cmd, fmt.Sprintf("%d keys", plan.Keys))
	defer bar.finish()
	plan.Progress = bar.set
	return ycsb.Run(ctx, plan, subjects, out.Print)
}

func newRecoveryCommand(f *benchFlags) *cobra.Command {
	var sizes []int
	var nodes, rounds int
	cmd := &cobra.Command{
		Use:   "recovery",
		Short: "Time the restart after a crash with a full external log",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			self, err := os.Executable()
			if err != nil {
				return err
			}
			ctx, stop := untilSignal(cmd)
			defer stop()
			crash := func(dir string) error {
				child := exec.CommandContext(ctx, self, "bench", "crash", "--data", dir, "--medium", f.medium.String(), strconv.Itoa(nodes))
				child.Stderr = cmd.ErrOrStderr()
				return child.Run()
			}
			out, bar := ycsb.NewPrinter(cmd.OutOrStdout(), f.json), newStepProgress(cmd, "recovery")
			for i := 0; i < len(sizes) && err == nil; i++ {
				bar.set(int64(i), int64(len(sizes)))
				var result ycsb.RecoveryResult
				if result, err = ycsb.MeasureRecovery(f.data, f.medium, sizes[i], rounds, crash); err == nil {
					err = out.PrintRecovery(result)
				}
			}
			bar.finish()
			return errors.Join(err, out.Flush())
		},
	}
	cmd.Flags().IntSliceVar(&sizes, "keys", []int{2_000_000, 20_000_000}, "keys in the tree; several make a series")
	cmd.Flags().IntVar(&nodes, "nodes", 84_000, "nodes in the external log at the crash")
	cmd.Flags().IntVar(&rounds, "rounds", 9, "crashes, of which the median counts")
	return cmd
}

// newCrashCommand is the process that "bench recovery" needs to see die. It
// exits without closing the store.
func newCrashCommand(f *benchFlags) *cobra.Command {
	return &cobra.Command{
		Use:    "crash NODES",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			nodes, err := strconv.Atoi(args[0])
			if err != nil {
				return err
			}
			return ycsb.DirtyStore(f.data, f.medium, nodes)
		},
	}
}
