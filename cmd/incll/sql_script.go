package main

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// script cuts a stream into statements as the mysql client does: at each
// delimiter outside quotes and comments, obeying DELIMITER lines.
type script struct {
	in        *bufio.Reader
	delimiter string
	line      int
	rest      string // of the current line
}

func newScript(in io.Reader) *script { return &script{in: bufio.NewReader(in), delimiter: ";"} }

// next returns a statement and the line where it begins, or io.EOF.
func (s *script) next() (statement string, line int, err error) {
	var text strings.Builder
	closer := "" // of the open quote or comment
	for {
		if s.rest == "" {
			if err := s.readLine(line == 0 && closer == ""); err == io.EOF && line != 0 {
				return text.String(), line, nil
			} else if err != nil {
				return "", s.line, err
			}
			continue
		}
		size, comment := 1, closer == "*/"
		switch c := s.rest[0]; {
		case closer != "":
			if strings.HasPrefix(s.rest, closer) {
				size, closer = len(closer), ""
			} else if c == '\\' && (closer == "'" || closer == `"`) {
				size = min(2, len(s.rest))
			}
		case strings.HasPrefix(s.rest, s.delimiter):
			if s.rest = s.rest[len(s.delimiter):]; line != 0 {
				return text.String(), line, nil
			}
			continue
		case c == '\'' || c == '"' || c == '`':
			closer = s.rest[:1]
		case c == '#' || strings.HasPrefix(s.rest, "--") && (len(s.rest) == 2 || s.rest[2] <= ' '):
			size, comment = len(s.rest), true
		case strings.HasPrefix(s.rest, "/*") && !strings.HasPrefix(s.rest, "/*!"):
			size, closer, comment = 2, "*/", true
		}
		if line == 0 && !comment && s.rest[0] > ' ' {
			line = s.line
		}
		if line != 0 {
			text.WriteString(s.rest[:size])
		}
		s.rest = s.rest[size:]
	}
}

// readLine fills s.rest, unless the line is a DELIMITER between statements.
func (s *script) readLine(between bool) error {
	text, err := s.in.ReadString('\n')
	if err != nil && (err != io.EOF || text == "") {
		return err
	}
	if s.line++; s.line == 1 {
		if strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff") {
			return errors.New("the input is UTF-16; save it as UTF-8")
		}
		text = strings.TrimPrefix(text, "\ufeff")
	}
	const command = "delimiter"
	if t := strings.TrimSpace(text); between && len(t) > len(command) && strings.EqualFold(t[:len(command)], command) && t[len(command)] <= ' ' {
		s.delimiter = strings.Fields(t)[1]
		return nil
	}
	s.rest = text
	return nil
}
