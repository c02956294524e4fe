// Package sim simulates one server that handles periodic updates (PU) and
// sporadic events (ED) under a scheduling policy, and estimates the utility V.
//
// Simulate is the way in. Sweep and Simulator evaluate many settings on the same
// traffic; Trace and Replay run packets that the caller supplies.
//
// This package holds the plant, the table of policies and the estimates. It turns a plant into whole ticks
// (model.go) for two internal packages: arrivals generates the packets, and engine serves them.
package sim
