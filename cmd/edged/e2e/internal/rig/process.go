package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
)

// process is a program in a process group of its own.
type process struct {
	command *exec.Cmd
	done    chan struct{}
	err     error // set before done closes

	mutex  sync.Mutex
	output bytes.Buffer
}

func start(tb testing.TB, dir string, environment []string, name string, args ...string) *process {
	tb.Helper()
	p := &process{command: exec.Command(name, args...), done: make(chan struct{})}
	p.command.Dir, p.command.Env = dir, append(os.Environ(), environment...)
	p.command.Stdout, p.command.Stderr = p, p
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	check(tb, p.command.Start())
	go func() {
		p.err = p.command.Wait()
		close(p.done)
	}()
	tb.Cleanup(p.kill)
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(data)
}

func (p *process) String() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

func (p *process) exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *process) kill() {
	if !p.exited() {
		_ = syscall.Kill(-p.command.Process.Pid, syscall.SIGKILL) // fails only if it has just ended
		<-p.done
	}
}

// wait returns an error unless the program exits with status 0.
func (p *process) wait() error {
	select {
	case <-p.done:
		return p.err
	case <-time.After(handheld.Patience):
		return fmt.Errorf("still running after %v", handheld.Patience)
	}
}

func (p *process) procPath(name string) string {
	return fmt.Sprintf("/proc/%d/%s", p.command.Process.Pid, name)
}

// socketTable lists the sockets of the process's network. It is empty once the process has ended.
func (p *process) socketTable(protocol string) string {
	four, _ := os.ReadFile(p.procPath("net/" + protocol))
	six, _ := os.ReadFile(p.procPath("net/" + protocol + "6"))
	return string(four) + string(six)
}

// listens looks for a socket with that port and no peer.
func (p *process) listens(protocol string, port uint16) bool {
	for line := range strings.Lines(p.socketTable(protocol)) {
		if f := strings.Fields(line); len(f) > 2 && strings.HasSuffix(f[1], fmt.Sprintf(":%04X", port)) && strings.HasSuffix(f[2], ":0000") {
			return true
		}
	}
	return false
}
