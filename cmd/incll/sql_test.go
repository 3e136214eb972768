package main

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// runInProcess runs the command, and returns its output with its remarks.
func runInProcess(input string, args ...string) (string, error) {
	var out strings.Builder
	cmd := newRootCommand()
	cmd.SetArgs(args)
	cmd.SetIn(strings.NewReader(input))
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	err := cmd.Execute()
	return out.String(), err
}

func TestSQLCommand(t *testing.T) {
	data := "--data=" + t.TempDir()
	out, err := runInProcess("\ufeff"+`/*M!999999\- enable the sandbox mode */ -- it's a dump; or like one
CREATE DATABASE d; USE d;`+"\r\n"+`CREATE TABLE t (n INT, s CHAR(9)); ;
delimiter //
/*!50003 CREATE*/ /*!50003 TRIGGER twice BEFORE INSERT ON t FOR EACH ROW BEGIN
  SET NEW.n = NEW.n * 2; # it's doubled
END */ //
DELIMITER ;
INSERT INTO t VALUES (1, 'a\';
b'), (2--1, NULL);
INSERT IGNORE INTO t VALUES (0, 'far too long');
SET @a = 1;
BEGIN; DELETE FROM t;
SELEC 1;
COMMIT`, "sql", data)
	require.ErrorContains(t, err, "line 14: ERROR 1064 (42000)")
	require.Regexp(t, `^line 11: warning \d+: .*\n$`, out)

	out, err = runInProcess("ignored", "sql", data, "-D", "d", "-e", "SELECT * FROM t WHERE n > 0; SELECT 1 AS `;` /* the end */")
	require.NoError(t, err)
	require.Equal(t, "n\ts\n2\ta';\\nb\n6\tNULL\n;\n1\n", out)

	out, err = runInProcess("SET sql_mode = 'NO_BACKSLASH_ESCAPES'; /* a;\nb */ SELECT 'a\\' AS s; // it's;\nDELIMITER $$\nSELECT 1 AS n$$SELECT 'never\nclosed", "sql", data)
	require.ErrorContains(t, err, "line 4: ERROR 1064")
	require.Equal(t, "s\na\\\\\nn\n1\n", out)

	_, err = runInProcess("\xff\xfeS\x00", "sql", data)
	require.ErrorContains(t, err, "UTF-16")
	_, err = runInProcess("", "sql", data, "-D", "missing")
	require.ErrorContains(t, err, "ERROR 1049")
	_, err = runInProcess("", "check", data)
	require.NoError(t, err)
}

func TestVersionCommand(t *testing.T) {
	out, err := runInProcess("", "version")
	require.NoError(t, err)
	require.Regexp(t, `^incll \S+ go\S+ `+runtime.GOOS+"/"+runtime.GOARCH+"\n", out)
}
