package catalog_test

import "testing"

func skipper(*testing.T, string) func(string) bool { return nil }
