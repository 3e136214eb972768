package engine

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/engine/internal/wire"
)

// ServerOptions say how clients may connect. The limits are in [Options].
type ServerOptions struct {
	// TLS, if not nil, is offered to clients.
	TLS *tls.Config
	// RequireTLS refuses logins but over TLS or a Unix socket.
	RequireTLS bool
}

// Server serves MySQL clients. Nobody logs in without an account: see
// [Engine.SetRootPassword].
type Server struct {
	e         *Engine
	options   ServerOptions
	listeners []*mysql.Listener
	// running counts the listeners' and the connections' goroutines.
	running sync.WaitGroup

	mu      sync.Mutex
	closed  bool
	clients map[*wire.Link]*client
}

// Serve starts to serve on the listeners, which the Server then owns, and returns.
func (e *Engine) Serve(o ServerOptions, listeners ...net.Listener) (*Server, error) {
	q, err := e.started()
	if err != nil {
		return nil, err
	}
	if err := e.initVariables(describeServer(o, listeners)); err != nil {
		return nil, err
	}
	s := &Server{e: e, options: o, clients: map[*wire.Link]*client{}}
	for _, l := range listeners {
		listener, err := mysql.NewListenerWithConfig(mysql.ListenerConfig{
			Listener: acceptor{l, s}, AuthServer: q.accounts.AuthServer(o.RequireTLS), Handler: handler{s},
		})
		if err != nil {
			return nil, err
		}
		listener.ServerVersion = fmt.Sprint(e.globals.Get("version"))
		s.listeners = append(s.listeners, listener)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return nil, errShutdown
	}
	e.servers[s] = struct{}{}
	for _, listener := range s.listeners {
		s.running.Go(listener.Accept)
	}
	return s, nil
}

// describeServer returns the read-only variables that say how to connect.
func describeServer(o ServerOptions, listeners []net.Listener) map[string]any {
	values := map[string]any{"port": 0, "socket": "", "require_secure_transport": o.RequireTLS}
	for _, l := range slices.Backward(listeners) {
		switch address := l.Addr().(type) {
		case *net.TCPAddr:
			values["port"] = address.Port
		case *net.UnixAddr:
			values["socket"] = address.Name
		}
	}
	return values
}

// answerTime is how long Close lets a client read the answer to its last command.
const answerTime = 2 * time.Second

// Close stops listening, interrupts the clients' statements, rolls back their
// transactions and returns once they are gone. The engine stays open.
func (s *Server) Close() error {
	s.mu.Lock()
	s.closed = true
	for _, listener := range s.listeners {
		listener.Close()
	}
	clients := slices.Collect(maps.Values(s.clients))
	s.mu.Unlock()

	for _, c := range clients {
		if session := c.session.Load(); session != nil {
			session.process.end(errShutdown)
		}
	}
	for _, c := range clients {
		c.link.Stop()
	}
	defer time.AfterFunc(answerTime, func() {
		for _, c := range clients {
			c.link.Abort()
		}
	}).Stop()
	s.running.Wait()

	s.e.mu.Lock()
	defer s.e.mu.Unlock()
	delete(s.e.servers, s)
	return nil
}

// acceptor gives vitess's listener Links, and outlasts a shortage of file
// descriptors, at which that listener would stop for good.
type acceptor struct {
	net.Listener
	s *Server
}

func (a acceptor) Accept() (net.Conn, error) {
	const pause = 100 * time.Millisecond
	e := a.s.e
	for {
		socket, err := a.Listener.Accept()
		if err != nil {
			if !errors.Is(err, net.ErrClosed) {
				e.log.Error("accepting a connection", "address", a.Addr().String(), "error", err)
			}
			if errno := syscall.Errno(0); !errors.As(err, &errno) {
				return nil, err
			}
			time.Sleep(pause)
			continue
		}
		e.counts.connections.Add(1)
		// As in MySQL, one place beyond the limit is kept for an administrator.
		place := e.counts.connected.Add(1)
		refusal := errTooMany
		if place > e.limits.connections.Load()+1 {
			e.counts.refused.Add(1)
		} else if l := a.s.add(socket, place); l != nil {
			return l, nil
		} else {
			refusal = errShutdown
		}
		e.counts.connected.Add(-1)
		wire.Refuse(socket, refusal)
	}
}

// add registers a client, unless the server is closed.
func (s *Server) add(socket net.Conn, place int64) *wire.Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	c := &client{e: s.e, spare: place > s.e.limits.connections.Load()}
	c.link = wire.New(socket, wire.Config{
		TLS: s.options.TLS, LoginTimeout: time.Duration(s.e.limits.login.Load()), MaxPacket: int(s.e.limits.packet.Load()),
		Idle: c.idle, Closed: func() { s.remove(c) },
	})
	s.clients[c.link] = c
	s.running.Add(1)
	return c.link
}

func (s *Server) remove(c *client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.clients, c.link)
	s.running.Done()
}
