// Package optimize finds the best setting for an operating point (Tune), reads a
// spec, and builds, verifies and refines a table of such settings.
//
// Results depend on the plant, the seed and ModelVersion, and on nothing else:
// not on the number of workers, the CPU, or the order in which nodes are computed.
package optimize
