// Package sim simulates one server that handles periodic updates (PU) and
// sporadic events (ED) under a scheduling policy, and estimates the utility V.
//
// Simulate is the way in. Sweep and Simulator evaluate many settings on the same
// traffic; Trace and Replay run packets that the caller supplies.
//
// Three engines give the same result, bit for bit. The plain one (engine.go)
// defines the behaviour, for every policy. For the tuned policies a scalar one
// (scalar.go) serves a packet a step, and a vector one (lanes.go) takes that step
// in many runs at once. It draws simple traffic itself (lanes_drawn.go), and reads
// any other, recordings too, from tapes that the runs share (tape.go). The engines
// can agree because time is a whole number of ticks (clock.go), traffic is a function
// of seed and replication alone (source.go), and utilities are summed as integers (sheet.go).
package sim
