// Package sim simulates one server that handles periodic updates (PU) and
// sporadic events (ED) under a scheduling policy, and estimates the utility V.
//
// Simulate is the way in. Sweep and Simulator evaluate many settings on the same
// traffic; Trace and Replay run packets that the caller supplies.
//
// Three engines give the same result, bit for bit. The plain one (engine.go)
// defines the behaviour, for every policy. For the tuned policies a scalar one
// (scalar.go) serves a packet a step, and a vector one (lanes.go) takes that step
// in 32 runs at once. They can agree because time is a whole number of ticks
// (model.go), traffic is a function of seed and replication alone (source.go),
// and utilities are summed as integers (tally.go).
package sim
