package regret

import (
	"cmp"
	"context"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Bounds on the work of Deliveries. Even at the fewest replications, a node costs far less than its tuning did.
const (
	deliveryNodes      = 6
	deliveryPackets    = 1e7 // for one estimate
	fewestDeliveryReps = 4
)

// Delivery is what the setting of one node delivers there.
type Delivery struct {
	Node    int          // its index in the table
	AsTuned sim.Estimate // on the server that the table is for
	// Uninterrupted is on the same traffic, and a server that finishes every packet that it starts.
	// It is nil unless the table assumes interruption.
	Uninterrupted *sim.Estimate
}

// Deliveries simulates the table's settings at a few nodes, from the lightest load to the heaviest. It takes
// the nodes of the best status that the table has, since those are the ones that a plant will run at.
// Workers is 0 for all cores, and never changes a result.
//
// Deprecated: Use package advice, whose recommendation has every stress, or [search.Stress] for one setting.
func Deliveries(ctx context.Context, table *lut.Table, workers int) ([]Delivery, error) {
	s, err := spec.Of(table)
	if err != nil {
		return nil, err
	}
	s.Options.Workers = workers
	var deliveries []Delivery
	for _, node := range nodesByLoad(table, deliveryNodes) {
		d, err := deliver(ctx, table, s, node)
		if err != nil {
			return nil, err
		}
		deliveries = append(deliveries, d)
	}
	return deliveries, nil
}

func deliver(ctx context.Context, table *lut.Table, s spec.Spec, node int) (Delivery, error) {
	point, options := table.Coordinates(node), s.Options.Sim()
	plant, err := s.PlantAt(point)
	if err != nil {
		return Delivery{}, err
	}
	window, err := plant.Window(options)
	if err != nil {
		return Delivery{}, err
	}
	options.Reps = int(min(cmp.Or(float64(options.Reps), param.Reps.Default), max(deliveryPackets/window.RunPackets(), fewestDeliveryReps)))
	setting := answerOf(table, point, plant)
	result, err := sim.Simulate(ctx, plant, setting, options)
	d := Delivery{Node: node, AsTuned: result.Estimate}
	if err != nil || !table.Interrupts() {
		return d, err
	}
	result, err = sim.Simulate(ctx, plant.Uninterrupted(), setting, options)
	d.Uninterrupted = &result.Estimate
	return d, err
}

// nodesByLoad returns at most limit nodes of the table's best status, evenly spaced in the order of their load.
func nodesByLoad(table *lut.Table, limit int) []int {
	var nodes []int
	for status := param.OK; nodes == nil; status++ {
		nodes = byLoad(table, status)
	}
	if len(nodes) <= limit {
		return nodes
	}
	chosen := make([]int, limit)
	for i := range chosen {
		chosen[i] = nodes[i*(len(nodes)-1)/(limit-1)]
	}
	return chosen
}

// byLoad returns the nodes of a status, the lightest first.
func byLoad(table *lut.Table, status param.Status) (nodes []int) {
	for i := range table.Len() {
		if table.Node(i).Status == status {
			nodes = append(nodes, i)
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(table.Node(a).Load, table.Node(b).Load) })
	return nodes
}
