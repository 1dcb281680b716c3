package tomlfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// explain rewords an error of the TOML decoder for the person who wrote the
// text. It names the key but never quotes the value, which may be a secret.
func explain(err error, text string) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		row, _ := first.Position()
		return &UnknownKeyError{Line: row, Key: strings.Join(first.Key(), ".")}
	}
	message := strings.TrimPrefix(err.Error(), "toml: ")
	if match := regexp.MustCompile(wrongType).FindStringSubmatch(message); match != nil {
		message = fmt.Sprintf("expected %s, found a TOML %s", describeType(match[2]), match[1])
	}
	located, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return errors.New(message)
	}
	row, _ := located.Position()
	lines := strings.Split(text, "\n")
	line := lines[min(row, len(lines))-1]
	if key := regexp.MustCompile(leadingKey).FindStringSubmatch(line); key != nil {
		message = key[1] + ": " + message
	}
	return fmt.Errorf("line %d: %s%s", row, message, hint(line))
}

// UnknownKeyError reports a key that means nothing where it stands.
type UnknownKeyError struct {
	Line int
	Key  string // with the names of its tables, joined by dots
}

func (e *UnknownKeyError) Error() string {
	return fmt.Sprintf("line %d: unknown key %q", e.Line, e.Key)
}

const (
	wrongType  = `^cannot decode TOML (.+?) into (?:.* of type |a Go value of type )?(\S+)$`
	leadingKey = `^\s*([\w.-]+)\s*=`
)

func describeType(goType string) string {
	goType = strings.TrimPrefix(goType, "*")
	switch {
	case goType == "bool":
		return "true or false"
	case strings.Contains(goType, "int") && !strings.Contains(goType, "."):
		return "a whole number"
	case strings.HasPrefix(goType, "float"):
		return "a number"
	case strings.HasPrefix(goType, "["):
		return "a list in [brackets]"
	case strings.HasPrefix(goType, "map["):
		return "a [table]"
	default:
		return `text in "quotes"`
	}
}

// slips are the usual ways in which a line stops being TOML.
var slips = []struct{ pattern, advice string }{
	{`[“”„‘’]`, "an editor made the quotes curly: type straight ones"},
	{`[\x{A0}\x{2009}\x{200B}\x{202F}\x{3000}]`, "the line has a no-break or other special space: type a plain one"},
	{`[−–]\d`, "type the minus sign as a plain hyphen"},
	{`=[^']*"[^"]*\\`, `put a Windows path in 'single quotes'`},
	{`=\s*-?\d+,\d`, "write a decimal point, not a comma"},
	{`(?i)=\s*(yes|no|on|off|(?-i:True|False|TRUE|FALSE))\s*(#|$)`, "write true or false"},
	{`^[^="']*=\s*[^\s"'\[{#][^\s#]*[/:a-df-zA-DF-Z]`, `put text in "quotes"`},
	{"^```", "remove the fence that was pasted from Markdown"},
	{`^\s*(;|//)`, "a comment starts with #"},
	{`^\s*[\w-]+\s*:`, "write key = value"},
}

func hint(line string) string {
	for _, slip := range slips {
		if regexp.MustCompile(slip.pattern).MatchString(line) {
			return " (" + slip.advice + ")"
		}
	}
	return ""
}
