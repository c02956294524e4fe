/* The paced policy: an update is promoted some time after its turn, and not after its arrival. */
#if LTUNE_WITH_PACED

/* Gives the update that has just entered a lane its turn, and books its service time after that. */
static inline void ltune_take_turn_(ltune_sched *s, ltune_lane *lane, uint64_t arrival, uint64_t fine_service)
{
    const uint32_t deadline = ltune_deadline_(s, lane);
    int64_t delay = (int64_t)(lane->next_turn - arrival);
    if (lane->next_turn == 0 || delay < 0 || delay >= deadline) {
        delay = lane->next_turn == 0 || delay < 0 ? 0 : deadline;
        lane->turn_fraction = 0;
    }
    ltune_slot_(s, lane->tail)->delay = (uint32_t)delay;
    fine_service += lane->turn_fraction;
    lane->turn_fraction = (uint32_t)(fine_service & (LTUNE_FINE_TICK_ - 1));
    lane->next_turn = arrival + (uint64_t)delay + fine_service / LTUNE_FINE_TICK_;
    if ((int64_t)(lane->next_turn - s->last_turn) > 0) s->last_turn = lane->next_turn;
}

/* Adds an update under the paced policy; service is its mean service time. lane is null, or as for
 * ltune_sched_enqueue_update. The update's turn is its arrival or, if that is later, the turn of the
 * previous one in the lane plus that one's service time. Its promotion counts from that turn. */
static inline ltune_error ltune_sched_enqueue_paced(ltune_sched *s, uint32_t arrival, ltune_lane *lane, uint32_t service, uint32_t item)
{
    uint64_t time;
    ltune_error error;
    if (service > LTUNE_MAX_TICKS || (lane && lane->deadline > LTUNE_MAX_TICKS)) return LTUNE_ERR_CLOCK;
    lane = lane ? ltune_join_(&s->update_lane, lane) : &s->update_lane;
    time = ltune_sched_time_(s, arrival, LTUNE_NEVER);
    error = ltune_admit_(s, time, lane, item);
    if (error == LTUNE_SUCCESS && service != 0) ltune_take_turn_(s, lane, time, service * LTUNE_FINE_TICK_);
    return error;
}

#endif
