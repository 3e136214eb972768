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

// floors lists the folders from the bottom up. A package is on the floor of the
// nearest folder around it, and imports from its own floor and those below.
var floors = []string{
	"persist", "checkpoint", "index/internal", "index", "internal", "catalog",
	"engine/internal", "engine", "engine/driver", "cmd", "examples", testKits,
}

// testKits are above all else, so that only tests and other kits import them.
const testKits = "internal/testkit"

// withoutSQL are the folders that link no SQL code, and so need no build tag.
var withoutSQL = []string{
	"persist", "checkpoint", "index", "internal/ordmap", "internal/lock", "internal/txn", "internal/sqltext", "internal/testkit/crashsim",
}

// within returns the index of the nearest of folders around a package, or -1.
func within(folders []string, pkg string) int {
	if i := slices.Index(folders, pkg); i >= 0 || pkg == "." {
		return i
	}
	return within(folders, path.Dir(pkg))
}

func TestNoImportPointsUpwards(t *testing.T) {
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
	case within(floors, pkg) < 0:
		return "its package is on no floor"
	case imported == "C":
		return "our code uses no cgo"
	case isOwn && within(floors, own) > within(floors, pkg):
		return "that is on a higher floor"
	case within(withoutSQL, pkg) >= 0 && (strings.Contains(imported, "dolthub") || isOwn && within(withoutSQL, own) < 0):
		return "its package links no SQL code"
	}
	return ""
}

func TestFaultsAreFound(t *testing.T) {
	for _, c := range [][2]string{
		{"index", module + "internal/lock"}, {"internal/session", module + "catalog"}, {"engine/internal/mend", module + "engine"},
		{"engine", module + "engine/driver"}, {"index", "github.com/dolthub/vitess/go/mysql"}, {"internal/txn", module + "internal/table"},
		{"persist", "C"}, {"cmd/incll", module + "internal/testkit/dbtest"}, {"elsewhere", "fmt"},
	} {
		if fault(c[0], c[1]) == "" {
			t.Errorf("%s may import %s", c[0], c[1])
		}
	}
}
