package sched_test

import (
	"fmt"
	"log"
	"time"

	"github.com/ltune/ltune/lut/sched"
)

func ExampleScheduler() {
	s, err := sched.NewScheduler[string](sched.Capacity{Updates: 64, Events: 16},
		sched.Setting{LT: 3 * time.Millisecond, Deadline: 10 * time.Millisecond, Drop: true})
	if err != nil {
		log.Fatal(err)
	}
	if s.Enqueue(0, sched.ED, "alarm") != nil || s.Enqueue(0, sched.PU, "temperature") != nil {
		log.Fatal("no room")
	}
	d := s.Next(0)
	fmt.Println("run", d.Item, "and ask again at", d.Wake)
	fmt.Println("suspend it for", s.Next(d.Wake).Item)
	sched.Finish(s, "temperature")
	fmt.Println("resume", s.Next(4*time.Millisecond).Item)
	// Output:
	// run alarm and ask again at 3ms
	// suspend it for temperature
	// resume alarm
}
