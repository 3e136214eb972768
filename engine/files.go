package engine

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
)

// fileDir is the real path of the folder that statements may use, or empty.
type fileDir string

var errOutsideFileDir = mysql.NewSQLError(mysql.EROptionPreventsStatement, "HY000",
	"The server is running with the --secure-file-priv option so it cannot execute this statement: files must lie in the folder named by --file-dir")

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func newFileDir(dir string) (fileDir, error) {
	if dir == "" {
		return "", nil
	}
	dir, err := realPath(dir)
	if err != nil {
		return "", fmt.Errorf("the folder for files: %w", err)
	}
	return fileDir(dir), nil
}

// holds returns a real path relative to d, if it lies in d.
func (d fileDir) holds(path string) (string, bool) {
	relative, err := filepath.Rel(string(d), path)
	return relative, d != "" && err == nil && filepath.IsLocal(relative)
}

// excludes refuses a folder through which statements could read the store.
func (d fileDir) excludes(data string) error {
	data, err := realPath(data)
	if _, inside := d.holds(data); inside {
		return fmt.Errorf("the folder for files, %s, must not hold the data folder", d)
	}
	return err
}

// resolve returns where name leads, relative to d. The file need not exist.
func (d fileDir) resolve(name string) (string, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(string(d), name)
	}
	path, err := filepath.EvalSymlinks(name)
	if err != nil {
		path, err = filepath.EvalSymlinks(filepath.Dir(name))
		path = filepath.Join(path, filepath.Base(name))
	}
	relative, inside := d.holds(path)
	if err != nil || !inside {
		return "", errOutsideFileDir
	}
	return relative, nil
}

func (e *Engine) resolveFile(ctx *sql.Context, q *sqlEngine, name string) (string, error) {
	if !q.accounts.Allows(ctx, sql.PrivilegeType_File) {
		return "", errNeedsPrivilege("FILE")
	}
	return e.files.resolve(name)
}

// openFile opens a regular file of the server for a statement.
func (e *Engine) openFile(ctx *sql.Context, q *sqlEngine, name string) (io.ReadCloser, error) {
	relative, err := e.resolveFile(ctx, q, name)
	if err != nil {
		return nil, err
	}
	// A root keeps out a link that was made since, and a pipe must not block.
	root, err := os.OpenRoot(string(e.files))
	if err != nil {
		return nil, err
	}
	defer root.Close()
	f, err := root.OpenFile(relative, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, mysql.NewSQLError(29, "HY000", "File '%s' not found (%v)", name, errors.Unwrap(err))
	}
	if info, err := f.Stat(); err != nil || info.Mode()&fs.ModeType != 0 {
		f.Close()
		return nil, mysql.NewSQLError(1085, "HY000", "The file '%s' must be a regular file", name)
	}
	return f, nil
}

// loadServerFile runs a LOAD DATA without LOCAL as one with it, whose client is
// the folder.
func (x executor) loadServerFile(ctx *sql.Context, n *plan.LoadData, row sql.Row) (sql.RowIter, error) {
	local, confined := *n, ctx.WithContext(ctx.Context)
	local.Local = true
	confined.ApplyOpts(sql.WithServices(sql.Services{
		LoadInfile: func(name string) (io.ReadCloser, error) { return x.e.openFile(ctx, x.q, name) },
	}))
	return x.first.Build(confined, &local, row)
}

// confineOutput gives INTO OUTFILE and DUMPFILE a real path in the folder.
// go-mysql-server then creates the file exclusively, which follows no link.
func (x executor) confineOutput(ctx *sql.Context, n *plan.Into) error {
	for _, name := range []*string{&n.Outfile, &n.Dumpfile} {
		if *name != "" {
			relative, err := x.e.resolveFile(ctx, x.q, *name)
			if err != nil {
				return err
			}
			*name = filepath.Join(string(x.e.files), relative)
		}
	}
	return nil
}

const loadFileName = "load_file"

func (e *Engine) loadFileFunction(q *sqlEngine) sql.Function {
	return sql.Function1{Name: loadFileName, Fn: func(_ *sql.Context, name sql.Expression) sql.Expression {
		return &loadFile{expression.UnaryExpressionStub{Child: name}, e, q}
	}}
}

// loadFile is LOAD_FILE. As in MySQL, a file that it may not or cannot read is NULL.
type loadFile struct {
	expression.UnaryExpressionStub
	e *Engine
	q *sqlEngine
}

func (*loadFile) FunctionName() string         { return loadFileName }
func (*loadFile) Description() string          { return "returns the contents of a file of the server." }
func (*loadFile) Type(*sql.Context) sql.Type   { return types.LongBlob }
func (*loadFile) IsNullable(*sql.Context) bool { return true }
func (*loadFile) IsNonDeterministic() bool     { return true }
func (f *loadFile) String() string             { return fmt.Sprintf("%s(%s)", loadFileName, f.Child) }

func (f *loadFile) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return f.e.loadFileFunction(f.q).NewInstance(ctx, children)
}

func (f *loadFile) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	name, err := f.Child.Eval(ctx, row)
	if err == nil && name != nil {
		name, _, err = types.LongText.Convert(ctx, name)
	}
	path, ok := name.(string)
	if err != nil || !ok {
		return nil, err
	}
	file, err := f.e.openFile(ctx, f.q, path)
	if err != nil {
		return nil, nil
	}
	defer file.Close()
	limit := f.e.limits.packet.Load()
	contents, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil || int64(len(contents)) > limit {
		return nil, nil
	}
	return contents, nil
}
