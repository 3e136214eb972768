package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// size is a number of bytes, written as 4096, 512MiB, 512M or 1.5GB.
type size int64

const sizeUnits = "KMGT"

func (s *size) Set(text string) error {
	digits := strings.TrimRight(text, "KMGTkmgtiBb ")
	n, err := strconv.ParseFloat(digits, 64)
	if unit := strings.ToUpper(strings.TrimSpace(text[len(digits):])); unit != "" && unit != "B" {
		base, known := map[string]float64{"": 1024, "IB": 1024, "B": 1000}[unit[1:]]
		power := strings.IndexByte(sizeUnits, unit[0]) + 1
		if n *= math.Pow(base, float64(power)); !known || power == 0 {
			n = -1
		}
	}
	if err != nil || !(n >= 0 && n < math.MaxInt64) {
		return errors.New("not a size such as 4096, 512MiB or 2GB")
	}
	*s = size(n)
	return nil
}

func (s size) String() string {
	if s < 1024 {
		return strconv.FormatInt(int64(s), 10)
	}
	n, unit := float64(s)/1024, 0
	for ; n >= 1024 && unit < len(sizeUnits)-1; unit++ {
		n /= 1024
	}
	return fmt.Sprintf("%.4g%ciB", n, sizeUnits[unit])
}

func (*size) Type() string { return "size" }
