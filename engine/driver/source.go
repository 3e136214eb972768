package driver

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
)

// source is a parsed data source name.
type source struct {
	dir        string // absolute, or empty in memory
	options    engine.Options
	database   string
	init       []string
	localFiles bool
}

func parseSource(name string) (source, error) {
	s := source{database: "main"}
	if err := s.parse(name); err != nil {
		return s, fmt.Errorf("incll: data source name: %w", err)
	}
	return s, nil
}

func (s *source) parse(name string) error {
	place, query, _ := strings.Cut(name, "?")
	options, err := url.ParseQuery(query)
	if err != nil {
		return err
	}
	for option, values := range options {
		for _, value := range values {
			if err := s.set(option, value); err != nil {
				return fmt.Errorf("%s=%s: %w", option, value, err)
			}
		}
	}

	dir, isFile := strings.CutPrefix(place, "file:")
	switch {
	case dir == ":memory:":
		if s.options.Medium != index.Auto {
			return errors.New(":memory: takes no medium")
		}
		s.options.Medium = index.Memory
		return nil
	case !isFile || dir == "":
		return errors.New(`it must start with "file:DIR" or ":memory:"`)
	case strings.HasPrefix(dir, "//") && !strings.HasPrefix(dir, "///"):
		return errors.New(`a host cannot be named; write "file:relative" or "file:/absolute"`)
	}
	// A percent sign that starts no escape is part of the name.
	if unescaped, err := url.PathUnescape(dir); err == nil {
		dir = unescaped
	}
	s.dir, err = filepath.Abs(dir)
	return err
}

func (s *source) set(option, value string) (err error) {
	switch option {
	case "database":
		s.database = value
	case "durability":
		err = s.options.Durability.Set(value)
	case "epoch":
		if s.options.EpochLength, err = time.ParseDuration(value); err == nil && s.options.EpochLength <= 0 {
			err = errors.New("must be positive")
		}
	case "medium":
		err = s.options.Medium.Set(value)
	case "max_size":
		s.options.MaxSize, err = parseBytes(value)
	case "memory_limit":
		s.options.MemoryLimit, err = parseBytes(value)
	case "init":
		s.init = append(s.init, value)
	case "local_files":
		s.localFiles, err = strconv.ParseBool(value)
	default:
		err = errors.New("unknown option; there are database, durability, epoch, medium, max_size, memory_limit, init and local_files")
	}
	return err
}

func parseBytes(value string) (int64, error) {
	n, err := strconv.ParseUint(value, 10, 63)
	if err != nil {
		return 0, errors.New("must be a number of bytes")
	}
	return int64(n), nil
}
