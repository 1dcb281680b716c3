package config

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"trackd/internal/store/tomlfile"
)

// Load returns the defaults as changed by the file at path, and checks them.
func Load(path string) (*Config, error) {
	data, err := tomlfile.Read(path)
	if err != nil {
		return nil, fmt.Errorf("config: %w", err)
	}
	c, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("config %s: %w", path, err)
	}
	return c, nil
}

func parse(data []byte) (*Config, error) {
	c := Default()
	_, err := tomlfile.Decode(data, Version, c)
	if unknown, ok := errors.AsType[*tomlfile.UnknownKeyError](err); ok {
		return nil, fmt.Errorf("%w (%s)", err, adviseOnKey(unknown.Key))
	}
	if err != nil {
		return nil, err
	}
	return c, cmp.Or(c.expandPaths(), c.Validate())
}

// adviseOnKey catches a key spelled as its flag, and one that has slipped
// under a table, as any line added to the end of a file does.
func adviseOnKey(path string) string {
	key := path[strings.LastIndexByte(path, '.')+1:]
	switch respelled := strings.ReplaceAll(key, "-", "_"); {
	case key != respelled && isKey(respelled):
		return "write it as " + respelled
	case key != path && isKey(key):
		return "move it above the first [table]"
	default:
		return "the sample trackd.toml lists every key; the only tables are [board.NAME]"
	}
}

func isKey(key string) bool {
	return slices.ContainsFunc(reflect.VisibleFields(reflect.TypeFor[Config]()), func(field reflect.StructField) bool {
		return !field.Anonymous && field.Tag.Get("toml") == key
	})
}
