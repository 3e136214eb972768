package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the release script, through the linker.
var version string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version and how it was built",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			build, ok := debug.ReadBuildInfo()
			if !ok {
				build = &debug.BuildInfo{}
			}
			text := fmt.Sprintf("incll %s %s %s/%s\n", cmp.Or(version, build.Main.Version, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			for _, module := range build.Deps {
				if module.Path == "github.com/dolthub/go-mysql-server" {
					text += "go-mysql-server " + module.Version + "\n"
				}
			}
			_, err := fmt.Fprint(cmd.OutOrStdout(), text)
			return err
		},
	}
}
