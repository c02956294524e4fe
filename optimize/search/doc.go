// Package search finds the best setting at one operating point, and says how far it can be relied on. It also draws V
// against l_t, compares the policies, and finds a plant's capacity. It needs neither bbolt nor YAML.
//
// Results depend on the plant, the seed and ModelVersion, and on nothing else:
// not on the number of workers, the CPU, or the order of the work.
//
// # The best V
//
// V(l_t) is typically a slow ramp and then a cliff. One replication's noise can exceed the whole ramp, and near
// saturation the peak leaps toward l_d, with V = 0 beside it. So the search is global, and compares candidates in
// pairs, on the same traffic:
//
//  1. Eight values across [0, l_d] get four replications each.
//  2. A candidate gets more while it may, with 90% confidence, beat the leader by the precision, or while a single
//     event could decide. At the default precision it gets at most 256.
//  3. A gap is split, up to 40 values, while two bounds both allow a higher V in it. One extends the neighbouring
//     slopes. The other takes each class's better utility from the gap's two ends.
//  4. On a flat top the smallest l_t wins, away from the cliff, at a cost of at most a quarter of the precision.
//  5. The winner is scored on replications that the search did not see.
//
// With resume_cost, V has narrow bumps, so the gaps near the leader are split down to l_d/90. For defer, searches along
// l_t and l_e take turns until one gains less than the precision. A recording is swept instead: first at its ends,
// which often show that nothing is to be gained, then at 31 values, then more finely around the best.
//
// # A bound on misses
//
// With Options.Proved the same search runs on the range of l_t that package proof allows. With Options.MaxMiss it
// first finds the best of all settings. If a proved setting loses at most half the precision to that, it wins.
// Otherwise the search closes in on the l_t at which misses reach the bound, from below:
//
//   - A setting keeps the bound if the 95% interval of every group does. A group that is proved safe has no interval.
//   - Each round asks what would gain more V: another candidate in the gap at the edge, or twice the replications.
//     The search ends when neither can gain the precision, or when its budget ends.
//   - With fixed service times, V and the misses rise in steps. A few replications locate a step, and only its two
//     sides are then held to the bound.
//   - An unlucky draw of random phases can miss in every period, so a small bound needs many draws. Those
//     replications are made short, whatever the horizon: see ForMisses.
//   - Where even a setting without misses needs hundreds of replications, the edge is first scouted with a sixteenth
//     of the allowance for misses that have not shown yet. Only the setting found is then confirmed in full.
//
// # Stresses
//
// Stress runs one setting on harder plants, with a sixteenth of the packets that score it, and with more only where a
// share is near the bound. It bisects a few steps of slower service for the headroom, and confirms the step that it gives.
package search
