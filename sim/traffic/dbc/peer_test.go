package dbc

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func randomFile(seed uint64, messages int) string {
	rng := rand.New(rand.NewPCG(seed, 0))
	var frames, attributes strings.Builder
	for i := range messages {
		id, bytes, format := 1+7*i, rng.IntN(9), 0
		if rng.IntN(2) == 0 {
			id, format = 1<<31|rng.IntN(1<<20)<<8|i, 1
		}
		if rng.IntN(3) == 0 {
			bytes, format = []int{8, 12, 32, 64}[rng.IntN(4)], format+14
		}
		fmt.Fprintf(&frames, "BO_ %d M%d: %d N%d\n SG_ S%d : 0|1@1+ (1,0) [0|1] \"\" N0\n\n", id, i, bytes, rng.IntN(3), i)
		fmt.Fprintf(&attributes, "BA_ \"VFrameFormat\" BO_ %d %d;\n", id, format)
		if rng.IntN(4) > 0 {
			fmt.Fprintf(&attributes, "BA_ \"GenMsgCycleTime\" BO_ %d %d;\n", id, 10*rng.IntN(100))
		}
		if rng.IntN(5) == 0 {
			fmt.Fprintf(&frames, "BO_TX_BU_ %d : N3,N4;\n\n", id)
		}
	}
	return "VERSION \"\"\n\nBS_:\n\nBU_: N0 N1 N2 N3 N4\n\n" + frames.String() + `BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN",` + strings.Repeat(`"reserved",`, 12) + `"StandardCAN_FD","ExtendedCAN_FD";
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
` + attributes.String()
}

// peerScript prints what canmatrix reads in each file, and writes the first one again in its own way.
const peerScript = `
import contextlib, io, json, logging, sys
logging.disable(logging.CRITICAL)
import canmatrix.formats
def load(path):
    with contextlib.redirect_stdout(io.StringIO()):
        return canmatrix.formats.loadp_flat(path, import_type="dbc")
canmatrix.formats.dumpp({"": load(sys.argv[1])}, sys.argv[2])
files = {}
for path in sys.argv[1:]:
    try:
        db = load(path)
    except Exception:
        continue
    files[path] = [{"ID": f.arbitration_id.id, "Extended": bool(f.arbitration_id.extended), "Bytes": f.size, "FD": bool(f.is_fd),
        "Senders": [n for n in f.transmitters if n != "Vector__XXX"],
        "Cycle": float(f.attributes.get("GenMsgCycleTime", f.cycle_time or getattr(db.frame_defines.get("GenMsgCycleTime"), "defaultValue", 0) or 0))}
        for f in db.frames if f.name != "VECTOR__INDEPENDENT_SIG_MSG"]
json.dump(files, sys.stdout)
`

type peerFrame struct {
	ID           uint32
	Extended, FD bool
	Bytes        int
	Senders      []string
	Cycle        float64
}

// TestAgainstCanmatrix also reads the files in the folder that LTUNE_DBC_DIR names.
func TestAgainstCanmatrix(t *testing.T) {
	const python = "/usr/bin/python3" // the one that sees Debian's packages
	if err := exec.Command(python, "-c", "import importlib.util as u; exit(not u.find_spec('canmatrix'))").Run(); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("python3-canmatrix is missing: %v", err)
		}
		t.Skip("python3-canmatrix is missing")
	}
	own := []string{filepath.Join(t.TempDir(), "random.dbc"), filepath.Join(t.TempDir(), "rewritten.dbc"), "../../../examples/capture/bus.dbc"}
	if err := os.WriteFile(own[0], []byte(randomFile(1, 200)), 0o600); err != nil {
		t.Fatal(err)
	}
	var public []string
	if dir := os.Getenv("LTUNE_DBC_DIR"); dir != "" {
		public, _ = filepath.Glob(filepath.Join(dir, "*.dbc")) // the pattern is valid
	}
	var files map[string][]peerFrame
	var complaints bytes.Buffer
	peer := exec.Command(python, slices.Concat([]string{"-c", peerScript}, own, public)...)
	peer.Stderr = &complaints
	if out, err := peer.Output(); err != nil || json.Unmarshal(out, &files) != nil {
		t.Fatalf("%v: %.200s %s", err, out, &complaints)
	}
	compared := 0
	for _, path := range slices.Concat(own, public) {
		if len(files[path]) == 0 && !slices.Contains(own, path) {
			continue
		}
		compared += len(files[path])
		compare(t, path, files[path], slices.Contains(own, path))
	}
	t.Logf("%d messages of %d files", compared, len(files))
}

// compare demands each of the peer's frames. In a public file there may be more, since canmatrix skips lines that it cannot read.
func compare(t *testing.T, path string, frames []peerFrame, whole bool) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	database, err := Read(bytes.NewReader(text), path)
	if err != nil || whole && len(database.Messages) != len(frames) {
		t.Errorf("%s: %v, or not the peer's %d messages", path, err, len(frames))
		return
	}
	for _, want := range frames {
		i := slices.IndexFunc(database.Messages, func(m Message) bool { return m.ID.ID == want.ID && m.ID.Extended == want.Extended })
		if i < 0 {
			if whole || database.Warnings == nil {
				t.Errorf("%s lacks %+v", path, want)
			}
			continue
		}
		// canmatrix knows no send types, and misses CAN FD that a default, a bare number or the length shows.
		m := database.Messages[i]
		if m.Bytes != want.Bytes || !slices.Equal(m.Senders, want.Senders) ||
			m.Cycle != want.Cycle && (whole || m.Cycle > 0) || m.FD != want.FD && (whole || want.FD) {
			t.Errorf("%s: got %+v, want %+v", path, m, want)
		}
	}
}
