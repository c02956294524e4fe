package store

import (
	"errors"
	"os"
	"syscall"
	"testing"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/ltune/ltune/sim/param"
)

func TestFaultsOfTheFileSystemAreNoDamage(t *testing.T) {
	path := saved(t, sampleTable(2))
	failing := func(fault error, when func(file *os.File) bool) opener {
		return func(name string, mode os.FileMode, options *bolt.Options) (*bolt.DB, error) {
			if when(must(options.OpenFile(name, 0, 0))) {
				return nil, fault
			}
			return bolt.Open(name, mode, options)
		}
	}
	inPlace := func(file *os.File) bool { return file.Name() == path }
	once := func() func(*os.File) bool {
		calls := 0
		return func(*os.File) bool { calls++; return calls == 1 }
	}
	for name, open := range map[string]opener{
		"no locks":       failing(syscall.ENOLCK, inPlace),
		"no flock":       failing(syscall.ENOSYS, inPlace),
		"stale for once": failing(syscall.ESTALE, once()),
		"a failed read":  failing(bolterrors.ErrInvalid, once()), // as bbolt reports one
	} {
		if c, err := readWith(open, path); err != nil || len(c.nodes) != 6 {
			t.Errorf("%s: %d nodes, %v", name, len(c.nodes), err)
		}
	}
	if _, err := readWith(failing(syscall.ESTALE, inPlace), path); !errors.Is(err, syscall.ESTALE) || errors.Is(err, param.ErrInvalid) {
		t.Errorf("stale for good: %v", err)
	}
}
