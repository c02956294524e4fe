//go:build linux

package main

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

const slurmConf = `ClusterName=ltune
SlurmctldHost=@HOST(127.0.0.1)
SlurmctldPort=@CONTROLLER_PORT
SlurmdPort=@NODE_PORT
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=@USER
SlurmdUser=@USER
AuthType=auth/munge
AuthInfo=socket=@DIR/munge.socket
StateSaveLocation=@DIR/state
SlurmdSpoolDir=@DIR/spool
SlurmctldPidFile=@DIR/slurmctld.pid
SlurmdPidFile=@DIR/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName=@HOST NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
`

func slurmUnavailable(t *testing.T, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// loopbackHost returns the host's name. Slurm listens on the address of that name.
func loopbackHost(t *testing.T) string {
	host, _ := os.Hostname()
	addresses, err := net.LookupIP(host)
	for _, address := range addresses {
		if address.To4() != nil && !address.IsLoopback() {
			err = fmt.Errorf("it is %s", address)
		}
	}
	if err != nil {
		slurmUnavailable(t, fmt.Sprintf("the host name %q must resolve to a loopback address: %v", host, err))
	}
	host, _, _ = strings.Cut(host, ".")
	return host
}

func unusedPort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// startDaemon runs a program in the foreground until the test ends.
func startDaemon(t *testing.T, name string, args ...string) {
	var log strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &log, &log, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("%s:\n%s", name, &log)
		}
	})
}

// startSlurm starts a one-node cluster of its own, and points Slurm's commands at it.
func startSlurm(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	for _, program := range []string{"munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "scontrol"} {
		if _, err := exec.LookPath(program); err != nil {
			slurmUnavailable(t, "needs the packages munge, slurmctld, slurmd and slurm-client: "+err.Error())
		}
	}
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	conf := strings.NewReplacer("@DIR", dir, "@HOST", loopbackHost(t), "@USER", me.Username,
		"@CONTROLLER_PORT", unusedPort(t), "@NODE_PORT", unusedPort(t)).Replace(slurmConf)
	for name, text := range map[string]string{"slurm.conf": conf, "munge.key": rand.Text() + rand.Text()} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("SLURM_CONF", dir+"/slurm.conf")
	// --force, because munged wants a socket that all users can reach, and this one is private.
	startDaemon(t, "munged", "--foreground", "--force", "--key-file="+dir+"/munge.key", "--socket="+dir+"/munge.socket",
		"--pid-file="+dir+"/munge.pid", "--seed-file="+dir+"/munge.seed")
	await(t, "munge", func() bool { return fileSize(dir+"/munge.pid") > 0 })
	startDaemon(t, "slurmctld", "-D", "-c")
	startDaemon(t, "slurmd", "-D", "-c")
	t.Cleanup(func() { _ = exec.Command("scancel", "--partition=all").Run() })
	await(t, "the node", func() bool {
		state, _ := exec.Command("sinfo", "--noheader", "--format=%T").Output()
		return string(state) == "idle\n"
	})
}

// clusterSpec has four nodes, and needs more to meet its max_regret.
const clusterSpec = `
horizon: 300ms
max_regret: 0.03
plant: {sensors: 1, period: 10, deadline: 8, service: fixed, pu_size: 100, ed_size: 100, ed_rate: 100/s, ed_inflection: 3}
axes: {service_rate: [15, 200, 300, 400]}
`

// clusterExample returns the path of a file in examples/cluster that holds after a change of folder.
func clusterExample(t *testing.T, name string) string {
	path, err := filepath.Abs(filepath.Join("../../examples/cluster", name))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func wantSingleBuild(t *testing.T, spec, table string) {
	t.Helper()
	succeed(t, exec.Command("ltune", "build", spec, "-o", "single.ltdb"))
	if digestOf(t, table) != digestOf(t, "single.ltdb") {
		t.Error("the cluster's table differs from a single build")
	}
}

// slurmQueue lists the jobs that have not ended, a line for each task.
func slurmQueue(t *testing.T, options ...string) string {
	return succeed(t, exec.Command("squeue", append([]string{"--noheader", "--array"}, options...)...))
}

// awaitMerge waits for the queue to empty, and returns the merge job's log.
func awaitMerge(t *testing.T, table string) string {
	await(t, "the jobs", func() bool {
		time.Sleep(200 * time.Millisecond)
		return slurmQueue(t) == ""
	})
	log, _ := os.ReadFile(table + ".shards/merge.log")
	t.Logf("merge.log:\n%s", log)
	return string(log)
}

func TestSlurmScript(t *testing.T) {
	script := clusterExample(t, "slurm.sh")
	startSlurm(t)
	t.Chdir(t.TempDir())
	const spec, table = "my plant.yaml", "it's 100%a.ltdb"
	writeSpec(t, spec, clusterSpec)
	submit := func(shards string, options ...string) *exec.Cmd {
		return exec.Command(script, append([]string{spec, table, shards}, options...)...)
	}
	// A job that is held never runs, so neither does one that waits for it.
	blocker := func(t *testing.T) string {
		return strings.TrimSpace(succeed(t, exec.Command("sbatch", "--parsable", "--hold", "--wrap=true")))
	}

	t.Run("equals one build", func(t *testing.T) {
		succeed(t, submit("3", "--cpus-per-task=1", "--array=0-2%2"))
		if log := awaitMerge(t, table); !strings.Contains(log, "Merged 3 shards") || !strings.Contains(log, "computed, 4 reused") {
			t.Error("the shards were not merged and then refined")
		}
		wantSingleBuild(t, spec, table)
	})

	t.Run("merges no shards of an earlier spec", func(t *testing.T) {
		before, held := digestOf(t, table), blocker(t)
		writeSpec(t, spec, clusterSpec+"seed: 2\n")
		succeed(t, submit("3", "--dependency=afterok:"+held))
		succeed(t, exec.Command("scancel", "--name=ltune-shard"))
		succeed(t, exec.Command("scancel", held))
		if log := awaitMerge(t, table); !strings.Contains(log, "no shard has finished") || digestOf(t, table) != before {
			t.Error("the merge job went on without shards")
		}
	})

	t.Run("keeps the array's options from the merge", func(t *testing.T) {
		held := "afterok:" + blocker(t)
		t.Setenv("SBATCH_ARRAY_INX", "0-1")
		for _, options := range [][]string{
			{"--array=0-2%1", "--dependency=" + held}, {"--array", "0-2", "--dependency", held},
			{"-a", "0-2", "-d", held}, {"-a0-2", "-d" + held}, {"--arr=0-2", "--dep", held},
		} {
			lines := strings.Split(strings.TrimSpace(succeed(t, submit("3", append(options, "--comment", "a b")...))), "\n")
			got := slurmQueue(t, "--jobs="+lines[len(lines)-1], "--format=%K,%k,%E")
			if !regexp.MustCompile(`^N/A,a b,afterany:\S+\n$`).MatchString(got) {
				t.Errorf("with %q, the merge job's array index, comment and dependency are %q", options, got)
			}
		}
	})

	t.Run("refuses more shards than an array holds", func(t *testing.T) {
		cmd := submit("1002")
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != exitBadInput || !strings.Contains(string(output), "MaxArraySize is 1001") {
			t.Errorf("%s: %s", cmd.ProcessState, output)
		}
	})
}
