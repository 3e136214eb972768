// Incll serves, checks, copies and measures incll databases.
//
// Run "incll help" for the commands. Every flag can also be given as an
// environment variable: --max-size is INCLL_MAX_SIZE.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func main() {
	if err := newRootCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "incll:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "incll",
		Short: "A MySQL-compatible database on a durable Masstree",
		Long: "A MySQL-compatible database on a durable Masstree.\n\n" +
			"Every flag can also be given as an environment variable: --max-size is INCLL_MAX_SIZE.",
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return readEnvironment(cmd.Flags()) },
	}
	root.AddCommand(
		newServeCommand(),
		newSQLCommand(),
		newCheckCommand(),
		newInfoCommand(),
		newBackupCommand(),
		newCompactCommand(),
		newResetRootCommand(),
		newBenchCommand(),
		newVersionCommand(),
	)
	return root
}

// readEnvironment sets each flag that the command line left out from its variable.
func readEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		name := "INCLL_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		if value, set := os.LookupEnv(name); set && !f.Changed && err == nil {
			if err = flags.Set(f.Name, value); err != nil {
				err = fmt.Errorf("%s: %w", name, err)
			}
		}
	})
	return err
}

// untilSignal returns a context that the first SIGINT or SIGTERM ends. A second
// one ends the process.
func untilSignal(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

func addDataFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "data", "incll-data", "the database's `folder`")
}
