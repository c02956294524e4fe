<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0201" xmlns:xhtml="http://www.w3.org/1999/xhtml">
  <fileHeader companyName="" productName="ltune" productVersion="" creationDateTime="1970-01-01T00:00:00"/>
  <contentHeader name="line_3">
    <coordinateInfo>
      <fbd><scaling x="1" y="1"/></fbd>
      <ld><scaling x="1" y="1"/></ld>
      <sfc><scaling x="1" y="1"/></sfc>
    </coordinateInfo>
  </contentHeader>
  <types>
    <dataTypes/>
    <pous>
      <pou name="line_3_lookup" pouType="functionBlock">
        <interface>
          <inputVars>
            <variable name="sensors"><type><REAL/></type><documentation><xhtml:p>a count</xhtml:p></documentation></variable>
            <variable name="ed_rate"><type><REAL/></type><documentation><xhtml:p>1/ms</xhtml:p></documentation></variable>
          </inputVars>
          <outputVars>
            <variable name="lt_ms"><type><REAL/></type><documentation><xhtml:p>l_t in ms</xhtml:p></documentation></variable>
            <variable name="le_ms"><type><REAL/></type><documentation><xhtml:p>l_e in ms</xhtml:p></documentation></variable>
            <variable name="clamped"><type><BOOL/></type><documentation><xhtml:p>an input is outside the table or NaN</xhtml:p></documentation></variable>
            <variable name="unmet"><type><BOOL/></type><documentation><xhtml:p>the answer draws on a node where no setting keeps max_miss</xhtml:p></documentation></variable>
            <variable name="proved"><type><BOOL/></type><documentation><xhtml:p>the answer provably misses no update</xhtml:p></documentation></variable>
          </outputVars>
          <localVars>
            <variable name="inputs"><type><array><dimension lower="0" upper="1"/><baseType><REAL/></baseType></array></type></variable>
            <variable name="strides"><type><array><dimension lower="0" upper="1"/><baseType><DINT/></baseType></array></type></variable>
            <variable name="weights"><type><array><dimension lower="0" upper="1"/><baseType><REAL/></baseType></array></type></variable>
            <variable name="lt_pending"><type><array><dimension lower="0" upper="1"/><baseType><REAL/></baseType></array></type></variable>
            <variable name="lt_blend"><type><REAL/></type></variable>
            <variable name="le_pending"><type><array><dimension lower="0" upper="1"/><baseType><REAL/></baseType></array></type></variable>
            <variable name="le_blend"><type><REAL/></type></variable>
            <variable name="ax"><type><DINT/></type></variable>
            <variable name="spans"><type><DINT/></type></variable>
            <variable name="stride"><type><DINT/></type></variable>
            <variable name="node"><type><DINT/></type></variable>
            <variable name="corners"><type><DINT/></type></variable>
            <variable name="corner"><type><DINT/></type></variable>
            <variable name="carries"><type><DINT/></type></variable>
            <variable name="head"><type><DINT/></type></variable>
            <variable name="tail"><type><DINT/></type></variable>
            <variable name="lower"><type><DINT/></type></variable>
            <variable name="upper"><type><DINT/></type></variable>
            <variable name="middle"><type><DINT/></type></variable>
          </localVars>
          <externalVars constant="true">
            <variable name="line_3_counts"><type><array><dimension lower="0" upper="1"/><baseType><DINT/></baseType></array></type><documentation><xhtml:p>breakpoints on each axis</xhtml:p></documentation></variable>
            <variable name="line_3_breakpoints"><type><array><dimension lower="0" upper="4"/><baseType><REAL/></baseType></array></type><documentation><xhtml:p>one axis after another</xhtml:p></documentation></variable>
            <variable name="line_3_lt_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><documentation><xhtml:p>l_t in ms; the last axis varies fastest</xhtml:p></documentation></variable>
            <variable name="line_3_le_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><documentation><xhtml:p>l_e in ms; the last axis varies fastest</xhtml:p></documentation></variable>
          </externalVars>
        </interface>
        <body>
          <ST>
            <xhtml:p>(* Written by ltune export; do not edit. IEC 61131-3 Structured Text.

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
   out with RealIsNaN, or switch off the task&#39;s floating-point exceptions.
*)
    clamped := FALSE;
    IF NOT (sensors = sensors) THEN
        clamped := TRUE;
    ELSIF (sensors &lt; REAL#10.0) OR (sensors &gt; REAL#50.0) THEN
        clamped := TRUE;
    END_IF;
    IF NOT (ed_rate = ed_rate) THEN
        clamped := TRUE;
    ELSIF (ed_rate &lt; REAL#0.002) OR (ed_rate &gt; REAL#0.008) THEN
        clamped := TRUE;
    END_IF;
    proved := FALSE;
    unmet := FALSE;
    inputs[0] := sensors;
    inputs[1] := ed_rate;
    spans := 0;
    stride := 1;
    node := 0;
    corners := 1;
    tail := 4;
    ax := 1;
    WHILE ax &gt;= 0 DO
        (* Only NaN differs from itself. *)
        IF NOT (inputs[ax] = inputs[ax]) THEN
            lt_ms := REAL#0.0;
            le_ms := REAL#19.0;
            RETURN;
        END_IF;
        head := tail - line_3_counts[ax] + 1;
        lower := head;
        upper := tail;
        WHILE lower &lt; upper DO
            middle := upper - (upper - lower) / 2;
            IF line_3_breakpoints[middle] &lt;= inputs[ax] THEN
                lower := middle;
            ELSE
                upper := middle - 1;
            END_IF;
        END_WHILE;
        node := node + (lower - head) * stride;
        IF (lower &lt; tail) AND (inputs[ax] &gt; line_3_breakpoints[lower]) THEN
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
    WHILE corner &lt; corners DO
        lt_blend := line_3_lt_nodes[node];
        le_blend := line_3_le_nodes[node];
        ax := 0;
        carries := corner;
        WHILE (carries MOD 2) = 1 DO
            lt_blend := lt_pending[ax] + weights[ax] * (lt_blend - lt_pending[ax]);
            le_blend := le_pending[ax] + weights[ax] * (le_blend - le_pending[ax]);
            node := node - strides[ax];
            ax := ax + 1;
            carries := carries / 2;
        END_WHILE;
        IF ax &lt; spans THEN
            lt_pending[ax] := lt_blend;
            le_pending[ax] := le_blend;
            node := node + strides[ax];
        END_IF;
        corner := corner + 1;
    END_WHILE;
    lt_ms := lt_blend;
    le_ms := le_blend;
</xhtml:p>
          </ST>
        </body>
      </pou>
      <pou name="line_3_unmet" pouType="function">
        <interface>
          <returnType><BOOL/></returnType>
          <inputVars>
            <variable name="sensors"><type><REAL/></type><documentation><xhtml:p>a count</xhtml:p></documentation></variable>
            <variable name="ed_rate"><type><REAL/></type><documentation><xhtml:p>1/ms</xhtml:p></documentation></variable>
          </inputVars>
        </interface>
        <body>
          <ST>
            <xhtml:p>(* Written by ltune export; do not edit. IEC 61131-3 Structured Text.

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
   out with RealIsNaN, or switch off the task&#39;s floating-point exceptions.
*)
    line_3_unmet := FALSE;
</xhtml:p>
          </ST>
        </body>
      </pou>
    </pous>
  </types>
  <instances>
    <configurations>
      <configuration name="line_3_config">
        <globalVars name="line_3_table" constant="true">
            <variable name="line_3_counts"><type><array><dimension lower="0" upper="1"/><baseType><DINT/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="3"/></value>
              <value><simpleValue value="2"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>breakpoints on each axis</xhtml:p></documentation></variable>
            <variable name="line_3_breakpoints"><type><array><dimension lower="0" upper="4"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="10.0"/></value>
              <value><simpleValue value="20.0"/></value>
              <value><simpleValue value="50.0"/></value>
              <value><simpleValue value="0.002"/></value>
              <value><simpleValue value="0.008"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>one axis after another</xhtml:p></documentation></variable>
            <variable name="line_3_lt_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="6.5"/></value>
              <value><simpleValue value="5.0"/></value>
              <value><simpleValue value="5.5"/></value>
              <value><simpleValue value="4.0"/></value>
              <value><simpleValue value="2.5"/></value>
              <value><simpleValue value="1.0"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>l_t in ms; the last axis varies fastest</xhtml:p></documentation></variable>
            <variable name="line_3_le_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>l_e in ms; the last axis varies fastest</xhtml:p></documentation></variable>
        </globalVars>
      </configuration>
    </configurations>
  </instances>
  <!-- The same constants again, where CODESYS and TwinCAT keep a global variable list. -->
  <addData>
    <data name="http://www.3s-software.com/plcopenxml/globalvars" handleUnknown="implementation">
      <globalVars name="line_3_table" constant="true">
            <variable name="line_3_counts"><type><array><dimension lower="0" upper="1"/><baseType><DINT/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="3"/></value>
              <value><simpleValue value="2"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>breakpoints on each axis</xhtml:p></documentation></variable>
            <variable name="line_3_breakpoints"><type><array><dimension lower="0" upper="4"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="10.0"/></value>
              <value><simpleValue value="20.0"/></value>
              <value><simpleValue value="50.0"/></value>
              <value><simpleValue value="0.002"/></value>
              <value><simpleValue value="0.008"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>one axis after another</xhtml:p></documentation></variable>
            <variable name="line_3_lt_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="6.5"/></value>
              <value><simpleValue value="5.0"/></value>
              <value><simpleValue value="5.5"/></value>
              <value><simpleValue value="4.0"/></value>
              <value><simpleValue value="2.5"/></value>
              <value><simpleValue value="1.0"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>l_t in ms; the last axis varies fastest</xhtml:p></documentation></variable>
            <variable name="line_3_le_nodes"><type><array><dimension lower="0" upper="5"/><baseType><REAL/></baseType></array></type><initialValue><arrayValue>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
              <value><simpleValue value="19.0"/></value>
              <value><simpleValue value="16.0"/></value>
            </arrayValue></initialValue><documentation><xhtml:p>l_e in ms; the last axis varies fastest</xhtml:p></documentation></variable>
      </globalVars>
    </data>
  </addData>
</project>
