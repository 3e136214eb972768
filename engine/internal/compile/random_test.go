package compile_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	seeds     = flag.Int("seeds", 3, "random schemas to try")
	firstSeed = flag.Uint64("seed", 1, "the first of them")

	marked = regexp.MustCompile(`«(.*?)»`)
)

// withArguments turns those marked values that a driver could send into arguments.
func withArguments(text string) (string, []any) {
	var args []any
	text = marked.ReplaceAllStringFunc(text, func(v string) string {
		v = marked.FindStringSubmatch(v)[1]
		if n, err := strconv.ParseInt(v, 10, 64); err == nil {
			args = append(args, n)
		} else if f, err := strconv.ParseFloat(v, 64); err == nil {
			args = append(args, f)
		} else if v == "NULL" {
			args = append(args, nil)
		} else if v[0] == '\'' && !strings.Contains(v, `\`) {
			args = append(args, strings.ReplaceAll(v[1:len(v)-1], "''", "'"))
		} else {
			return v
		}
		return "?"
	})
	return text, args
}

func TestRandomStatements(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+uint64(*seeds); seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			over := transports[seed%uint64(len(transports))]
			p := newPair(t, over)
			p.looseKeys = true
			g := &generator{form: rand.New(rand.NewPCG(seed, 0)), pick: rand.New(rand.NewPCG(seed, 1))}
			for _, statement := range g.schema() {
				p.must(statement)
				t.Log(statement)
			}
			run := func(text string, ordered bool) {
				var args []any
				if over == overText {
					text = marked.ReplaceAllString(text, "$1")
				} else {
					text, args = withArguments(text)
				}
				was := p.differences
				if answer := p.same(ordered, text, args...); answer.Error != "" && strings.Contains(text, " INTO ") {
					p.evenOutCounters(strings.Fields(text[strings.Index(text, " INTO "):])[1])
				}
				if p.differences > was && !strings.HasPrefix(text, "SELECT") {
					t.FailNow() // the data may differ from here on
				}
			}
			for i := range 150 {
				run(g.insert(g.tables[i/50]), true)
			}
			before := p.servers[0].stat("hits")
			const shapes, repeats = 150, 4
			for shape := range uint64(shapes) {
				for range repeats {
					g.form = rand.New(rand.NewPCG(seed, 2+shape))
					run(g.statement())
				}
			}
			require.Greater(t, p.servers[0].stat("hits")-before, shapes*repeats/4, "too few statements reused a program")
			for _, table := range g.tables {
				p.same(false, "SELECT * FROM (SELECT * FROM "+table.name+") AS whole")
			}
		})
	}
}
