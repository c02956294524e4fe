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
	for _, program := range []string{"munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel"} {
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

func TestSlurmScriptEqualsOneBuild(t *testing.T) {
	script, err := filepath.Abs("../../examples/cluster/slurm.sh")
	if err != nil {
		t.Fatal(err)
	}
	startSlurm(t)
	t.Chdir(t.TempDir())
	const spec, table = "my plant.yaml", "it's 100%a.ltdb"
	writeSpec(t, spec, `
horizon: 300ms
max_regret: 0.03
plant: {sensors: 1, period: 10, deadline: 8, service: fixed, pu_size: 100, ed_size: 100, ed_rate: 100/s, ed_inflection: 3}
axes: {service_rate: [15, 200, 300, 400]}
`)

	succeed(t, exec.Command(script, spec, table, "3", "--cpus-per-task=1"))
	await(t, "the jobs", func() bool {
		time.Sleep(200 * time.Millisecond)
		return succeed(t, exec.Command("squeue", "--noheader")) == ""
	})
	log, _ := os.ReadFile(table + ".shards/merge.log")
	t.Logf("merge.log:\n%s", log)
	if !strings.Contains(string(log), "Merged 3 shards") || !strings.Contains(string(log), "computed, 4 reused") {
		t.Error("the shards were not merged and then refined")
	}
	succeed(t, exec.Command("ltune", "build", spec, "-o", "single.ltdb"))
	if digestOf(t, table) != digestOf(t, "single.ltdb") {
		t.Error("the cluster's table differs from a single build")
	}
}
