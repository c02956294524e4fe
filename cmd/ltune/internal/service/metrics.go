package service

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// metrics takes label values only from routes and tables, never from a request, so their number is bounded.
type metrics struct {
	handler                       http.Handler
	requests, lookups, outOfRange *prometheus.CounterVec
	durations                     *prometheus.HistogramVec
	tables                        *prometheus.GaugeVec
	loads, builds, modbusRequests *prometheus.CounterVec
	fileProblems, pendingBuilds   prometheus.Gauge
	quickLookups                  prometheus.Counter
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &metrics{
		handler:        promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		requests:       counter("ltune_http_requests_total", "Requests, by route and status code.", "route", "code"),
		lookups:        counter("ltune_lookups_total", "Points answered, by the answer's status.", "table", "status"),
		outOfRange:     counter("ltune_lookups_out_of_range_total", "Points that lay below or above an axis.", "table", "axis", "side"),
		loads:          counter("ltune_table_loads_total", "Versions of table files that were read.", "result"),
		builds:         counter("ltune_builds_total", "Builds that have ended.", "state"),
		modbusRequests: counter("ltune_modbus_requests_total", "Modbus requests, by how they ended.", "result"),
		durations: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "ltune_http_request_duration_seconds", Help: "Time in the handler, except for plain lookups.", Buckets: prometheus.ExponentialBuckets(1e-4, 4, 10),
		}, []string{"route"}),
		tables: with.NewGaugeVec(prometheus.GaugeOpts{Name: "ltune_table_info", Help: "1 for each table in service."}, []string{"table", "digest"}),
		fileProblems: with.NewGauge(prometheus.GaugeOpts{
			Name: "ltune_table_problems", Help: "Files that are damaged, missing or share a name; /v1/tables lists them.",
		}),
		pendingBuilds: with.NewGauge(prometheus.GaugeOpts{Name: "ltune_builds_pending", Help: "Builds that are queued or running."}),
	}
	m.quickLookups = m.requests.WithLabelValues(lookupPath, "200")
	m.loads.WithLabelValues("failed") // an alert on an increase needs the zero
	m.builds.WithLabelValues(string(failed))
	return m
}

func (m *metrics) record(path string, status int, took time.Duration) {
	m.requests.WithLabelValues(path, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(path).Observe(took.Seconds())
}

// tableMetrics holds a table's counters, found ahead of the lookups.
type tableMetrics struct {
	answered     []prometheus.Counter // by status
	below, above []prometheus.Counter
}

func (m *metrics) table(id string, axes []lut.Axis) tableMetrics {
	var t tableMetrics
	for _, status := range param.Statuses() {
		t.answered = append(t.answered, m.lookups.WithLabelValues(id, status.String()))
	}
	for _, axis := range axes {
		t.below = append(t.below, m.outOfRange.WithLabelValues(id, axis.Name, "below"))
		t.above = append(t.above, m.outOfRange.WithLabelValues(id, axis.Name, "above"))
	}
	return t
}

// follow drops the series of what has left the catalog. Counts carry on when a table is replaced.
func (m *metrics) follow(old, next *catalog) {
	for _, e := range old.entries {
		successor := next.byName[e.id]
		withdrawn := successor == nil || successor.id != e.id
		if withdrawn {
			m.lookups.DeletePartialMatch(prometheus.Labels{"table": e.id})
		}
		for _, axis := range e.meta.Axes {
			if withdrawn || successor.axisIndex(axis.Name) < 0 {
				m.outOfRange.DeletePartialMatch(prometheus.Labels{"table": e.id, "axis": axis.Name})
			}
		}
		if withdrawn || successor.table.Digest() != e.table.Digest() {
			m.tables.DeleteLabelValues(e.id, e.table.Digest())
		}
	}
	for _, e := range next.entries {
		m.tables.WithLabelValues(e.id, e.table.Digest()).Set(1)
	}
	m.fileProblems.Set(float64(len(next.problems)))
}
