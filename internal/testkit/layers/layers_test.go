package layers

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/inclldb/incll/"

// order lists the packages from the bottom up. A folder stands for those in it.
var order = []string{
	"persist", "internal/testkit/crashsim", "checkpoint", "index/internal/alloc", "index",
	"internal/ordmap", "internal/lock", "internal/txn", firstWithSQL, "internal/testkit/sqlgen", "internal/keycodec", "internal/schema", "internal/table",
	"internal/astwalk", "internal/blob", "internal/session", "catalog",
	"engine/internal/mend", "engine/internal/compile", "internal/guard", "engine/internal/wire", "engine/internal/account", "internal/folder", "internal/backup",
	"internal/ycsb",
	"engine", "engine/driver", "internal/testkit/sqltest", "internal/testkit/dbtest",
	"cmd", "examples", "internal/testkit/fixture", "internal/testkit/layers",
}

// Packages before this one link no SQL code, and so need no build tag.
const firstWithSQL = "internal/rowcodec"

// testSupport are packages that only tests, and each other, may import.
var testSupport = []string{"internal/testkit/crashsim", "internal/testkit/sqlgen", "internal/testkit/sqltest", "internal/testkit/dbtest"}

// rank returns a package's place in the order, or -1.
func rank(pkg string) int {
	if i := slices.Index(order, pkg); i >= 0 || pkg == "." {
		return i
	}
	return rank(path.Dir(pkg))
}

func TestImportsFollowTheOrder(t *testing.T) {
	root, checked := os.DirFS("../../.."), 0
	// Files are read whatever their build tags.
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && name != "." {
			if _, err := fs.Stat(root, name+"/go.mod"); err == nil || entry.Name()[0] == '.' {
				return fs.SkipDir
			}
		}
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../../"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			if err != nil {
				return err
			}
			if checked++; fault(path.Dir(name), imported) != "" {
				t.Errorf("%s imports %s: %s", name, imported, fault(path.Dir(name), imported))
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatal("found no imports:", err)
	}
}

// fault says why pkg may not have an import, or returns "".
func fault(pkg, imported string) string {
	own, isOwn := strings.CutPrefix(imported, module)
	switch {
	case rank(pkg) < 0:
		return "give its package a place in the order"
	case imported == "C":
		return "our code uses no cgo"
	case strings.Contains(imported, "dolthub") && rank(pkg) < rank(firstWithSQL):
		return "storage links no SQL code"
	case isOwn && rank(own) > rank(pkg):
		return "that is a higher layer"
	case isOwn && slices.Contains(testSupport, own) && !slices.Contains(testSupport, pkg):
		return "that is for tests"
	}
	return ""
}

func TestFaultsAreFound(t *testing.T) {
	for _, c := range [][2]string{
		{"index", module + "catalog"}, {"engine", module + "engine/driver"}, {"index", "github.com/dolthub/vitess/go/mysql"},
		{"persist", "C"}, {"cmd/incll", module + "internal/testkit/dbtest"}, {"internal/new", "fmt"},
	} {
		if fault(c[0], c[1]) == "" {
			t.Errorf("%s may import %s", c[0], c[1])
		}
	}
}
