//go:build linux

package main

import (
	"bufio"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// SIGQUIT ends a Go program by the same path as a panic, and with the same status.
func TestSystemdRestartsAfterACrash(t *testing.T) {
	unit, err := os.ReadFile("../../examples/ltune.service")
	serveMust(t, err)
	setting := func(key string) (words []string) {
		for _, match := range regexp.MustCompile(`(?m)^`+key+`=(.*)$`).FindAllSubmatch(unit, -1) {
			words = append(words, strings.Fields(string(match[1]))...)
		}
		return words
	}
	server := exec.CommandContext(t.Context(), "ltune", "serve", t.TempDir(), "--listen", "127.0.0.1:0")
	stdout, err := server.StdoutPipe()
	serveMust(t, err)
	serveMust(t, server.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n') // it is serving
	serveMust(t, err)
	serveMust(t, server.Process.Signal(syscall.SIGQUIT))
	_ = server.Wait() // the status is checked below

	// By systemd.service(5), on-failure restarts after any status but 0 and those of these two lists.
	status := strconv.Itoa(server.ProcessState.ExitCode())
	final := slices.Concat([]string{"0"}, setting("SuccessExitStatus"), setting("RestartPreventExitStatus"))
	if restart := setting("Restart"); !slices.Equal(restart, []string{"on-failure"}) || slices.Contains(final, status) {
		t.Errorf("a crash exits with %s, but the unit has Restart=%s and stays down after %s", status, restart, final)
	}
}
