package driver

import (
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
)

// shared lists the engines that the driver has open on folders. A store admits
// one opener, so every sql.DB on a folder must use the same engine.
var shared struct {
	sync.Mutex
	engines []*sharedEngine
}

type sharedEngine struct {
	*engine.Engine
	folder  os.FileInfo // the same under any name
	options engine.Options
	users   int
}

// acquire returns the engine of dir, and the function that gives it up.
func acquire(dir string, options engine.Options) (*engine.Engine, func() error, error) {
	if options.Medium == index.Memory {
		e, err := engine.Open("", options)
		return e, e.Close, err
	}
	shared.Lock()
	defer shared.Unlock()
	if folder, err := os.Stat(dir); err == nil {
		for _, e := range shared.engines {
			if !os.SameFile(e.folder, folder) {
				continue
			}
			if e.options != options {
				return nil, nil, fmt.Errorf("incll: %s is already open in this process with other options", dir)
			}
			e.users++
			return e.Engine, e.release, nil
		}
	}
	opened, err := engine.Open(dir, options)
	if err != nil {
		return nil, nil, err
	}
	e := &sharedEngine{Engine: opened, options: options, users: 1}
	if e.folder, err = os.Stat(dir); err != nil {
		_ = opened.Close() // nothing was written
		return nil, nil, err
	}
	shared.engines = append(shared.engines, e)
	return opened, e.release, nil
}

func (e *sharedEngine) release() error {
	shared.Lock()
	defer shared.Unlock()
	if e.users--; e.users > 0 {
		return nil
	}
	shared.engines = slices.DeleteFunc(shared.engines, func(other *sharedEngine) bool { return other == e })
	return e.Close()
}
