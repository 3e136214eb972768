// Command plot draws the charts of docs/performance.md from the JSON lines that
// bench/paper.sh saves.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/inclldb/incll/internal/ycsb"
)

// A chart shows one file of results.
type chart struct {
	name, source, title, xLabel, yLabel string

	bars   bool
	x      func(ycsb.Result) string
	y      func(ycsb.Result) float64
	series func(ycsb.Result) string // empty leaves the result out
}

func millions(r ycsb.Result) float64 { return r.OpsPerSec / 1e6 }
func mode(r ycsb.Result) string      { return r.Mode }
func curve(r ycsb.Result) string     { return r.Mode + ", " + string(r.Distribution) }
func setting(r ycsb.Result) string   { return string(r.Workload) + "\n" + string(r.Distribution) }

func keys(r ycsb.Result) string {
	if r.Keys >= 1e6 {
		return strconv.Itoa(r.Keys/1e6) + "M"
	}
	return strconv.Itoa(r.Keys/1e3) + "K"
}

const rate = "million operations a second"

var charts = []chart{
	{"throughput", "throughput", "The cost of durability, on tmpfs", "", rate, true, setting, millions, mode},
	{"peers", "peers-disk", "Beside other Go stores, on a disk", "", rate, true, setting, millions, mode},
	{
		"latency", "latency", "Workload A with slower fences", "ns added to each fence", rate, false,
		func(r ycsb.Result) string { return strconv.FormatInt(r.FenceDelayNs, 10) }, millions, curve,
	},
	{
		"threads", "threads", "Workload A by thread count", "threads", rate, false,
		func(r ycsb.Result) string { return strconv.Itoa(r.Threads) }, millions, curve,
	},
	{"size", "size", "Workload A by tree size", "keys", rate, false, keys, millions, curve},
	{
		"logged", "size", "Nodes in the external log, workload A", "keys", "thousand nodes an epoch", false, keys,
		func(r ycsb.Result) float64 { return r.LoggedPerEpoch / 1e3 },
		func(r ycsb.Result) string {
			if r.Mode == string(ycsb.Transient) {
				return ""
			}
			return curve(r)
		},
	},
}

func main() {
	from := flag.String("results", "results", "folder of results")
	to := flag.String("out", "../docs/plots", "folder for the charts")
	flag.Parse()
	for _, c := range charts {
		if err := c.draw(*from, *to); err != nil {
			fmt.Fprintf(os.Stderr, "plot: %s: %v\n", c.name, err)
			os.Exit(1)
		}
	}
}

func read(path string) (results []ycsb.Result, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	for lines := json.NewDecoder(f); lines.More(); {
		var r ycsb.Result
		if err := lines.Decode(&r); err != nil {
			return nil, err
		}
		results = append(results, r)
	}
	return results, nil
}

// place returns the index of name in list, adding it if it is new.
func place(list *[]string, name string) int {
	if !slices.Contains(*list, name) {
		*list = append(*list, name)
	}
	return slices.Index(*list, name)
}

func (c chart) draw(from, to string) error {
	results, err := read(filepath.Join(from, c.source+".jsonl"))
	if err != nil {
		return err
	}
	var xs, names []string
	points, top := map[int]plotter.XYs{}, 0.0
	for _, r := range results {
		if name := c.series(r); name != "" {
			i := place(&names, name)
			points[i], top = append(points[i], plotter.XY{X: float64(place(&xs, c.x(r))), Y: c.y(r)}), max(top, c.y(r))
		}
	}

	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.xLabel, c.yLabel
	p.Legend.Top = true
	p.Add(plotter.NewGrid())
	for i, name := range names {
		if err := c.addSeries(p, name, points[i], i, len(names)); err != nil {
			return err
		}
	}
	p.NominalX(xs...)
	p.Y.Min, p.Y.Max = 0, top*(1.05+0.07*float64(len(names))) // with room for the legend
	if err := os.MkdirAll(to, 0o755); err != nil {
		return err
	}
	return p.Save(19*vg.Centimeter, 10*vg.Centimeter, filepath.Join(to, c.name+".png"))
}

func (c chart) addSeries(p *plot.Plot, name string, points plotter.XYs, i, count int) error {
	if !c.bars {
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.Color, marks.Color, marks.Shape = plotutil.Color(i), plotutil.Color(i), plotutil.Shape(i)
		p.Add(line, marks)
		p.Legend.Add(name, line, marks)
		return nil
	}
	width := vg.Points(36 / float64(count))
	bars, err := plotter.NewBarChart(plotter.YValues{XYer: points}, width)
	if err != nil {
		return err
	}
	bars.Color, bars.LineStyle.Width, bars.Offset = plotutil.Color(i), 0, width*vg.Length(2*i-count+1)/2
	p.Add(bars)
	p.Legend.Add(name, bars)
	return nil
}
