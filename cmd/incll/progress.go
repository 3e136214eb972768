package main

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress shows how far a long job has come, on standard error: as a bar on a
// terminal, and otherwise as a line now and then.
type progress struct {
	cmd   *cobra.Command
	label string
	bar   *progressbar.ProgressBar
	told  time.Time
}

func newProgress(cmd *cobra.Command, label string) *progress {
	p := &progress{cmd: cmd, label: label, told: time.Now()}
	if f, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		// Until it has a total, the bar is a spinner.
		p.bar = progressbar.NewOptions64(-1, progressbar.OptionSetWriter(f), progressbar.OptionSetDescription(label),
			progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	}
	return p
}

// set takes the bytes done and to do.
func (p *progress) set(done, total int64) {
	const lineEvery = 5 * time.Second
	switch {
	case p.bar != nil:
		if total > 0 && p.bar.GetMax64() != total {
			p.bar.ChangeMax64(total)
		}
		_ = p.bar.Set64(done) // a display that fails must not fail the job
	case time.Since(p.told) >= lineEvery:
		p.told = time.Now()
		fmt.Fprintf(p.cmd.ErrOrStderr(), "%s: %v of %v\n", p.label, size(done), size(total))
	}
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
