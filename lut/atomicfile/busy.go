package atomicfile

import (
	"errors"
	"runtime"
	"syscall"
	"time"
)

// WhileBusy repeats an operation on a file for a few seconds, as long as Windows says that
// another program has the file open. There a reader makes a rename fail, and a rename a reader.
func WhileBusy(operation func() error) error { return whileBusy(runtime.GOOS, operation, time.Sleep) }

func whileBusy(system string, operation func() error, sleep func(time.Duration)) error {
	const (
		accessDenied, sharingViolation = syscall.Errno(5), syscall.Errno(32)
		longestPause                   = 4 * time.Second // the pauses double, so all take twice this
	)
	for pause := time.Millisecond; ; pause *= 2 {
		err := operation()
		if system != "windows" || pause > longestPause || !errors.Is(err, accessDenied) && !errors.Is(err, sharingViolation) {
			return err
		}
		sleep(pause)
	}
}
