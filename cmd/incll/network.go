package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/inclldb/incll/engine"
)

const defaultAddress = "127.0.0.1:3306"

type networkConfig struct {
	address, socket     string
	cert, key, clientCA string
	requireTLS          bool
}

func (c *networkConfig) addFlags(f *pflag.FlagSet) {
	f.StringVar(&c.address, "listen", defaultAddress, "the `host:port` to listen on; empty for none")
	f.StringVar(&c.socket, "socket", "", "the `path` of a Unix socket to listen on too")
	f.StringVar(&c.cert, "tls-cert", "", "the PEM `file` of the server's certificate, which turns TLS on")
	f.StringVar(&c.key, "tls-key", "", "the PEM `file` of the certificate's key")
	f.StringVar(&c.clientCA, "tls-client-ca", "", "the PEM `file` of the authorities behind clients' certificates, for REQUIRE X509")
	f.BoolVar(&c.requireTLS, "require-tls", false, "refuse logins but over TLS or the Unix socket")
}

func (c *networkConfig) serverOptions() (engine.ServerOptions, error) {
	o := engine.ServerOptions{RequireTLS: c.requireTLS}
	if c.cert == "" && c.key == "" && c.clientCA == "" && (!c.requireTLS || c.address == "") {
		return o, nil
	}
	if c.cert == "" || c.key == "" {
		return o, errors.New("TLS needs both --tls-cert and --tls-key")
	}
	certificate, err := tls.LoadX509KeyPair(c.cert, c.key)
	if err != nil {
		return o, fmt.Errorf("reading --tls-cert and --tls-key: %w", err)
	}
	o.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if c.clientCA != "" {
		o.TLS.ClientAuth = tls.VerifyClientCertIfGiven
		o.TLS.ClientCAs, err = readAuthorities(c.clientCA)
	}
	return o, err
}

func readAuthorities(path string) (*x509.CertPool, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

// listen returns at least one listener, TCP first.
func (c *networkConfig) listen() (listeners []net.Listener, err error) {
	if c.address == "" && c.socket == "" {
		return nil, errors.New("nothing to listen on: give --listen or --socket")
	}
	if c.address != "" {
		l, err := net.Listen("tcp", c.address)
		if err != nil {
			return nil, fmt.Errorf("%w; choose another address with --listen", err)
		}
		listeners = append(listeners, l)
	}
	if c.socket != "" {
		l, err := listenUnix(c.socket)
		if err != nil {
			closeAll(listeners)
			return nil, err
		}
		listeners = append(listeners, l)
	}
	return listeners, nil
}

// listenUnix replaces a socket that a killed server left, and nothing else.
func listenUnix(path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if live, err := net.Dial("unix", path); err == nil {
			live.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // listening reports a file that stays
		}
	}
	l, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	// As with MySQL's, any user may connect, and then needs an account.
	if err := os.Chmod(path, 0o777); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func closeAll(listeners []net.Listener) {
	for _, l := range listeners {
		l.Close()
	}
}
