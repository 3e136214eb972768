package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/internal/folder"
)

const (
	rootPasswordVariable = "INCLL_ROOT_PASSWORD"
	// rootFileName is a client option file, kept only for a password that we made.
	rootFileName = "root.cnf"
)

func newResetRootCommand() *cobra.Command {
	var data string
	cmd := &cobra.Command{
		Use:   "reset-root-password",
		Short: "Give root a new password, with the server stopped",
		Long: "Make root@localhost an account with every privilege and a new password, with the server stopped.\n" +
			"The password is " + rootPasswordVariable + ", or else a random one, saved in " + rootFileName + " in the database's folder.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := withEngine(data, func(e *engine.Engine) error { return setRoot(e, data) })
			if err == nil && os.Getenv(rootPasswordVariable) != "" {
				fmt.Fprintln(cmd.OutOrStdout(), "root's password is now that in", rootPasswordVariable)
			} else if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "root's new password is in", filepath.Join(data, rootFileName))
			}
			return err
		},
	}
	addDataFlag(cmd, &data)
	return cmd
}

// ensureRoot makes root if nobody could log in.
func ensureRoot(e *engine.Engine, data string) error {
	if has, err := e.HasAccounts(); has || err != nil {
		return err
	}
	return setRoot(e, data)
}

func setRoot(e *engine.Engine, data string) error {
	path := filepath.Join(data, rootFileName)
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	password := os.Getenv(rootPasswordVariable)
	if password == "" {
		// The file comes first, so that no crash leaves a password that nobody has.
		password = rand.Text()
		if err := writeSecret(path, "[client]\nuser=root\npassword="+password+"\n"); err != nil {
			return fmt.Errorf("saving root's password: %w", err)
		}
	}
	return e.SetRootPassword(password)
}

func writeSecret(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	return errors.Join(err, f.Sync(), f.Close(), folder.Sync(filepath.Dir(path)))
}

// savedRootPassword returns the password that setRoot saved, or none.
func savedRootPassword(data string) string {
	text, _ := os.ReadFile(filepath.Join(data, rootFileName))
	_, rest, _ := strings.Cut(string(text), "\npassword=")
	password, _, _ := strings.Cut(rest, "\n")
	return password
}

// connectCommand returns the shell command that logs root in.
func connectCommand(data string, address net.Addr) string {
	words := []string{"mysql", "--user=root", "--password"}
	if path, err := realPath(filepath.Join(data, rootFileName)); err == nil {
		// Unlike an extra file, this one is not overridden by ~/.my.cnf.
		words = []string{"mysql", "--defaults-file=" + shellQuote(path)}
	}
	tcp, ok := address.(*net.TCPAddr)
	if !ok {
		return strings.Join(append(words, "--socket="+shellQuote(address.String())), " ")
	}
	host := tcp.IP.String()
	if tcp.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	return fmt.Sprintf("%s --host=%s --port=%d", strings.Join(words, " "), host, tcp.Port)
}

var plainWord = regexp.MustCompile(`^[\w./:@+-]+$`)

func shellQuote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}
