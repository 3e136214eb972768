package mend

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// codePages are MySQL's single-byte character sets, by its names.
var codePages = map[string]*charmap.Charmap{
	"latin1": charmap.Windows1252, "latin2": charmap.ISO8859_2, "latin5": charmap.ISO8859_9, "latin7": charmap.ISO8859_13,
	"cp1250": charmap.Windows1250, "cp1251": charmap.Windows1251, "cp1256": charmap.Windows1256, "cp1257": charmap.Windows1257,
	"cp850": charmap.CodePage850, "cp852": charmap.CodePage852, "cp866": charmap.CodePage866,
	"greek": charmap.ISO8859_7, "hebrew": charmap.ISO8859_8, "koi8r": charmap.KOI8R, "koi8u": charmap.KOI8U,
	"macroman": charmap.Macintosh, "tis620": charmap.Windows874,
}

const utf8Mark = "\xef\xbb\xbf"

// decode returns the file without its byte-order mark, and the code page of
// its text if that is not UTF-8. A code page is applied field by field, since
// binary columns take their bytes as they are. A mark outranks the database's
// character set; one that contradicts the statement's is an error.
func decode(file io.Reader, declared, fallback string) (*bufio.Reader, *charmap.Charmap, error) {
	const bufferSize = 64 << 10
	in := bufio.NewReaderSize(file, bufferSize)
	head, err := in.Peek(4)
	if err != nil && err != io.EOF {
		return nil, nil, err
	}
	name := strings.ToLower(declared)
	if name == "binary" {
		return in, nil, nil
	}
	marked := ""
	switch {
	case bytes.HasPrefix(head, []byte(utf8Mark)):
		marked = "utf8"
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		marked = "utf32"
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		marked = "utf16"
	}
	switch {
	case name == "" && marked == "":
		if len(head) == 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0 {
			return nil, nil, fmt.Errorf("the file looks like UTF-16; add CHARACTER SET utf16le, or binary if it is not text")
		}
		name = fallback
	case name == "":
		name = marked
	case !strings.HasPrefix(name, marked):
		return nil, nil, fmt.Errorf("the file starts with the byte-order mark of %s, but CHARACTER SET says %s", marked, name)
	}

	switch name {
	case "utf8", "utf8mb3", "utf8mb4", "ascii", "binary":
		if marked != "" {
			_, err := in.Discard(len(utf8Mark))
			return in, nil, err
		}
		return in, nil, nil
	case "utf16", "utf16le":
		order := unicode.BigEndian
		if name == "utf16le" {
			order = unicode.LittleEndian
		}
		return bufio.NewReaderSize(unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(in), bufferSize), nil, nil
	}
	if page, ok := codePages[name]; ok {
		return in, page, nil
	}
	return nil, nil, fmt.Errorf("character set %s is not supported; convert the file to UTF-8", name)
}

// toUTF8 converts text from a code page, if there is one.
func toUTF8(text []byte, page *charmap.Charmap) string {
	if page == nil {
		return string(text)
	}
	var out strings.Builder
	for _, c := range text {
		r := page.DecodeByte(c)
		if r == utf8.RuneError && page == charmap.Windows1252 {
			r = rune(c) // MySQL's latin1 has no gaps
		}
		out.WriteRune(r)
	}
	return out.String()
}
