package client_test

import (
	"context"
	"log"

	"github.com/ltune/ltune/lut/client"
	"github.com/ltune/ltune/lut/sched"
)

func Example() {
	ctx := context.Background()
	c, err := client.New(client.Config{
		URL: "http://127.0.0.1:8080", Table: "line-3", File: "/var/lib/gateway/line-3.json",
		OnError: func(err error) { log.Print(err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	table, err := c.Wait(ctx) // at once, if the file holds a copy
	if err != nil {
		log.Fatal(err)
	}
	scheduler, err := sched.NewAdaptive[[]byte](table, sched.Capacity{Updates: 256, Events: 256, Deferred: 1024}, sched.Config{})
	if err != nil {
		log.Fatal(err)
	}
	go c.Follow(ctx, scheduler.SetTable)
}
