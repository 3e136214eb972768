package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"

	"github.com/inclldb/incll/internal/sqltext"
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

	// What the engine does not hear of, vitess and go-mysql-server log to the
	// process's logrus, which only the owner of the process may redirect.
	logrus.SetOutput(io.Discard)
	logrus.AddHook(processLog{log})
	return log, nil
}

// processLog passes on the warnings of logrus, for debugging. They are about
// connections, and the engine has logged those that matter.
type processLog struct{ log *slog.Logger }

func (processLog) Levels() []logrus.Level { return logrus.AllLevels[:logrus.WarnLevel+1] }

func (h processLog) Fire(entry *logrus.Entry) error {
	const longest = 4096 // a client chooses parts of these messages
	level, detail := slog.LevelDebug, entry.Message[:min(len(entry.Message), longest)]
	if strings.Contains(detail, "panic") {
		level = slog.LevelError
	}
	h.log.Log(context.Background(), level, "protocol", "detail", sqltext.HidePassword(detail, sqltext.Mode{}))
	return nil
}
