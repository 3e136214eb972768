package ycsb

import (
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"
	"time"
)

// A Printer writes results as a table, or as one JSON object a line.
type Printer struct {
	json  *json.Encoder
	table *tabwriter.Writer
	rows  int
}

// NewPrinter returns a printer, which must be flushed.
func NewPrinter(w io.Writer, asJSON bool) *Printer {
	if asJSON {
		return &Printer{json: json.NewEncoder(w)}
	}
	return &Printer{table: tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)}
}

// Print adds a result.
func (p *Printer) Print(r Result) error {
	if p.json != nil {
		return p.json.Encode(r)
	}
	return p.row("keys\tthreads\tworkload\tdistribution\tfence\tmode\tMops/s\tratio\tlogged/epoch\tpaused %\tpause µs\tcheckpoint µs\tB/key\twritten B/put",
		fmt.Sprintf("%d\t%d\t%s\t%s\t+%v\t%s\t%.3f\t%.3f\t%s\t%s\t%s\t%s\t%s\t%s",
			r.Keys, r.Threads, r.Workload, r.Distribution, time.Duration(r.FenceDelayNs), r.Mode, r.OpsPerSec/1e6, r.Ratio,
			known(r.LoggedPerEpoch, 0), known(100*r.PausedShare, 2), known(r.MedianPauseUs, 0),
			known(r.MedianCheckpointUs, 0), known(r.BytesPerKey, 1), known(r.WrittenPerPut, 0)))
}

// PrintRecovery adds a restart.
func (p *Printer) PrintRecovery(r RecoveryResult) error {
	if p.json != nil {
		return p.json.Encode(r)
	}
	return p.row("medium\tkeys\tlogged nodes\topen to first read, ms", fmt.Sprintf("%s\t%d\t%d\t%.1f", r.Medium, r.Keys, r.LoggedNodes, r.Millis))
}

func (p *Printer) row(heading, cells string) error {
	if p.rows++; p.rows == 1 {
		cells = heading + "\t\n" + cells
	}
	_, err := fmt.Fprintln(p.table, cells+"\t")
	return err
}

func known(v float64, decimals int) string {
	if v == 0 {
		return "-"
	}
	return fmt.Sprintf("%.*f", decimals, v)
}

// Flush writes the table.
func (p *Printer) Flush() error {
	if p.table == nil {
		return nil
	}
	return p.table.Flush()
}
