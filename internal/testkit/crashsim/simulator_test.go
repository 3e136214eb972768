package crashsim

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

var mutantsFlag = flag.Bool("mutants", false, "take out each ordering rule, log write and dirty mark in turn")

var storePackages = []string{"persist", "checkpoint", "index/internal/alloc", "index"}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// goTool runs the go command at the module's root.
func goTool(t *testing.T, args ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("the simulator is built by the go command, which is not on the PATH")
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = "../../.."
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return out
}

// The simulator needs a build of its own, so an ordinary test run starts one.
func TestSimulatorPasses(t *testing.T) {
	for _, dir := range storePackages {
		readSources(t, dir) // so that the test cache sees a change in them
	}
	if out := goTool(t, "test", "-tags", "crashsim", "-count=1", "-v", "-run", "^TestCrashes", "./index"); !strings.Contains(string(out), "--- PASS: TestCrashes ") {
		t.Fatalf("the simulation did not run:\n%s", out)
	}
}

// Each mutant must make the simulation fail. All of them are compiled, through
// an overlay, into one test binary, and an environment variable picks one.
func TestSimulatorBites(t *testing.T) {
	if !*mutantsFlag {
		t.Skip("takes minutes; run with -mutants")
	}
	binary, names := buildMutants(t)
	simulate := func(t *testing.T, mutant, crashes int) (string, error) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, binary, "-test.run=^TestCrashes", "-test.failfast", "-seed=1", "-crashes="+strconv.Itoa(crashes))
		cmd.Env = append(os.Environ(), "MUTANT="+strconv.Itoa(mutant))
		out, err := cmd.CombinedOutput()
		must(t, ctx.Err())
		return string(out), err
	}
	t.Run("no mutant", func(t *testing.T) {
		if out, err := simulate(t, -1, 3000); err != nil {
			t.Fatalf("the simulation fails by itself:\n%s", out)
		}
	})
	for i, name := range names {
		t.Run(name, func(t *testing.T) {
			if reason, ok := spared[name]; ok {
				t.Skip(reason)
			}
			t.Parallel()
			out, err := simulate(t, i, 40000)
			if err == nil || strings.Contains(out, "never reached") {
				t.Fatal("the simulation found nothing wrong")
			}
			lines := strings.Split(out, "\n")
			t.Logf("%.200s", strings.TrimSpace(lines[min(2, len(lines)-1)]))
		})
	}
}

func readSources(t *testing.T, dir string) map[string]string {
	sources := map[string]string{}
	entries, err := os.ReadDir(filepath.Join("../../..", dir))
	must(t, err)
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), ".go") {
			text, err := os.ReadFile(filepath.Join("../../..", dir, e.Name()))
			must(t, err)
			sources[dir+"/"+e.Name()] = string(text)
		}
	}
	return sources
}

// An edit replaces the bytes from..to of a file.
type edit struct {
	from, to int
	with     string
}

func buildMutants(t *testing.T) (binary string, names []string) {
	scratch, overlay := t.TempDir(), map[string]string{}
	replace := func(file, text string) {
		path, err := filepath.Abs(filepath.Join("../../..", file))
		must(t, err)
		overlay[path] = filepath.Join(scratch, strings.ReplaceAll(file, "/", "_"))
		must(t, os.WriteFile(overlay[path], []byte(text), 0o600))
	}
	next := func(name string) string {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
		return fmt.Sprintf("(mutant == %d)", slices.Index(names, name))
	}
	for _, dir := range storePackages {
		replace(dir+"/mutant.go", fmt.Sprintf(mutantSwitch, filepath.Base(dir)))
		sources := readSources(t, dir)
		for _, file := range slices.Sorted(maps.Keys(sources)) {
			if strings.HasSuffix(file, "_test.go") {
				continue
			}
			text := sources[file]
			calls := findCalls(t, file, text)
			var edits []edit
			for _, m := range slices.Concat(orderingMutants, faultMutants, compactionMutants, pitfallMutants) {
				if m.file != file {
					continue
				}
				if strings.Count(text, m.old) != 1 {
					t.Fatalf("the code of the mutant %q is not in %s exactly once", m.name, file)
				}
				// The mutant's own code goes in front, so that edits within old still apply.
				at := strings.Index(text, m.old)
				with := strings.ReplaceAll(m.with, "MUTATED", next(m.name))
				if i := strings.LastIndex(with, m.old); i >= 0 {
					edits = append(edits, edit{at, at, with[:i]}, edit{at + len(m.old), at + len(m.old), with[i+len(m.old):]})
				} else {
					edits = append(edits, edit{at, at + len(m.old), with})
				}
			}
			for _, c := range calls {
				edits = append(edits, edit{c.from, c.from, "if !" + next(c.with) + " { "}, edit{c.to, c.to, " }"})
			}
			replace(file, applyEdits(text, edits))
		}
	}
	config, err := json.Marshal(map[string]map[string]string{"Replace": overlay})
	must(t, err)
	must(t, os.WriteFile(filepath.Join(scratch, "overlay.json"), config, 0o600))
	binary = filepath.Join(scratch, "index.test")
	goTool(t, "test", "-c", "-vet=off", "-tags", "crashsim", "-overlay", filepath.Join(scratch, "overlay.json"), "-o", binary, "./index")
	return binary, names
}

const mutantSwitch = `package %s

import ("os"; "strconv")

var mutant, _ = strconv.Atoi(os.Getenv("MUTANT"))

func unless(mutated bool, sync func() error) error {
	if mutated {
		return nil
	}
	return sync()
}
`

// findCalls returns each statement that calls one of durabilityCalls, with a name for it.
func findCalls(t *testing.T, file, text string) (calls []edit) {
	set := token.NewFileSet()
	parsed, err := parser.ParseFile(set, file, text, parser.SkipObjectResolution)
	must(t, err)
	for _, decl := range parsed.Decls {
		fn, ok := decl.(*ast.FuncDecl)
		if !ok {
			continue
		}
		seen := map[string]int{}
		ast.Inspect(fn, func(n ast.Node) bool {
			if callee := calleeOf(n); slices.Contains(durabilityCalls, callee) {
				seen[callee]++
				name := fmt.Sprintf("%s %s %s %d", filepath.Base(file), fn.Name, callee, seen[callee])
				calls = append(calls, edit{set.Position(n.Pos()).Offset, set.Position(n.End()).Offset, name})
			}
			return true
		})
	}
	return calls
}

// calleeOf returns the name of the function that n calls, if n is a call statement.
func calleeOf(n ast.Node) string {
	statement, ok := n.(*ast.ExprStmt)
	if !ok {
		return ""
	}
	call, ok := statement.X.(*ast.CallExpr)
	if !ok {
		return ""
	}
	switch callee := call.Fun.(type) {
	case *ast.Ident:
		return callee.Name
	case *ast.SelectorExpr:
		return callee.Sel.Name
	}
	return ""
}

func applyEdits(text string, edits []edit) string {
	// Edits at one place either open blocks, outermost first, or only close them.
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Compare(a.from, b.from) })
	var out strings.Builder
	at := 0
	for _, e := range edits {
		out.WriteString(text[at:e.from] + e.with)
		at = e.to
	}
	return out.String() + text[at:]
}
