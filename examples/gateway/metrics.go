package main

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/lut/sched/queue"
)

func metricsHandler(g *gateway) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{g})
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}

// collector takes one report for each scrape, so the packets' path does no work for the metrics.
type collector struct{ gateway *gateway }

// Describe names nothing, since the metrics depend on the table.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	s, r := scrape(metrics), c.gateway.queue.Report()
	for _, group := range r.Groups {
		s.counts(group.Updates, labels{"group": group.Name, "class": "update"})
		s.counts(group.Events, labels{"group": group.Name, "class": "event"})
	}
	const discarded = "Datagrams that never entered the queue, or could not be written."
	s.counter("discarded", discarded, r.Unknown, labels{"reason": "unknown_stream"})
	s.counter("discarded", discarded, c.gateway.malformed.Load(), labels{"reason": "wrong_size"})
	s.counter("discarded", discarded, c.gateway.failed.Load(), labels{"reason": "write_failed"})
	s.shares(r.Miss, labels{"class": "update"})
	s.shares(r.Late, labels{"class": "event"})
	s.state(r)
}

type (
	scrape chan<- prometheus.Metric
	labels = prometheus.Labels
)

func (s scrape) counts(c sched.Counts, of labels) {
	s.counter("arrived", "Packets that have arrived.", c.Arrived, of)
	s.counter("served", "Packets that were sent, in time or not.", c.Served, of)
	s.counter("missed", "Packets that were dropped, refused or late.", c.Missed, of)
	s.counter("refused", "Packets that found their queue full.", c.Refused, of)
	s.counter("late", "Packets that were sent, but too late.", c.Late, of)
}

func (s scrape) shares(shares sched.Shares, of labels) {
	s.gauge("delivered_miss_ratio", "Share not sent in time since the start, in the worst group.", shares.Delivered, of)
	if shares.Promised != lut.Unknown {
		s.gauge("promised_miss_ratio", "The table's share for the present traffic.", shares.Promised, of)
	}
}

func (s scrape) state(r queue.Report) {
	s.gauge("table_info", "The table in use.", 1, labels{"name": r.Table.Name(), "digest": r.Table.Digest()})
	s.gauge("covered", "1 while the table describes the plant.", oneIf(r.Status.Covered()), nil)
	s.gauge("proved", "1 while the table's proof holds for the plant as measured.", oneIf(r.Status.Proved), nil)
	s.gauge("lt_seconds", "Age at which an update goes ahead of events.", r.Setting.LT.Seconds(), nil)
	s.gauge("waiting", "Packets in the queue.", float64(r.Waiting), nil)
	s.gauge("packet_seconds", "Mean time that a packet has taken of late.", r.Cost.Measured.Seconds(), nil)
	s.gauge("assumed_packet_seconds", "The table's time for those packets.", r.Cost.Expected.Seconds(), nil)
	s.gauge("longest_idle_seconds", "Longest wait of a packet for an empty link.", r.LongestIdle.Seconds(), nil)
	s.gauge("assumed_delay_seconds", "The table's scan.", r.Setting.Scan.Seconds(), nil)
}

func (s scrape) counter(name, help string, value uint64, of labels) {
	s.add(name+"_total", help, prometheus.CounterValue, float64(value), of)
}

func (s scrape) gauge(name, help string, value float64, of labels) {
	s.add(name, help, prometheus.GaugeValue, value, of)
}

func (s scrape) add(name, help string, kind prometheus.ValueType, value float64, of labels) {
	desc := prometheus.NewDesc("gateway_"+name, help, nil, of)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s <- metric
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
