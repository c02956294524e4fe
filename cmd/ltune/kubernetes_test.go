//go:build linux

package main

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
)

// kubernetesJob is the part of a Job that says what runs.
type kubernetesJob struct {
	Spec struct {
		Completions int
		Template    struct {
			Spec struct {
				InitContainers []kubernetesContainer `yaml:"initContainers"`
				Containers     []kubernetesContainer
			}
		}
	}
}

type kubernetesContainer struct{ Command []string }

// The commands run as in a pod: without a shell, and with $(SHARD) replaced.
func TestKubernetesCommandsEqualOneBuild(t *testing.T) {
	manifest, err := os.Open(clusterExample(t, "kubernetes.yaml"))
	serveMust(t, err)
	defer manifest.Close()
	t.Chdir(t.TempDir())
	writeSpec(t, "plant.yaml", "horizon: 300ms\naxes: {sensors: {from: 5, to: 50, step: 5}}")
	for documents := yaml.NewDecoder(manifest); ; {
		var job kubernetesJob
		if err := documents.Decode(&job); errors.Is(err, io.EOF) {
			break
		} else {
			serveMust(t, err)
		}
		pod := job.Spec.Template.Spec
		for index := range max(job.Spec.Completions, 1) {
			for _, container := range append(pod.InitContainers, pod.Containers...) {
				cmd := exec.Command(container.Command[0])
				for _, word := range container.Command[1:] {
					cmd.Args = append(cmd.Args, strings.ReplaceAll(word, "$(SHARD)", strconv.Itoa(index)))
				}
				succeed(t, cmd)
			}
		}
	}
	wantSingleBuild(t, "plant.yaml", "plant.ltdb")
}

// fakeKubectl logs its calls. Each get prints the next line of the file conditions, and fails after the last.
const fakeKubectl = `#!/bin/sh
printf '%s ' "$1" >>calls
[ "$1" != get ] || { [ -s conditions ] && head -n 1 conditions && sed -i 1d conditions; }
`

func TestKubernetesScriptEndsWithItsJobs(t *testing.T) {
	script := clusterExample(t, "kubernetes.sh")
	for _, c := range []struct {
		conditions, calls, message string
		exit                       int
	}{
		{"\nSuccessCriteriaMet Complete\nSuspended\nComplete\n", "get get patch get get", "", 0},
		{"FailureTarget\nFailureTarget Failed\n", "get get", "job ltune-shards has failed", 1},
		{"Complete\nFailed\n", "get patch get", "job ltune-merge has failed", 1},
		{"", "get", "", 1},
	} {
		dir := t.TempDir()
		t.Chdir(dir)
		t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
		for name, text := range map[string]string{"kubectl": fakeKubectl, "sleep": "#!/bin/sh\n", "conditions": c.conditions} {
			serveMust(t, os.WriteFile(name, []byte(text), 0o700))
		}
		cmd := exec.Command(script)
		output, _ := cmd.CombinedOutput()
		calls, _ := os.ReadFile("calls")
		if cmd.ProcessState.ExitCode() != c.exit || string(calls) != "delete create "+c.calls+" " || !strings.Contains(string(output), c.message) {
			t.Errorf("%q: %s after the calls %q, with the output %q", c.conditions, cmd.ProcessState, calls, output)
		}
	}
}

// The golang images fetch no newer toolchain, so an image that is older than go.mod fails to build.
func TestDockerfileHasTheModulesGo(t *testing.T) {
	release := func(file, pattern string) string {
		text, err := os.ReadFile(filepath.Join("../..", file))
		serveMust(t, err)
		return string(regexp.MustCompile(pattern + `(\d+\.\d+)`).FindSubmatch(text)[1])
	}
	if image, module := release("examples/Dockerfile", "FROM golang:"), release("go.mod", "\ngo "); image != module {
		t.Errorf("the image has Go %s, but go.mod asks for %s", image, module)
	}
}
