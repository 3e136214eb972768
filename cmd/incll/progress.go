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
	bytes bool
	bar   *progressbar.ProgressBar
	told  time.Time
}

// newProgress counts bytes, and newStepProgress steps.
func newProgress(cmd *cobra.Command, label string) *progress { return startProgress(cmd, label, true) }

func newStepProgress(cmd *cobra.Command, label string) *progress {
	return startProgress(cmd, label, false)
}

func startProgress(cmd *cobra.Command, label string, bytes bool) *progress {
	p := &progress{cmd: cmd, label: label, bytes: bytes, told: time.Now()}
	if f, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		// Until it has a total, the bar is a spinner.
		p.bar = progressbar.NewOptions64(-1, progressbar.OptionSetWriter(f), progressbar.OptionSetDescription(label),
			progressbar.OptionShowBytes(bytes), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	}
	return p
}

// set takes the amounts done and to do.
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
		if p.bytes {
			fmt.Fprintf(p.cmd.ErrOrStderr(), "%s: %v of %v\n", p.label, size(done), size(total))
		} else {
			fmt.Fprintf(p.cmd.ErrOrStderr(), "%s: %d of %d\n", p.label, done, total)
		}
	}
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
