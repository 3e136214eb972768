package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	vitess "github.com/dolthub/vitess/go/vt/log"
	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"

	"github.com/inclldb/incll/internal/guard"
)

type logConfig struct{ format, level string }

func (c *logConfig) addFlags(f *pflag.FlagSet) {
	f.StringVar(&c.format, "log-format", "text", "the form of the log on standard error: text or json")
	f.StringVar(&c.level, "log-level", "info", "the least level logged: debug, info, warn or error")
}

// start returns the logger, to which it also sends the libraries' messages.
func (c *logConfig) start(w io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(c.level)); err != nil {
		return nil, fmt.Errorf("--log-level: %q is not debug, info, warn or error", c.level)
	}
	var log *slog.Logger
	switch options := (&slog.HandlerOptions{Level: level}); c.format {
	case "text":
		log = slog.New(slog.NewTextHandler(w, options))
	case "json":
		log = slog.New(slog.NewJSONHandler(w, options))
	default:
		return nil, fmt.Errorf("--log-format: %q is not text or json", c.format)
	}

	const longest = 4096 // a client chooses parts of these messages
	connection := func(format string, args ...any) {
		log.Warn("connection", "detail", fmt.Sprintf("%.*s", longest, fmt.Sprintf(format, args...)))
	}
	vitess.Warningf, vitess.Errorf = connection, connection
	vitess.Warning = func(args ...any) { connection("%s", fmt.Sprint(args...)) }
	vitess.Error = vitess.Warning
	logrus.SetOutput(io.Discard)
	logrus.AddHook(eventLog{log})
	return log, nil
}

// eventLog passes on what go-mysql-server logs, which is the trouble of events.
type eventLog struct{ log *slog.Logger }

func (eventLog) Levels() []logrus.Level { return logrus.AllLevels[:logrus.WarnLevel+1] }

func (h eventLog) Fire(entry *logrus.Entry) error {
	const longest = 2048
	attributes := []slog.Attr{slog.String("detail", guard.HidePassword(entry.Message))}
	if statement, ok := entry.Data["query"].(string); ok {
		attributes = append(attributes, slog.String("statement", guard.Redact(statement, longest)))
	}
	h.log.LogAttrs(context.Background(), slog.LevelWarn, "sql engine", attributes...)
	return nil
}
