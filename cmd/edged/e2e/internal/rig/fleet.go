package rig

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
)

// Fleet runs edged fleet on a folder, and returns all that it printed.
func Fleet(dir string, args ...string) (string, error) {
	output, err := exec.Command(binaryPath, append(append([]string{"fleet"}, args...), "--dir", dir)...).CombinedOutput()
	return string(output), err
}

// PutBundle returns the console's answer. Its status is 0 if there is none.
func (g *Gateway) PutBundle(data []byte) (status int, body string) {
	request, _ := http.NewRequest(http.MethodPut, fmt.Sprint("http://", g.consoleAddress(), "/api/v1/config"), bytes.NewReader(data))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := g.console.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(answer)
}

// PassesHealthCheck runs edged status --health, as on the router, where it finds the state.
func (g *Gateway) PassesHealthCheck() bool {
	command := exec.Command(binaryPath, "status", "--health")
	command.Dir, command.Env = g.Dir, append(os.Environ(), "EDGED_STATE_DIR="+g.StateDir, "GORACE=atexit_sleep_ms=0")
	return command.Run() == nil
}
