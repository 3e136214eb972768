package wire

import (
	"net"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

func socketPair(t *testing.T) (client, server net.Conn) {
	listener, err := net.Listen("unix", t.TempDir()+"/s")
	require.NoError(t, err)
	defer listener.Close()
	client, err = net.Dial("unix", listener.Addr().String())
	require.NoError(t, err)
	server, err = listener.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { client.Close(); server.Close() })
	return direct(client), direct(server)
}

func TestEagerClientDoesNotStarveOthers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	eagerClient, eager := socketPair(t)
	otherClient, other := socketPair(t)
	var served atomic.Bool
	go func() {
		_, err := other.Read(make([]byte, 1))
		served.Store(err == nil)
	}()
	endTurn() // lets it reach its wait

	const requests = 4 * readsPerTurn
	_, err := eagerClient.Write(make([]byte, requests))
	require.NoError(t, err)
	_, err = otherClient.Write([]byte{1})
	require.NoError(t, err)
	for range requests {
		_, err := eager.Read(make([]byte, 1))
		require.NoError(t, err)
	}
	require.True(t, served.Load())
}
