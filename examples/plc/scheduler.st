(* Queues a PLC's updates and alarms, and chooses in each scan which of them go to the link.
   Call it once in every scan. line_lt_ms and line_proved come from the table:

       ltune build line.yaml
       ltune export line.ltdb -o line.st
*)
FUNCTION_BLOCK line_scheduler
VAR_INPUT
    sensors : DINT;   (* how many there are now *)
    sample : BOOL;    (* TRUE once a period: each sensor has an update *)
    alarm : DINT;     (* the code of an alarm that has come since the last scan, above 0; else 0 *)
    in_flight : DINT; (* packets that the link's driver holds, with the one that it sends *)
END_VAR
VAR_OUTPUT
    count : DINT;                (* packets to hand to the driver in this scan *)
    send : ARRAY[0..1] OF DINT;  (* those, in order: a sensor's number from 1, or minus an alarm's code *)
    lost : DINT;                 (* packets lost in this scan: past their deadline, or without room *)
    proved : BOOL := FALSE;      (* no update can miss with this many sensors *)
END_VAR
VAR
    (* Two rings, each with its oldest entry and its length. *)
    update_sensor : ARRAY[0..63] OF DINT;
    update_age : ARRAY[0..63] OF REAL; (* in ms *)
    first_update : DINT := 0;
    updates : DINT := 0;
    alarm_code : ARRAY[0..63] OF DINT;
    first_alarm : DINT := 0;
    alarms : DINT := 0;

    looked_up : DINT := -1; (* the sensors that lt_ms is for *)
    lt_ms : REAL;
    update_next : BOOL;
    i : DINT;
    slot : DINT;
END_VAR
VAR CONSTANT
    slots : DINT := 64;
    (* These three must be as in line.yaml. *)
    scan_ms : REAL := 1.0;
    deadline_ms : REAL := 40.0;
    tx_queue : DINT := 2;
END_VAR
    IF sensors <> looked_up THEN
        looked_up := sensors;
        lt_ms := line_lt_ms(sensors := DINT_TO_REAL(sensors));
        proved := line_proved(sensors := DINT_TO_REAL(sensors));
    END_IF;

    (* The waiting updates are one scan older. Drop those that are too late. *)
    lost := 0;
    i := updates;
    WHILE i > 0 DO
        i := i - 1;
        slot := (first_update + i) MOD slots;
        update_age[slot] := update_age[slot] + scan_ms;
        IF update_age[slot] >= deadline_ms THEN
            lost := lost + 1;
        END_IF;
    END_WHILE;
    first_update := (first_update + lost) MOD slots;
    updates := updates - lost;

    (* Queue what is new. *)
    WHILE sample AND (i < sensors) DO
        i := i + 1;
        IF updates < slots THEN
            slot := (first_update + updates) MOD slots;
            update_sensor[slot] := i;
            update_age[slot] := REAL#0.0;
            updates := updates + 1;
        ELSE
            lost := lost + 1;
        END_IF;
    END_WHILE;
    IF (alarm > 0) AND (alarms < slots) THEN
        slot := (first_alarm + alarms) MOD slots;
        alarm_code[slot] := alarm;
        alarms := alarms + 1;
    ELSIF alarm > 0 THEN
        lost := lost + 1;
    END_IF;

    (* Fill the driver. An update goes before the alarms once its age has reached l_t. *)
    count := 0;
    WHILE (in_flight + count < tx_queue) AND (updates + alarms > 0) DO
        update_next := FALSE;
        IF updates > 0 THEN
            update_next := (alarms = 0) OR (update_age[first_update] >= lt_ms);
        END_IF;
        IF update_next THEN
            send[count] := update_sensor[first_update];
            first_update := (first_update + 1) MOD slots;
            updates := updates - 1;
        ELSE
            send[count] := -alarm_code[first_alarm];
            first_alarm := (first_alarm + 1) MOD slots;
            alarms := alarms - 1;
        END_IF;
        count := count + 1;
    END_WHILE;
END_FUNCTION_BLOCK
