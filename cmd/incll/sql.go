package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/internal/sqltext"
)

func newSQLCommand() *cobra.Command {
	var data, database, statements string
	var options engine.Options
	cmd := &cobra.Command{
		Use:   "sql",
		Short: "Run statements with no server",
		Long: "Run the statements given with -e, or else those on standard input, with no server.\n" +
			"Rows are printed as by mysql --batch, and aligned on a terminal. A script stops at its first error.",
		Example: "  incll sql --data shop -e 'SHOW DATABASES'\n  incll sql --data shop --durability epoch < dump.sql",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			in := cmd.InOrStdin()
			if cmd.Flags().Changed("execute") {
				in = strings.NewReader(statements)
			}
			e, err := engine.Open(data, options)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, e.Close()) }()
			session, err := e.NewSession(database)
			if err != nil {
				return worded(err)
			}
			defer session.Close()
			session.SetLocalFiles(func(name string) (io.ReadCloser, error) { return os.Open(name) })
			return console{session, cmd.OutOrStdout(), cmd.ErrOrStderr()}.runScript(cmd.Context(), in)
		},
	}
	addDataFlag(cmd, &data)
	cmd.Flags().StringVarP(&statements, "execute", "e", "", "the `statements` to run")
	cmd.Flags().StringVarP(&database, "database", "D", "", "the database to use at first, by `name`")
	cmd.Flags().Var(&options.Durability, "durability", "commit, or epoch to wait for the disk only at the end")
	return cmd
}

// console runs statements in a session and prints what they give.
type console struct {
	session     *engine.Session
	out, remark io.Writer
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func (c console) runScript(ctx context.Context, in io.Reader) error {
	statements, typed := newScript(in), isTerminal(in)
	for {
		if typed {
			fmt.Fprint(c.remark, "incll> ")
		}
		text, line, err := statements.next(sqltext.ModeOf(sql.LoadSqlMode(c.session.Context()).String()))
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if err := c.run(ctx, text, line); err != nil && typed {
			fmt.Fprintln(c.remark, worded(err))
		} else if err != nil {
			return fmt.Errorf("line %d: %w", line, worded(err))
		}
	}
}

// run runs the text before a delimiter, which may be several statements.
func (c console) run(ctx context.Context, text string, line int) error {
	const mostWarnings = 10
	for strings.TrimSpace(text) != "" {
		earlier := c.session.Context().Warnings()
		r, rest, err := c.session.RunFirst(ctx, text)
		if err == nil && r.Schema() != nil {
			err = errors.Join(c.print(r), r.Close())
		}
		if err != nil {
			return err
		}
		text = rest

		// The list is newest first, and some statements leave the last one's in place.
		warnings := c.session.Context().Warnings()
		if len(warnings) == 0 || len(earlier) > 0 && warnings[0] == earlier[0] {
			continue
		}
		for i := range min(len(warnings), mostWarnings) {
			w := warnings[len(warnings)-1-i]
			fmt.Fprintf(c.remark, "line %d: warning %d: %s\n", line, w.Code, w.Message)
		}
		if len(warnings) > mostWarnings {
			fmt.Fprintf(c.remark, "line %d: %d more warnings\n", line, len(warnings)-mostWarnings)
		}
	}
	return nil
}

var escapeCell = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\x00", `\0`)

func (c console) print(r *engine.Result) (err error) {
	var out interface {
		io.Writer
		Flush() error
	} = bufio.NewWriter(c.out)
	if isTerminal(c.out) {
		out = tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	}
	defer func() { err = errors.Join(err, out.Flush()) }()

	schema := r.Schema()
	cells := make([]string, len(schema))
	for i, column := range schema {
		cells[i] = escapeCell.Replace(column.Name)
	}
	for {
		if _, err := fmt.Fprintln(out, strings.Join(cells, "\t")); err != nil {
			return err
		}
		row, err := r.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		for i, column := range schema {
			if cells[i] = "NULL"; row[i] == nil {
				continue
			}
			text, err := column.Type.SQL(c.session.Context(), nil, row[i])
			if err != nil {
				return err
			}
			cells[i] = escapeCell.Replace(text.ToString())
		}
	}
}

// worded puts a statement's error as the mysql client does.
func worded(err error) error {
	if e, ok := errors.AsType[*mysql.SQLError](err); ok {
		return fmt.Errorf("ERROR %d (%s): %s", e.Num, e.State, e.Message)
	}
	return err
}
