package reader

import (
	"bytes"
	"slices"
	"strings"
)

// deltaHint is what a format says of whether each time is the gap since the last record.
type deltaHint uint8

const (
	neverDeltas deltaHint = iota
	// deltasIfFromZero is for tables, whose rows may be in any order: deltas start with 0, and shuffled rows do not.
	deltasIfFromZero
	deltasIfShown // the records are in the order of their arrival
	deltasDeclared
)

// lookAhead reads the first records, to find out whether the times are deltas.
func (p *Parser) lookAhead() {
	const sampled, sampledBytes = 1000, 1 << 20
	if p.in.opts.Times != "" || p.in.deltas == neverDeltas {
		p.summed = strings.EqualFold(p.in.opts.Times, "delta")
		return
	}
	var packets []Packet
	for held := 0; len(p.ahead) < sampled && held < sampledBytes; {
		r := p.read()
		r.Key, held = bytes.Clone(r.Key), held+len(r.Key)
		if p.ahead = append(p.ahead, r); r.err != nil {
			break
		}
		if r.Key != nil {
			packets = append(packets, r.Packet)
		}
	}
	switch p.in.deltas { // a CSV knows only now whether it has dates
	case deltasDeclared:
		// Some programs declare relative times, and mean relative to the start.
		p.summed = !keepsRising(packets)
	case deltasIfShown, deltasIfFromZero:
		if p.summed = lookLikeDeltas(packets) && (p.in.deltas == deltasIfShown || packets[0].Time == 0); p.summed {
			p.in.notef("the times do not rise, so each was taken for the gap since the last packet (%s absolute says otherwise)", timesField)
		}
	case neverDeltas:
	}
}

// fewestToJudge is the number of packets below which their times show no trend.
const fewestToJudge = 8

// keepsRising reports whether the last quarter of the packets comes after all of the first.
func keepsRising(packets []Packet) bool {
	if len(packets) < fewestToJudge {
		return false
	}
	times := make([]int64, len(packets))
	for i, p := range packets {
		times[i] = p.Time
	}
	quarter := len(times) / 4
	return slices.Min(times[len(times)-quarter:]) > slices.Max(times[:quarter])
}

// lookLikeDeltas tells deltas from times that are a little out of order, newest first, or sorted by stream.
func lookLikeDeltas(packets []Packet) bool {
	const longestGap = 30 * day // beyond it, a time counts from 1970 or from a boot
	if len(packets) < fewestToJudge || keepsRising(packets) {
		return false
	}
	var rises, falls, ownSteps, ownRises int
	last := map[string]int64{}
	for i, p := range packets {
		switch before := packets[max(i-1, 0)].Time; {
		case p.Time < 0 || p.Time > longestGap:
			return false
		case p.Time > before:
			rises++
		case p.Time < before:
			falls++
		}
		if before, seen := last[string(p.Key)]; seen {
			if ownSteps++; p.Time > before {
				ownRises++
			}
		}
		last[string(p.Key)] = p.Time
	}
	if constant := rises == 1 && falls == 0 && packets[0].Time == 0 && packets[1].Time > 0; constant {
		return true
	}
	// Gaps rise about as often as they fall, within a stream too.
	upAndDown := min(rises, falls) > (rises+falls)/10
	return upAndDown && 4*ownRises < 3*ownSteps
}
