package store

import (
	"encoding/binary"
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Format is the newest version of the files that this package reads and writes. Versions differ
// only in what a table may hold, and each table is written in the lowest that holds it: lut.Version.
const Format = lut.NewestVersion

const pageSize = 4096

// One bucket of four keys: bbolt never splits so few, so the file has no branch
// page. A damaged branch page can point to itself, and bbolt then overflows the
// stack, which cannot be recovered from.
var (
	bucketName  = []byte("ltune")
	formatKey   = []byte("format")
	headerKey   = []byte("header")
	nodesKey    = []byte("nodes")
	checksumKey = []byte("checksum")
)

// A second bucket holds what came after the first release, which does not look for it.
var (
	extraBucketName = []byte("ltune-extra")
	sharesKey       = []byte("shares")
	recordingKey    = []byte("recording")
)

// body is what a file holds beside its header.
type body struct{ records, shares, recording []byte }

// header mirrors lut.Meta, so that a change to that type cannot change the format.
type header struct {
	Name   string        `json:"name"`
	Policy string        `json:"policy"`
	Axes   []headerAxis  `json:"axes"`
	Fixed  []headerValue `json:"fixed"`
	Seed   uint64        `json:"seed"`
	Model  int           `json:"model"`
	Spec   string        `json:"spec"`
	Regret *headerRegret `json:"regret,omitempty"`
	Nodes  int           `json:"nodes"`
	Digest string        `json:"digest,omitempty"`
	Shard  *headerShard  `json:"shard,omitempty"`
	Audit  *headerAudit  `json:"audit,omitempty"`
	Stated []string      `json:"stated,omitempty"`
	// Extra is the checksum of the second bucket, in hex. A file without it has no such bucket.
	Extra string `json:"extra,omitempty"`
	// Proved has a bit for each node, the lowest first. It ends at the last node that is proved.
	Proved []byte `json:"proved,omitempty"`
}

type headerAudit struct {
	SingleLT   float64 `json:"single_lt"`
	SingleLE   float64 `json:"single_le"`
	SingleMean float64 `json:"single_mean"`
	SingleP99  float64 `json:"single_p99"`
	SingleMax  float64 `json:"single_max"`
	Keepable   int     `json:"keepable"`
	MissP99    float64 `json:"miss_p99"`
	MissMax    float64 `json:"miss_max"`
}

type headerAxis struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
}

type headerValue struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

type headerRegret struct {
	Points     int     `json:"points"`
	Mean       float64 `json:"mean"`
	P99        float64 `json:"p99"`
	Max        float64 `json:"max"`
	NoiseFloor float64 `json:"noise_floor"`
	Bound      float64 `json:"bound"`
}

type headerShard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func newHeader(m lut.Meta, nodes int) header {
	h := header{Name: m.Name, Policy: m.Policy, Seed: m.Seed, Model: m.Model, Spec: m.Spec, Nodes: nodes, Stated: m.Stated,
		Axes: []headerAxis{}, Fixed: []headerValue{}, Regret: (*headerRegret)(m.Regret), Audit: (*headerAudit)(m.Audit)}
	for _, axis := range m.Axes {
		h.Axes = append(h.Axes, headerAxis(axis))
	}
	for _, fixed := range m.Fixed {
		h.Fixed = append(h.Fixed, headerValue(fixed))
	}
	return h
}

func (h *header) markProved(node int) {
	for len(h.Proved) <= node/8 {
		h.Proved = append(h.Proved, 0)
	}
	h.Proved[node/8] |= 1 << (node % 8)
}

func (h header) proved(node int) bool {
	return node/8 < len(h.Proved) && h.Proved[node/8]>>(node%8)&1 != 0
}

func (h header) meta() lut.Meta {
	m := lut.Meta{Name: h.Name, Policy: h.Policy, Seed: h.Seed, Model: h.Model, Spec: h.Spec, Regret: (*lut.Regret)(h.Regret), Audit: (*lut.Audit)(h.Audit)}
	m.Stated = h.Stated
	for _, axis := range h.Axes {
		m.Axes = append(m.Axes, lut.Axis(axis))
	}
	for _, fixed := range h.Fixed {
		m.Fixed = append(m.Fixed, param.Value(fixed))
	}
	return m
}

const (
	nodeSize     = 1 + 8*8
	positionSize = 4
	sharesSize   = 2 * 8
)

func (h header) recordSize() int {
	if h.Shard != nil {
		return positionSize + nodeSize
	}
	return nodeSize
}

func numbers(n *lut.Node) [8]*float64 {
	return [...]*float64{&n.LT, &n.LE, &n.V, &n.VStderr, &n.UPU, &n.UED, &n.Load, &n.Deferred}
}

func appendNode(buf []byte, n lut.Node) []byte {
	buf = append(buf, byte(n.Status))
	for _, v := range numbers(&n) {
		buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(*v))
	}
	return buf
}

func decodeNode(buf []byte) lut.Node {
	n := lut.Node{Status: param.Status(buf[0])}
	for i, v := range numbers(&n) {
		*v = math.Float64frombits(binary.LittleEndian.Uint64(buf[1+8*i:]))
	}
	return n
}

func appendShares(buf []byte, n lut.Node) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buf, math.Float64bits(n.Miss)), math.Float64bits(n.Late))
}

// withShares completes a node from its shares, of which an older file has none.
func withShares(n lut.Node, buf []byte) lut.Node {
	if len(buf) < sharesSize {
		return n.WithoutShares()
	}
	n.Miss, n.Late = math.Float64frombits(binary.LittleEndian.Uint64(buf)), math.Float64frombits(binary.LittleEndian.Uint64(buf[8:]))
	return n
}

// The version is followed by its complement, which tells a newer file from a damaged one.
func encodeFormat(version uint32) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, version), ^version)
}

func decodeFormat(buf []byte) (version uint32, ok bool) {
	if len(buf) != 8 {
		return 0, false
	}
	version = binary.LittleEndian.Uint32(buf)
	return version, version > 0 && binary.LittleEndian.Uint32(buf[4:]) == ^version
}
