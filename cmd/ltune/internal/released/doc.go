// Package released holds the tests that keep faith with the last release. They
// build that release from the repository's history, and run it beside this tree.
package released

// Commit is the last release.
const Commit = "1119a1e"
