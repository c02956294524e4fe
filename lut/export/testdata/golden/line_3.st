(* Written by ltune export; do not edit. IEC 61131-3 Structured Text.

   table: line-3
   digest: 32b0098e1f268c3ad7657c006dbbc3499443b24a2e33b3bd39b85a39dff9afa7
   policy: defer
   server: interruption is assumed: an event in service gives way to an update at any instant
   nodes: 6
   regret: mean 0.0004 / p99 0.0021 / max 0.0035 of V at 400 points (noise floor 0.0006)
   l_t: the age at which a waiting update is promoted. While one is promoted, updates go before events.
   l_t: it is for the shortest deadline l_d. An update with the deadline D is promoted at the age l_t x D / l_d.
   l_e: the age at which an unfinished event is set aside until nothing else waits.
   l_d: 10 ms
   axis 0: sensors = 10 to 50 (breakpoints: 3)
   axis 1: ed_rate = 0.002/ms to 0.008/ms (breakpoints: 2)
   fixed: period = 50 ms
   fixed: pu_size = 10 bits
   fixed: ed_size = 200 bits
   fixed: service_rate = 100 bits/ms
   fixed: deadline = 10 ms
   fixed: ed_rolloff = 1/ms
   fixed: ed_inflection = 20 ms
   fixed: pu_weight = 1
   fixed: ed_weight = 1
   fixed: phase = sync
   fixed: service = exponential
   fixed: drop = true
   fixed: service_cv = 1
   fixed: packet_cost = 0 ms
   fixed: sensor_scale = 1
   fixed: ed_rate_scale = 1
   quantisation error: at most 0.000063% of the deadline in l_t, 0.00017% in l_e

   There is one input for each axis, in the units above. A value outside its range is clamped.
   A NaN gets the safe answer: l_t = 0 and the largest l_e. It is found by x = x.
   Beckhoff warns that any comparison with a NaN can stop a TwinCAT runtime: there, keep NaN
   out with RealIsNaN, or switch off the task's floating-point exceptions.
*)

(* Returns l_t in ms. *)
FUNCTION line_3_lt_ms : REAL
VAR_INPUT
    sensors : REAL; (* a count *)
    ed_rate : REAL; (* 1/ms *)
END_VAR
VAR
    inputs : ARRAY[0..1] OF REAL;
    strides : ARRAY[0..1] OF DINT;
    weights : ARRAY[0..1] OF REAL;
    lt_pending : ARRAY[0..1] OF REAL;
    lt_blend : REAL;
    ax : DINT;
    spans : DINT;
    stride : DINT;
    node : DINT;
    corners : DINT;
    corner : DINT;
    carries : DINT;
    head : DINT;
    tail : DINT;
    lower : DINT;
    upper : DINT;
    middle : DINT;
END_VAR
VAR CONSTANT
    line_3_counts : ARRAY[0..1] OF DINT := [ (* breakpoints on each axis *)
        3, 2];
    line_3_breakpoints : ARRAY[0..4] OF REAL := [ (* one axis after another *)
        10.0, 20.0, 50.0, 0.002, 0.008];
    line_3_lt_nodes : ARRAY[0..5] OF REAL := [ (* l_t in ms; the last axis varies fastest *)
        6.5, 5.0, 5.5, 4.0, 2.5, 1.0];
END_VAR
    inputs[0] := sensors;
    inputs[1] := ed_rate;
    spans := 0;
    stride := 1;
    node := 0;
    corners := 1;
    tail := 4;
    ax := 1;
    WHILE ax >= 0 DO
        (* Only NaN differs from itself. *)
        IF NOT (inputs[ax] = inputs[ax]) THEN
            line_3_lt_ms := REAL#0.0;
            RETURN;
        END_IF;
        head := tail - line_3_counts[ax] + 1;
        lower := head;
        upper := tail;
        WHILE lower < upper DO
            middle := upper - (upper - lower) / 2;
            IF line_3_breakpoints[middle] <= inputs[ax] THEN
                lower := middle;
            ELSE
                upper := middle - 1;
            END_IF;
        END_WHILE;
        node := node + (lower - head) * stride;
        IF (lower < tail) AND (inputs[ax] > line_3_breakpoints[lower]) THEN
            upper := lower + 1;
            weights[spans] := (inputs[ax] - line_3_breakpoints[lower])
                / (line_3_breakpoints[upper] - line_3_breakpoints[lower]);
            strides[spans] := stride;
            spans := spans + 1;
            corners := corners * 2;
        END_IF;
        stride := stride * line_3_counts[ax];
        tail := head - 1;
        ax := ax - 1;
    END_WHILE;
    (* Counts through the corners of the cell in binary; each carry blends two finished halves. *)
    corner := 0;
    WHILE corner < corners DO
        lt_blend := line_3_lt_nodes[node];
        ax := 0;
        carries := corner;
        WHILE (carries MOD 2) = 1 DO
            lt_blend := lt_pending[ax] + weights[ax] * (lt_blend - lt_pending[ax]);
            node := node - strides[ax];
            ax := ax + 1;
            carries := carries / 2;
        END_WHILE;
        IF ax < spans THEN
            lt_pending[ax] := lt_blend;
            node := node + strides[ax];
        END_IF;
        corner := corner + 1;
    END_WHILE;
    line_3_lt_ms := lt_blend;
END_FUNCTION

(* Returns l_e in ms. *)
FUNCTION line_3_le_ms : REAL
VAR_INPUT
    sensors : REAL; (* a count *)
    ed_rate : REAL; (* 1/ms *)
END_VAR
VAR
    inputs : ARRAY[0..1] OF REAL;
    strides : ARRAY[0..1] OF DINT;
    weights : ARRAY[0..1] OF REAL;
    le_pending : ARRAY[0..1] OF REAL;
    le_blend : REAL;
    ax : DINT;
    spans : DINT;
    stride : DINT;
    node : DINT;
    corners : DINT;
    corner : DINT;
    carries : DINT;
    head : DINT;
    tail : DINT;
    lower : DINT;
    upper : DINT;
    middle : DINT;
END_VAR
VAR CONSTANT
    line_3_counts : ARRAY[0..1] OF DINT := [ (* breakpoints on each axis *)
        3, 2];
    line_3_breakpoints : ARRAY[0..4] OF REAL := [ (* one axis after another *)
        10.0, 20.0, 50.0, 0.002, 0.008];
    line_3_le_nodes : ARRAY[0..5] OF REAL := [ (* l_e in ms; the last axis varies fastest *)
        19.0, 16.0, 19.0, 16.0, 19.0, 16.0];
END_VAR
    inputs[0] := sensors;
    inputs[1] := ed_rate;
    spans := 0;
    stride := 1;
    node := 0;
    corners := 1;
    tail := 4;
    ax := 1;
    WHILE ax >= 0 DO
        (* Only NaN differs from itself. *)
        IF NOT (inputs[ax] = inputs[ax]) THEN
            line_3_le_ms := REAL#19.0;
            RETURN;
        END_IF;
        head := tail - line_3_counts[ax] + 1;
        lower := head;
        upper := tail;
        WHILE lower < upper DO
            middle := upper - (upper - lower) / 2;
            IF line_3_breakpoints[middle] <= inputs[ax] THEN
                lower := middle;
            ELSE
                upper := middle - 1;
            END_IF;
        END_WHILE;
        node := node + (lower - head) * stride;
        IF (lower < tail) AND (inputs[ax] > line_3_breakpoints[lower]) THEN
            upper := lower + 1;
            weights[spans] := (inputs[ax] - line_3_breakpoints[lower])
                / (line_3_breakpoints[upper] - line_3_breakpoints[lower]);
            strides[spans] := stride;
            spans := spans + 1;
            corners := corners * 2;
        END_IF;
        stride := stride * line_3_counts[ax];
        tail := head - 1;
        ax := ax - 1;
    END_WHILE;
    (* Counts through the corners of the cell in binary; each carry blends two finished halves. *)
    corner := 0;
    WHILE corner < corners DO
        le_blend := line_3_le_nodes[node];
        ax := 0;
        carries := corner;
        WHILE (carries MOD 2) = 1 DO
            le_blend := le_pending[ax] + weights[ax] * (le_blend - le_pending[ax]);
            node := node - strides[ax];
            ax := ax + 1;
            carries := carries / 2;
        END_WHILE;
        IF ax < spans THEN
            le_pending[ax] := le_blend;
            node := node + strides[ax];
        END_IF;
        corner := corner + 1;
    END_WHILE;
    line_3_le_ms := le_blend;
END_FUNCTION

(* Returns whether an input is outside the table or NaN. *)
FUNCTION line_3_clamped : BOOL
VAR_INPUT
    sensors : REAL; (* a count *)
    ed_rate : REAL; (* 1/ms *)
END_VAR
    line_3_clamped := FALSE;
    IF NOT (sensors = sensors) THEN
        line_3_clamped := TRUE;
    ELSIF (sensors < REAL#10.0) OR (sensors > REAL#50.0) THEN
        line_3_clamped := TRUE;
    END_IF;
    IF NOT (ed_rate = ed_rate) THEN
        line_3_clamped := TRUE;
    ELSIF (ed_rate < REAL#0.002) OR (ed_rate > REAL#0.008) THEN
        line_3_clamped := TRUE;
    END_IF;
END_FUNCTION

(* Returns whether the answer draws on a node where no setting keeps max_miss. *)
FUNCTION line_3_unmet : BOOL
VAR_INPUT
    sensors : REAL; (* a count *)
    ed_rate : REAL; (* 1/ms *)
END_VAR
    line_3_unmet := FALSE;
END_FUNCTION

(* Returns whether the answer provably misses no update. *)
FUNCTION line_3_proved : BOOL
VAR_INPUT
    sensors : REAL; (* a count *)
    ed_rate : REAL; (* 1/ms *)
END_VAR
    line_3_proved := FALSE;
END_FUNCTION
