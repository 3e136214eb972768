package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/go-sql-driver/mysql"
	"github.com/spf13/cobra"

	"github.com/inclldb/incll/engine"
)

const passwordVariable = "INCLL_PASSWORD"

type backupConfig struct{ data, to, server, socket, user, ca string }

func newBackupCommand() *cobra.Command {
	var c backupConfig
	cmd := &cobra.Command{
		Use:   "backup --to FOLDER",
		Short: "Copy a running server's database as of one instant",
		Long: "Copy a running server's database, accounts included, as of one instant. Its writers go on; DDL waits.\n" +
			"The copy is a database's folder: to restore it, serve it.\n\n" +
			"The account needs SELECT and RELOAD on *.*. Its password is " + passwordVariable + ", or for root\n" +
			rootPasswordVariable + " or the one saved in the folder that --data names.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if c.to == "" {
				return errors.New("name the folder for the copy with --to")
			}
			ctx, stop := untilSignal(cmd)
			defer stop()
			p := newProgress(cmd, "copying")
			err := c.run(ctx, p)
			if p.finish(); err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "copied to", c.to)
			}
			return err
		},
	}
	addDataFlag(cmd, &c.data)
	f := cmd.Flags()
	f.StringVar(&c.to, "to", "", "the `folder` for the copy, missing or empty")
	f.StringVar(&c.server, "server", defaultAddress, "the server's `host:port`")
	f.StringVar(&c.socket, "socket", "", "the `path` of the server's Unix socket, in place of --server")
	f.StringVar(&c.user, "user", "root", "the account's `name`")
	f.StringVar(&c.ca, "tls-ca", "", "use TLS, trusting the authorities in this PEM `file`")
	return cmd
}

func (c backupConfig) connector() (_ driver.Connector, err error) {
	config := mysql.NewConfig()
	config.User, config.Passwd, config.Net, config.Addr = c.user, os.Getenv(passwordVariable), "tcp", c.server
	config.Timeout, config.Logger = engine.DefaultLoginTimeout, &mysql.NopLogger{}
	if c.user == "root" {
		config.Passwd = cmp.Or(config.Passwd, os.Getenv(rootPasswordVariable), savedRootPassword(c.data))
	}
	if c.socket != "" {
		config.Net, config.Addr = "unix", c.socket
	} else if c.ca != "" {
		config.TLS = new(tls.Config)
		if config.TLS.RootCAs, err = readAuthorities(c.ca); err != nil {
			return nil, err
		}
	}
	return mysql.NewConnector(config)
}

func (c backupConfig) run(ctx context.Context, p *progress) error {
	connector, err := c.connector()
	if err != nil {
		return err
	}
	db := sql.OpenDB(connector)
	defer db.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, err := db.QueryContext(ctx, engine.BackupStatement)
	if err != nil {
		return fmt.Errorf("asking the server for a backup: %w", err)
	}
	defer rows.Close()
	if err = engine.Restore(&rowReader{rows: rows}, c.to, p.set); err != nil {
		cancel() // or closing would read the rest
	}
	return err
}

// rowReader reads rows of one column as a stream.
type rowReader struct {
	rows   *sql.Rows
	unread []byte
}

func (r *rowReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		if !r.rows.Next() {
			return 0, cmp.Or(r.rows.Err(), io.EOF)
		}
		if err := r.rows.Scan(&r.unread); err != nil {
			return 0, err
		}
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
