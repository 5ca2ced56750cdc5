package rig

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// memoryCgroup is a child of the test's own cgroup, so whatever limits the test
// limits the child too.
type memoryCgroup struct {
	dir    string
	legacy bool
}

func newMemoryCgroup(tb testing.TB, limit int) (*memoryCgroup, error) {
	tb.Helper()
	own, err := os.ReadFile("/proc/self/cgroup")
	if err != nil {
		return nil, err
	}
	var parent string
	c := new(memoryCgroup)
	if found := regexp.MustCompile(`(?m)^\d+:memory:(.*)$`).FindSubmatch(own); found != nil {
		c.legacy, parent = true, "/sys/fs/cgroup/memory"+string(found[1])
	} else if found := regexp.MustCompile(`(?m)^0::(.*)$`).FindSubmatch(own); found != nil {
		parent = "/sys/fs/cgroup" + string(found[1])
	} else {
		return nil, errors.New("the test is in no memory cgroup")
	}
	if c.dir, err = os.MkdirTemp(parent, "edged-test-"); err != nil {
		return nil, err
	}
	tb.Cleanup(func() { Eventually(tb, "the cgroup to empty", func() bool { return os.Remove(c.dir) == nil }) })
	if err := c.set(c.file("memory.limit_in_bytes", "memory.max"), limit); err != nil {
		return nil, err
	}
	// These are absent where swap is not counted.
	if c.legacy {
		_ = c.set("memory.memsw.limit_in_bytes", limit)
	} else {
		_ = c.set("memory.swap.max", 0)
	}
	return c, nil
}

func (c *memoryCgroup) file(legacy, unified string) string {
	if c.legacy {
		return legacy
	}
	return unified
}

func (c *memoryCgroup) set(name string, value int) error {
	file, err := os.OpenFile(filepath.Join(c.dir, name), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = fmt.Fprint(file, value)
	return errors.Join(err, file.Close())
}

// CapMemory has the gateway run without the race detector, which multiplies its
// memory, and under a limit at which the kernel kills it. Its error says why this
// machine allows no such limit.
func (g *Gateway) CapMemory(limit int) error {
	g.tb.Helper()
	program := binaryPath
	if Raced() {
		program = filepath.Join(g.tb.TempDir(), "edged")
		check(g.tb, build(program, false))
	}
	g.program = []string{program}
	c, err := newMemoryCgroup(g.tb, limit)
	if err == nil {
		g.program = []string{"sh", "-c", `echo $$ >"$0" && exec "$@"`, filepath.Join(c.dir, "cgroup.procs"), program}
	}
	return err
}

// Capped reports whether the running process is under the limit of CapMemory.
func (g *Gateway) Capped() bool {
	g.tb.Helper()
	cgroups, err := os.ReadFile(g.process().procPath("cgroup"))
	check(g.tb, err)
	return strings.Contains(string(cgroups), "/edged-test-")
}
