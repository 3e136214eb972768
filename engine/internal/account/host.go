package account

import (
	"cmp"
	"math"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/mysql_db"
)

// find returns the account for a user at host, which is an IP address or
// localhost. As in MySQL, the account with the narrowest host wins, and then
// the one with a name.
func (b *Book) find(user, host string) (mysql_db.User, bool) {
	rd := b.db.Reader()
	defer rd.Close()
	fitting := slices.DeleteFunc(slices.Concat(rd.GetUsersByUsername(user), rd.GetUsersByUsername("")),
		func(u *mysql_db.User) bool { return !hostFits(u.Host, host) })
	if len(fitting) == 0 {
		return mysql_db.User{}, false
	}
	return *slices.MaxFunc(fitting, func(a, b *mysql_db.User) int {
		return cmp.Or(cmp.Compare(narrowness(a.Host), narrowness(b.Host)), cmp.Compare(a.User, b.User), cmp.Compare(a.Host, b.Host))
	}), true
}

func narrowness(pattern string) int {
	switch {
	case strings.ContainsAny(pattern, "%_"):
		return len(pattern) - strings.Count(pattern, "%")
	case strings.Contains(pattern, "/"):
		return math.MaxInt - 1
	}
	return math.MaxInt
}

// hostFits matches an account's host: an address, a pattern with % and _, or a
// network. No name is looked up; the loopback address is also localhost.
func hostFits(pattern, host string) bool {
	if pattern == "%" || pattern == host {
		return true
	}
	if strings.EqualFold(pattern, "localhost") {
		return host == "localhost" || host == "127.0.0.1" || host == "::1"
	}
	if network, mask, ok := strings.Cut(pattern, "/"); ok {
		ip := net.ParseIP(host)
		if bits := net.ParseIP(mask).To4(); bits != nil {
			return ip != nil && ip.Mask(net.IPMask(bits)).Equal(net.ParseIP(network))
		}
		prefix, err := netip.ParsePrefix(pattern)
		address, _ := netip.ParseAddr(host)
		return err == nil && prefix.Contains(address)
	}
	expression := strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(pattern))
	fits, err := regexp.MatchString("(?i)^"+expression+"$", host)
	return err == nil && fits
}
