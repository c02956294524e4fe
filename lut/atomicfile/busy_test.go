package atomicfile

import (
	"os"
	"syscall"
	"testing"
	"time"
)

func TestOnlyABusyFileOnWindowsIsTriedAgain(t *testing.T) {
	for _, c := range []struct {
		system          string
		errno           syscall.Errno
		failures, tries int
	}{{"windows", 32, 3, 4}, {"windows", 5, 1000, 13}, {"windows", 2, 3, 1}, {"linux", 5, 3, 1}} {
		tries := 0
		err := whileBusy(c.system, func() error {
			if tries++; tries > c.failures {
				return nil
			}
			return &os.LinkError{Op: "rename", Err: c.errno}
		}, func(time.Duration) {})
		if tries != c.tries || (err == nil) != (tries > c.failures) {
			t.Errorf("%+v: %d tries, %v", c, tries, err)
		}
	}
}
