package folder

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
)

func openStore(t *testing.T, dir string) *index.Store {
	s, err := index.Open(dir, index.Options{})
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() }) // unless the test has
	return s
}

func write(t *testing.T, dir, name, text string) {
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
}

func wantFile(t *testing.T, dir, name, want string) {
	text, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	require.Equal(t, want, string(text))
}

func wantOnly(t *testing.T, dir string) {
	siblings, err := os.ReadDir(filepath.Dir(dir))
	require.NoError(t, err)
	require.Len(t, siblings, 1)
}

func TestReplaceKeepsOtherFilesAndTheLock(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	old := openStore(t, dir)
	require.NoError(t, old.Main().Put([]byte("key"), []byte("value")))
	names := []string{"incll.key", "incll.crt", "incll.sql", "incll.journal.txt", ".hidden"}
	for _, name := range names {
		write(t, dir, name, name)
	}
	require.NoError(t, errors.Join(os.Symlink("incll.key", filepath.Join(dir, "link")), os.Chmod(dir, 0o750)))

	require.NoError(t, Replace(dir, func(spare string) error {
		err := old.CopyTo(spare, index.Options{}, nil)
		_, locked := index.Open(dir, index.Options{})
		require.ErrorIs(t, locked, index.ErrLocked)
		return err
	}))
	require.NoError(t, old.Close())

	for _, name := range names {
		wantFile(t, dir, name, name)
	}
	target, err := os.Readlink(filepath.Join(dir, "link"))
	require.NoError(t, err)
	require.Equal(t, "incll.key", target)
	info, err := os.Stat(dir)
	require.NoError(t, err)
	require.EqualValues(t, 0o750, info.Mode().Perm())
	value, _, err := openStore(t, dir).Main().Get([]byte("key"))
	require.NoError(t, err)
	require.Equal(t, "value", string(value))
	wantOnly(t, dir)
}

func TestFileWrittenDuringTheSwapIsKept(t *testing.T) {
	old, dir := t.TempDir(), t.TempDir()
	write(t, old, "notes", "first")
	require.NoError(t, adopt(old, dir))
	require.NoError(t, os.Remove(filepath.Join(old, "notes")))
	write(t, old, "notes", "saved anew")
	write(t, old, "late", "late")
	require.NoError(t, discard(old, dir))
	wantFile(t, dir, "notes", "saved anew")
	wantFile(t, dir, "late", "late")
	require.NoDirExists(t, old)
}

func TestFailedReplaceChangesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	openStore(t, dir)
	write(t, dir, "incll.key", "secret")
	require.ErrorIs(t, Replace(dir, func(string) error { return os.ErrInvalid }), os.ErrInvalid)
	require.NoError(t, os.Mkdir(filepath.Join(dir, "dumps"), 0o700))
	require.ErrorContains(t, Replace(dir, func(string) error { return os.ErrInvalid }), "the folder dumps")
	wantFile(t, dir, "incll.key", "secret")
	wantOnly(t, dir)
}
