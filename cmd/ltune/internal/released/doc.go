// Package released holds the tests that keep faith with every release. They
// build each one from the repository's history, and run it beside this tree.
package released

// The releases, by their commits.
const (
	First  = "1119a1e"
	Second = "b184f24"
)

// Commits lists the releases, the oldest first.
func Commits() []string { return []string{First, Second} }
