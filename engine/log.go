package engine

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"runtime/debug"

	"github.com/sirupsen/logrus"

	"github.com/inclldb/incll/internal/sqltext"
)

// redact makes text fit for the log: short, and without values.
func redact(text string, mode sqltext.Mode) string {
	const longest = 2048
	return sqltext.Redact(text, mode, longest)
}

func (e *Engine) logPanic(p any, connection uint32, statement string, mode sqltext.Mode) {
	cause := fmt.Sprint(p)
	if _, plain := p.(runtime.Error); !plain {
		cause = redact(cause, mode) // it may quote the statement
	}
	e.log.Error("internal error in a statement", "connection", connection, "cause", cause,
		"statement", redact(statement, mode), "stack", string(debug.Stack()))
}

// newSessionLogger returns the logger that go-mysql-server takes from a session.
// It passes warnings and errors to log.
func newSessionLogger(log *slog.Logger) *logrus.Entry {
	logger := &logrus.Logger{Out: io.Discard, Level: logrus.WarnLevel, Formatter: new(logrus.TextFormatter), Hooks: logrus.LevelHooks{}}
	logger.AddHook(forwardingHook{log})
	return logrus.NewEntry(logger)
}

type forwardingHook struct{ log *slog.Logger }

func (forwardingHook) Levels() []logrus.Level { return logrus.AllLevels[:logrus.WarnLevel+1] }

func (h forwardingHook) Fire(entry *logrus.Entry) error {
	level := slog.LevelError
	if entry.Level == logrus.WarnLevel {
		level = slog.LevelWarn
	}
	h.log.Log(context.Background(), level, "go-mysql-server", "detail", sqltext.HidePassword(entry.Message, sqltext.Mode{}))
	return nil
}
