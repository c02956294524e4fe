openapi: 3.0.3
info:
  title: ltune
  version: "1"
  description: >-
    Looks up, exports and builds tables of scheduler settings. Bare numbers are ms, bits, bits/ms and events per ms.
    A value in a request may carry a unit, as in 6.8/s. Every error is an RFC 9457 problem, except where the request
    cannot be read as HTTP: bad syntax, an unknown version, Expect or Transfer-Encoding, over 128 KiB of headers, or no TLS on a TLS port.
    Every route obeys If-Match and If-None-Match as RFC 9110 has them; only downloads have an ETag.
    Starting and cancelling builds needs the bearer token; on a private service, so do reads.
  license: {name: MIT}
security: [{}, {token: []}]
paths:
  /healthz:
    get:
      operationId: health
      summary: Tell whether the service runs
      security: []
      responses:
        "200":
          description: It does.
          content:
            application/json:
              schema: {type: object, required: [status], additionalProperties: false, properties: {status: {type: string, enum: [ok]}}}
        default: {$ref: "#/components/responses/AnyRoute"}
  /metrics:
    get:
      operationId: metrics
      summary: Get the Prometheus metrics
      responses:
        "200": {description: The metrics., content: {text/plain: {schema: {type: string}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /openapi.json:
    get:
      operationId: openAPIAsJSON
      summary: Get this document as JSON
      security: []
      responses:
        "200": {description: This document., content: {application/json: {schema: {type: object}}}}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /openapi.yaml:
    get:
      operationId: openAPIAsYAML
      summary: Get this document as YAML
      security: []
      responses:
        "200": {description: This document., content: {application/yaml: {schema: {type: object}}}}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/service:
    get:
      operationId: describeService
      summary: Learn what the service allows, and whether a token is right
      responses:
        "200": {description: The service., content: {application/json: {schema: {$ref: "#/components/schemas/Service"}}}}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables:
    get:
      operationId: listTables
      summary: List the tables in service, and the problems with their files
      responses:
        "200": {description: The tables by id., content: {application/json: {schema: {$ref: "#/components/schemas/Tables"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showTable
      summary: Describe a table, as ltune info --json does
      parameters: [{name: display, in: query, description: Add the units and texts in which to show it to people., schema: {type: boolean, default: false}}]
      responses:
        "200": {description: The table., content: {application/json: {schema: {$ref: "#/components/schemas/Table"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/lookup:
    parameters:
      - {$ref: "#/components/parameters/Name"}
      - {$ref: "#/components/parameters/Point"}
      - {name: strict, in: query, description: Refuse a point outside the table instead of clamping it., schema: {type: boolean, default: false}}
    get:
      operationId: lookUp
      summary: Look up one point, as ltune lookup --json does
      description: The query gives a value for every axis. Any other parameter must agree with the table.
      responses:
        "200": {description: The setting., content: {application/json: {schema: {$ref: "#/components/schemas/Answer"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        default: {$ref: "#/components/responses/AnyRoute"}
    post:
      operationId: lookUpBatch
      summary: Look up many points in one version of the table
      description: A parameter in the query applies to every point. One bad point fails the batch.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [points]
              additionalProperties: false
              properties:
                points:
                  type: array
                  maxItems: 10000
                  items: {type: object, additionalProperties: {$ref: "#/components/schemas/Value"}}
            example: {points: [{sensors: 50, ed_rate: 6.8/s}]}
      responses:
        "200":
          description: An answer for each point, in order.
          content:
            application/json:
              schema:
                type: object
                required: [digest, answers]
                additionalProperties: false
                properties:
                  digest: {$ref: "#/components/schemas/Digest"}
                  answers: {type: array, items: {$ref: "#/components/schemas/Answer"}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/export/{format}:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: download
      summary: Download a table, as ltune export writes it
      parameters:
        - {name: format, in: path, required: true, schema: {type: string, enum: [c, st, plcopen, bin, csv, json, sched, bin-reader]}}
        - {name: name, in: query, description: Starts every identifier in source code., schema: {type: string, maxLength: 200}}
        - {name: integer, in: query, description: Use integer arithmetic only in C., schema: {type: boolean, default: false}}
        - {name: If-None-Match, in: header, description: The ETag of the copy that the client has., schema: {type: string}}
        - {name: If-Match, in: header, description: The ETag that the download must have; else the answer is 412., schema: {type: string}}
      responses:
        "200":
          description: The file.
          headers:
            ETag: {required: true, description: "The SHA-256 of the body in hex, quoted.", schema: {type: string}}
          content:
            text/plain: {schema: {type: string}}
            text/csv: {schema: {type: string}}
            application/json: {schema: {type: object}}
            application/octet-stream: {schema: {type: string, format: binary}}
        "304": {description: The client's copy is current.}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/slice:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showSlice
      summary: Look up a grid over two axes
      description: Another axis that the query leaves out is at its middle breakpoint.
      parameters:
        - {name: x, in: query, allowEmptyValue: true, description: "The axis of the columns; by default the first free one, and none if empty.", schema: {type: string}}
        - {name: "y", in: query, allowEmptyValue: true, description: "The axis of the rows, likewise.", schema: {type: string}}
        - {name: steps, in: query, description: The most values along each., schema: {type: integer, minimum: 2, maximum: 256, default: 96}}
        - {$ref: "#/components/parameters/Point"}
      responses:
        "200": {description: The grid., content: {application/json: {schema: {$ref: "#/components/schemas/Slice"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/curve:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showCurve
      summary: Simulate V against l_t, and every policy, at one point
      description: One simulation runs at a time, for at most 20 s, and stops when its client goes.
      parameters:
        - {$ref: "#/components/parameters/Point"}
        - name: effort
          in: query
          description: >-
            Rough is a short run, for a first look. Fine is the full run, and tuned also searches the point's best threshold and defer settings.
            A plant that is too large for one effort (422 or 503) may fit a lower one.
          schema: {type: string, enum: [rough, fine, tuned], default: tuned}
      responses:
        "200": {description: The results., content: {application/json: {schema: {$ref: "#/components/schemas/Curve"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/modbus:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showRegisters
      summary: Get a table's Modbus unit id and register map
      description: The answer is 404 if Modbus is off.
      responses:
        "200": {description: The map., content: {application/json: {schema: {$ref: "#/components/schemas/ModbusUnit"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/builds:
    get:
      operationId: listBuilds
      summary: List the pending builds and the last 100 that have ended
      responses:
        "200":
          description: The newest first.
          content:
            application/json:
              schema:
                type: object
                required: [builds]
                additionalProperties: false
                properties: {builds: {type: array, items: {$ref: "#/components/schemas/Build"}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
    post:
      operationId: startBuild
      summary: Queue a build; its table replaces the one of the same name
      security: [{token: []}]
      requestBody:
        required: true
        description: A spec in YAML or JSON, whatever the content type. It needs a name, and cannot refer to files;
          a recording must be inline, as ltune info --print-spec writes it.
        content:
          application/yaml: {schema: {type: object}}
          application/json:
            schema: {type: object}
            example: {name: line-3, axes: {sensors: [20, 40, 60]}}
      responses:
        "202":
          description: The build is queued, and will survive a restart.
          headers:
            Location: {required: true, description: Where to follow it., schema: {type: string}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Build"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/builds/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      operationId: showBuild
      summary: Follow a build
      responses:
        "200": {description: The build., content: {application/json: {schema: {$ref: "#/components/schemas/Build"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/AnyRoute"}
    delete:
      operationId: cancelBuild
      summary: Cancel a build
      security: [{token: []}]
      responses:
        "200": {description: "It has stopped, and published nothing.", content: {application/json: {schema: {$ref: "#/components/schemas/Build"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/AnyRoute"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    Name:
      name: name
      in: path
      required: true
      description: The table's id as /v1/tables lists it, which is normally its name; or its file's name, if that is unambiguous.
      schema: {type: string}
    Point:
      name: point
      in: query
      style: form
      explode: true
      description: Parameters of the plant, each under its own name.
      schema: {type: object, additionalProperties: {type: string}}
      example: {sensors: "50", ed_rate: 6.8/s}
  responses:
    Invalid:
      description: Bad input; the detail names the value and the fix.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unauthorized:
      description: The token is missing or wrong.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Forbidden:
      description: Builds are off, the host name is unknown, or another site's page sent the request.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    NotFound:
      description: No such table, format or build.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Conflict:
      description: The name cannot be published, or the build has already ended.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooSlow:
      description: The body did not arrive within 30 s.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    AnyRoute:
      description: 412 if a condition does not hold, 431 above 16 KiB of headers, or 500 if the service failed.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooLarge:
      description: Above a limit on the body, the batch or the build.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unanswerable:
      description: A strict lookup outside the table, or a point that the service cannot simulate.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Busy:
      description: Try again later.
      headers:
        Retry-After: {required: true, description: Seconds., schema: {type: integer}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
  schemas:
    Problem:
      type: object
      required: [title, status, detail]
      additionalProperties: false
      properties: {title: {type: string}, status: {type: integer}, detail: {type: string}}
    Digest: {type: string, pattern: "^[0-9a-f]{64}$", description: Identifies a table's content.}
    Status:
      type: string
      enum: [ok, overloaded, infeasible, unmet, unmeasured]
      description: >-
        Overloaded is a load above 1, and infeasible a V below 0.01. Unmet means that no setting is known to keep the table's max_miss,
        and unmeasured that V has no estimate.
    TablePolicy: {type: string, enum: [threshold, defer, paced]}
    Value: {oneOf: [{type: number}, {type: string}, {type: boolean}]}
    Numbers: {type: array, items: {type: number}}
    Range: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
    NamedNumbers: {type: object, additionalProperties: {type: number}}
    Grid: {type: array, description: "Rows along y, of columns along x.", items: {$ref: "#/components/schemas/Numbers"}}
    Service:
      type: object
      required: [version, private, authorized, builds, formats, limits]
      additionalProperties: false
      properties:
        version: {type: string}
        private: {type: boolean, description: Reads need the token too.}
        authorized: {type: boolean, description: This request bore the right token.}
        builds: {type: boolean, description: The token's bearer can start builds.}
        builds_off: {type: string, description: Why not.}
        formats:
          type: array
          items:
            type: object
            required: [format, extension, content_type, help]
            additionalProperties: false
            properties: {format: {type: string}, extension: {type: string}, content_type: {type: string}, help: {type: string}}
        limits:
          type: object
          required: [body_bytes, batch_points, slice_steps, build_nodes, pending_builds]
          additionalProperties: {type: integer}
    Tables:
      type: object
      required: [tables, problems]
      additionalProperties: false
      properties:
        problems: {type: array, items: {type: string}}
        tables:
          type: array
          items:
            type: object
            required: [id, name, file, policy, nodes, axes, digest, loaded]
            additionalProperties: false
            properties:
              id: {type: string, description: "What stands for it in a route, percent-encoded."}
              name: {type: string}
              file: {type: string}
              policy: {$ref: "#/components/schemas/TablePolicy"}
              nodes: {type: integer}
              axes: {type: array, items: {type: string}}
              digest: {$ref: "#/components/schemas/Digest"}
              loaded: {type: string, format: date-time}
              modbus_unit: {$ref: "#/components/schemas/UnitID"}
    UnitID: {type: integer, minimum: 1, maximum: 247, description: The Modbus unit id; only if Modbus is on.}
    ModbusUnit:
      type: object
      required: [unit, table, port, word_order, registers]
      additionalProperties: false
      properties:
        unit: {$ref: "#/components/schemas/UnitID"}
        table: {type: string}
        port: {type: integer}
        word_order: {type: string, enum: [high-first, low-first], description: Which half of a float32 is in the first of its two registers.}
        registers:
          type: array
          items:
            type: object
            required: [address, type, writable, name, unit, help]
            additionalProperties: false
            properties:
              address: {type: integer, description: Counted from 0.}
              type: {type: string, enum: [float32, uint16]}
              writable: {type: boolean, description: With function 16. Functions 3 and 4 read every register.}
              name: {type: string}
              unit: {type: string}
              help: {type: string}
    Table:
      type: object
      required: [name, policy, nodes, axes, fixed, regret, seed, model, digest, interrupts, recorded,
        overloaded, infeasible, unmet, unmeasured, lt_range, v_range, miss_range, load_range, v_stderr_max]
      additionalProperties: false
      properties:
        name: {type: string}
        policy: {$ref: "#/components/schemas/TablePolicy"}
        nodes: {type: integer}
        axes:
          type: array
          items:
            type: object
            required: [name, unit, values]
            additionalProperties: false
            properties: {name: {type: string}, unit: {type: string}, values: {$ref: "#/components/schemas/Numbers"}}
        fixed: {type: object, additionalProperties: {$ref: "#/components/schemas/Value"}}
        regret:
          type: object
          nullable: true
          description: The loss of V between nodes; null if the build did not measure it.
          required: [points, mean, p99, max, noise_floor]
          additionalProperties: false
          properties:
            points: {type: integer}
            mean: {type: number}
            p99: {type: number}
            max: {type: number}
            noise_floor: {type: number}
            bound: {type: number}
        audit:
          type: object
          description: What the measurement of regret found beside it; only if the build measured it.
          required: [single_lt, single_mean, single_p99, single_max]
          additionalProperties: false
          properties:
            single_lt: {type: number, description: The one setting that does best over the whole range.}
            single_le: {type: number}
            single_mean: {type: number, description: "That setting's regret: what a plant would lose without the table."}
            single_p99: {type: number}
            single_max: {type: number}
            keepable: {type: integer, description: The points at which some setting keeps max_miss. It and the next two are left out if 0.}
            miss_p99: {type: number, description: "The share that the table's answers miss at those points, as a multiple of max_miss."}
            miss_max: {type: number}
        max_miss: {type: number, description: The bound on the share of updates missed in every group; only if the table has one.}
        interrupts: {type: boolean, description: The table assumes a server that can interrupt a packet at any instant.}
        recorded: {type: boolean, description: The table was tuned on a recording.}
        seed: {type: integer}
        model: {type: integer}
        digest: {$ref: "#/components/schemas/Digest"}
        overloaded: {type: integer}
        infeasible: {type: integer}
        unmet: {type: integer}
        unmeasured: {type: integer, description: "Nodes without an estimate, which v_range and miss_range leave out."}
        miss_range: {$ref: "#/components/schemas/Range"}
        lt_range: {$ref: "#/components/schemas/Range"}
        le_range: {$ref: "#/components/schemas/Range"}
        v_range: {$ref: "#/components/schemas/Range"}
        load_range: {$ref: "#/components/schemas/Range"}
        v_stderr_max: {type: number}
        deferred_max: {type: number}
        display:
          type: object
          description: Only with display=true.
          required: [units, fixed]
          additionalProperties: false
          properties:
            units: {description: "For each axis, lt and le.", allOf: [{$ref: "#/components/schemas/DisplayUnits"}]}
            fixed: {type: object, description: "Each fixed parameter as text, such as 1/day.", additionalProperties: {type: string}}
    DisplayUnits:
      type: object
      additionalProperties:
        type: object
        description: A unit that people use. Divide a bare value by size; a number with name after it is a valid value in a request.
        required: [name, size]
        additionalProperties: false
        properties: {name: {type: string, example: /day}, size: {type: number}}
    Answer:
      type: object
      required: [lt, v, status, clamped, clamped_axes, miss]
      additionalProperties: false
      properties:
        lt: {type: number, description: The age in ms at which an update goes ahead of events.}
        le: {type: number, description: The age in ms at which an event is set aside; only in a defer table.}
        v: {type: number, description: "The utility, interpolated between nodes."}
        status: {$ref: "#/components/schemas/Status"}
        clamped: {type: boolean, description: The point lay outside the table.}
        clamped_axes: {type: array, items: {type: string}}
        miss: {type: number, minimum: 0, maximum: 1, description: "The share of updates missed in the worst group, interpolated between nodes."}
        warnings: {type: array, minItems: 1, items: {type: string}, description: "Sentences for people, such as on a large missed share; only if there are any."}
    SliceAxis:
      type: object
      nullable: true
      description: Null stands for a single row or column.
      required: [name, unit, values, breakpoints]
      additionalProperties: false
      properties:
        name: {type: string}
        unit: {type: string}
        values:
          type: array
          description: Where the grid lies. Each cell of the table is cut into equal parts, rounded for a count, so the spacing may vary.
          items: {type: number}
        breakpoints: {$ref: "#/components/schemas/Numbers"}
    Slice:
      type: object
      required: [digest, x, "y", point, lt, v, miss, status]
      additionalProperties: false
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        x: {$ref: "#/components/schemas/SliceAxis"}
        "y": {$ref: "#/components/schemas/SliceAxis"}
        point: {$ref: "#/components/schemas/NamedNumbers"}
        lt: {$ref: "#/components/schemas/Grid"}
        le: {$ref: "#/components/schemas/Grid"}
        v: {$ref: "#/components/schemas/Grid"}
        miss: {$ref: "#/components/schemas/Grid"}
        status: {type: array, items: {type: array, items: {$ref: "#/components/schemas/Status"}}}
    Estimate:
      type: object
      description: A simulated setting. Each _low and _high bound a 95% confidence interval.
      required: [policy, v, v_stderr, v_low, v_high, u_pu, u_ed, miss, miss_stderr, miss_low, miss_high, late, late_stderr, late_low, late_high]
      additionalProperties: false
      properties:
        policy: {type: string, enum: [fcfs, edd, pu-priority, ed-priority, threshold, defer, paced]}
        lt: {type: number}
        le: {type: number}
        v: {type: number}
        v_stderr: {type: number}
        v_low: {type: number}
        v_high: {type: number}
        u_pu: {type: number}
        u_ed: {type: number}
        miss: {type: number, description: The share of updates missed in the worst group.}
        miss_stderr: {type: number}
        miss_low: {type: number}
        miss_high: {type: number}
        late: {type: number, description: The share of events not served by ed_inflection.}
        late_stderr: {type: number}
        late_low: {type: number}
        late_high: {type: number}
        groups:
          type: object
          description: The share missed in each group that sends updates; not for a flat plant, nor along the curve.
          additionalProperties:
            type: object
            required: [miss, miss_stderr, miss_low, miss_high]
            additionalProperties: {type: number}
        unmeasured: {type: boolean, description: "Only if true: no packet of one class was simulated, so v is 0 and no estimate."}
        unmet: {type: boolean, description: "Only if true, in policies at the tuned effort: the policy is not known to keep the table's max_miss."}
        unconfirmed: {type: boolean, description: "Only if true: it is unmet only because the run or the recording is too short to be sure."}
    Curve:
      type: object
      required: [digest, point, answer, load, deadline, at_answer, curve, policies, simulation, display_units]
      additionalProperties: false
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        point: {$ref: "#/components/schemas/NamedNumbers"}
        answer: {$ref: "#/components/schemas/Answer"}
        load: {type: number}
        deadline: {type: number, description: "The shortest of the groups' deadlines, and the largest l_t."}
        at_answer: {$ref: "#/components/schemas/Estimate"}
        uninterrupted:
          description: The table's answer on a server that finishes every packet; only if the table assumes interruption.
          allOf: [{$ref: "#/components/schemas/Estimate"}]
        display_units: {description: "For lt, le and horizon.", allOf: [{$ref: "#/components/schemas/DisplayUnits"}]}
        curve: {type: array, description: "l_t from 0 to the deadline, at the table's l_e.", items: {$ref: "#/components/schemas/Estimate"}}
        policies: {type: array, description: "Threshold and defer are tuned for the point, under the table's max_miss; a lower effort leaves them out.", items: {$ref: "#/components/schemas/Estimate"}}
        simulation:
          type: object
          required: [effort, reps, horizon, warmup, seed, capped]
          additionalProperties: false
          properties:
            effort: {type: string, enum: [rough, fine, tuned]}
            reps: {type: integer, description: "For a recording, the most; those that would add nothing are not run."}
            stretches: {type: integer, description: "Only for a recording: the parts whose scatter gives the intervals."}
            too_short: {type: boolean, description: "Only if true: the recording holds too little to tune on, so tuned settings stay on the safe side."}
            horizon: {type: number, description: "For a recording, how much of it was run, from its start."}
            warmup: {type: number}
            seed: {type: integer}
            capped: {type: boolean, description: The run is shorter or has fewer replications than those behind the table.}
    Build:
      type: object
      required: [id, name, state, nodes, done, total, reused, created]
      additionalProperties: false
      properties:
        id: {type: string}
        name: {type: string}
        state: {type: string, enum: [queued, running, done, failed, cancelled]}
        nodes: {type: integer, description: "Of the spec's grid; once done, of the table."}
        stage: {type: string, enum: [tuning, measuring, refining]}
        done: {type: integer, description: Steps of the stage that are finished.}
        total: {type: integer, description: Steps of the stage.}
        reused: {type: integer, description: The part of done that earlier builds supplied.}
        created: {type: string, format: date-time}
        started: {type: string, format: date-time}
        finished: {type: string, format: date-time}
        table: {type: string, description: The id of the published table.}
        digest: {$ref: "#/components/schemas/Digest"}
        warning: {type: string, description: "Something about a published table, such as a max_regret that it misses, or unmet nodes."}
        error: {type: string}
