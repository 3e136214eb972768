package rowcodec

import (
	"strconv"

	"github.com/dolthub/go-mysql-server/sql/types"
)

// HasText reports whether AppendText handles the field.
func (f *Field) HasText() bool { return f.Kind <= Year }

// AppendText appends the scalar n as the text protocol sends it, without allocating.
func (f *Field) AppendText(dst []byte, n int64) []byte {
	switch f.Kind {
	case Uint:
		return strconv.AppendUint(dst, uint64(n), 10)
	case Decimal:
		u := uint64(n)
		if n < 0 {
			dst, u = append(dst, '-'), -u
		}
		unit := uint64(Pow10[f.Scale])
		dst = strconv.AppendUint(dst, u/unit, 10)
		if f.Scale > 0 {
			dst = appendDigits(append(dst, '.'), int(u%unit), f.Scale)
		}
		return dst
	case Date, Datetime:
		return f.appendTime(dst, n)
	case Time:
		return types.Timespan(n).AppendBytes(dst)
	}
	return strconv.AppendInt(dst, n, 10)
}

func (f *Field) appendTime(dst []byte, n int64) []byte {
	t := f.time(n)
	year, month, day := t.Date()
	if t.Equal(types.ZeroTime) {
		year, month, day = 0, 0, 0
	}
	if year == 0 {
		dst = append(dst, "0000"...)
	} else {
		dst = strconv.AppendInt(dst, int64(year), 10) // unpadded, as the general path sends it
	}
	dst = appendDigits(append(dst, '-'), int(month), 2)
	dst = appendDigits(append(dst, '-'), day, 2)
	if f.Kind == Date {
		return dst
	}
	hour, minute, second := t.Clock()
	dst = appendDigits(append(dst, ' '), hour, 2)
	dst = appendDigits(append(dst, ':'), minute, 2)
	dst = appendDigits(append(dst, ':'), second, 2)
	if f.digits > 0 {
		dst = appendDigits(append(dst, '.'), t.Nanosecond()/int(Pow10[9-f.digits]), f.digits)
	}
	return dst
}

// appendDigits appends the last width digits of n.
func appendDigits(dst []byte, n, width int) []byte {
	dst = append(dst, "000000000000000000"[:width]...)
	for i := len(dst) - 1; n > 0 && i >= len(dst)-width; i-- {
		dst[i] += byte(n % 10)
		n /= 10
	}
	return dst
}
