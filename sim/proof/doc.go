// Package proof finds the settings at which no update can miss its deadline, whatever the events do and however
// the phases fall. It simulates nothing.
//
// It is the processor-demand test of real-time theory, applied to the time that is left after promotion, as in
// dual-priority scheduling (Davis and Wellings, 1995).
//
// # Why it holds
//
// Suppose that an update misses its due time d. Go back to the last moment t at which no promoted update that is due
// by d was waiting. From t on, the scheduler chooses only updates that are due by d, since updates go first while one
// is promoted, and the earliest due among them. None of those was promoted before t. So the span from t to d was filled
// by three things: what could not be stopped at t (the blocking), updates that were both promoted and due within the
// span, and foreign packets that go first. If those take less than the span, for every length of span, nothing misses.
// The span is at least as long as the time that the update has after its promotion. So one group is safe if the spans
// from that length upward fit, even when a faster group is not.
//
// The paced policy promotes an update later, but only by the mean work of updates ahead of it. If that delay is y,
// work of at least y was chosen before t. The span that starts y earlier holds that work too, and it fits. So the same
// test proves paced. Deferring an event changes nothing for updates, and only events pay a resume cost.
package proof
