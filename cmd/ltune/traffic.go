package main

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// readingFlags say how to read a log.
func readingFlags() []cli.Flag {
	const reading = "Reading the log"
	return []cli.Flag{
		&cli.StringFlag{Name: "time-column", Category: reading, Usage: "`NAME` of a CSV's time column"},
		&cli.StringSliceFlag{Name: "source-column", Category: reading, Usage: "`NAME` of a CSV's source column; repeat it to join several"},
		&cli.StringFlag{Name: "size-column", Category: reading, Usage: "`NAME` of a CSV's size column"},
		&cli.StringFlag{Name: "time-unit", Category: reading, Usage: "`UNIT` of a CSV's times: s, ms, us or ns"},
		&cli.StringFlag{Name: "size-unit", Category: reading, Usage: "`UNIT` of a CSV's sizes: bytes or bits", DefaultText: "bytes"},
		&cli.StringFlag{Name: "times", Category: reading, Usage: "`KIND` of the times: absolute, or delta if each is the gap since the last", DefaultText: "as they look"},
		&cli.StringFlag{Name: "date-order", Category: reading, Usage: "`ORDER` of a date such as 01/02/2024: dmy or mdy", DefaultText: "as the dates show"},
		valueFlag(reader.Size, reading), valueFlag(reader.From, reading), valueFlag(reader.To, reading),
		&cli.StringFlag{Name: "bus", Category: reading, Usage: "keep only the CAN bus or interface with this `NAME`, such as can1 or 2", DefaultText: "all"},
		&cli.BoolFlag{Name: "ports", Category: reading, Usage: "tell a capture's streams apart by TCP and UDP ports too", DisableDefaultText: true},
	}
}

// withLogInput hands read the file at path, or standard input for "-". It reports
// progress if the input has a size, which a pipe has not.
func withLogInput(c *cli.Context, path string, report func(share float64), read func(r io.Reader, name string) error) error {
	if err := refuseRecording(path, "name the log that it was made from"); err != nil {
		return err
	}
	name, input := "standard input", c.App.Reader
	if path != "-" {
		file, err := os.Open(path)
		if errors.Is(err, fs.ErrNotExist) {
			return param.Invalidf("%s: no such file; give the path of a log: %s or CSV", path, reader.Formats)
		} else if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return param.Invalidf("%s is a folder; give the path of one log in it", path)
		}
		name, input = path, file
	}
	if file, ok := input.(*os.File); ok && regularSize(file) > 0 {
		return read(&logFile{progressReader{Reader: file, size: regularSize(file), report: report}, file, c.Err}, name)
	}
	stream := interruptible(c.Context, input)
	defer stream.Close()
	return read(stream, name)
}

// logFile lets a format that jumps about in its file read it in place.
type logFile struct {
	progressReader
	file        *os.File
	interrupted func() error
}

func (f *logFile) Seek(offset int64, whence int) (int64, error) { return f.file.Seek(offset, whence) }

func (f *logFile) ReadAt(b []byte, offset int64) (int, error) {
	if err := f.interrupted(); err != nil {
		return 0, err
	}
	n, err := f.file.ReadAt(b, offset)
	f.done = min(f.done+int64(n), f.size) // some parts are read twice
	f.report(float64(f.done) / float64(f.size))
	return n, err
}
