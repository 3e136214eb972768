//go:build !linux

package link

import "net"

func direct(socket net.Conn) net.Conn { return socket }
