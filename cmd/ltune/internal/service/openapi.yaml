openapi: 3.0.3
info:
  title: ltune
  version: "1"
  description: >-
    Looks up, exports and builds tables of scheduler settings. Bare numbers are ms, bits, bits/ms and events per ms.
    A value in a request may carry a unit, as in 6.8/s. Every error is an RFC 9457 problem, except where the request
    cannot be read as HTTP: bad syntax, an unknown version, Expect or Transfer-Encoding, over 128 KiB of headers, or no TLS on a TLS port.
    Every route obeys If-Match and If-None-Match as RFC 9110 has them; only downloads have an ETag.
    Sending a spec or a capture, and cancelling a build, needs the bearer token; on a private service, so do reads.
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
      description: One simulation runs at a time, for at most 45 s, and stops when its client goes.
      parameters:
        - {$ref: "#/components/parameters/Point"}
        - name: effort
          in: query
          description: >-
            Rough is a short run, for a first look. Fine is the full run, and tuned also tunes each policy for the point, and adds the stresses.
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
  /v1/tables/{name}/capacity:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showCapacity
      summary: Find how far a parameter can go from one point, as ltune capacity does
      description: It takes its turn with the curves, for at most 45 s.
      parameters:
        - {$ref: "#/components/parameters/Along"}
        - {$ref: "#/components/parameters/MaxLate"}
        - {$ref: "#/components/parameters/MinV"}
        - {$ref: "#/components/parameters/Point"}
      responses:
        "200": {description: The limits., content: {application/json: {schema: {$ref: "#/components/schemas/Capacity"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/advice:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: showAdvice
      summary: Learn what to deploy, what that gains, and how safe it is
      description: The first request for a version of a table simulates, for at most 2 min.
      responses:
        "200": {description: The recommendation., content: {application/json: {schema: {$ref: "#/components/schemas/Advice"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/tables/{name}/report:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: downloadReport
      summary: Download the report, as ltune report writes it
      description: The first request for a version of a table simulates, for at most 2 min.
      responses:
        "200": {description: The report., content: {text/html: {schema: {type: string}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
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
  /v1/templates:
    get:
      operationId: listTemplates
      summary: List the specs that ltune init writes
      responses:
        "200": {description: The templates., content: {application/json: {schema: {$ref: "#/components/schemas/Templates"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/parameters:
    get:
      operationId: listParameters
      summary: Describe a spec's keys, a fit's options and the policies, for a form
      responses:
        "200": {description: The descriptions., content: {application/json: {schema: {$ref: "#/components/schemas/Parameters"}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/fits:
    post:
      operationId: fit
      summary: Fit a spec to a capture or a DBC file, as ltune fit does
      description: The files may have 256 MiB together. They are removed before the answer is sent.
      security: [{token: []}]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              description: Any other field is a flag of ltune fit, such as bitrate, max_miss or ed. Repeat one as you would the flag.
              required: [log]
              properties:
                log: {type: string, format: binary, description: A capture or a DBC file.}
                dbc: {type: string, format: binary, description: A DBC file that names the capture's streams.}
              additionalProperties: {type: string}
      responses:
        "200": {description: The streams and the spec., content: {application/json: {schema: {$ref: "#/components/schemas/Fit"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/specs/check:
    post:
      operationId: checkSpec
      summary: Learn what a build of a spec would do, or why it would be refused
      security: [{token: []}]
      requestBody: {$ref: "#/components/requestBodies/Spec"}
      responses:
        "200": {description: The plan., content: {application/json: {schema: {$ref: "#/components/schemas/Check"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/specs/curve:
    post:
      operationId: showSpecCurve
      summary: Simulate a spec at the point that ltune compare takes from it
      description: The effort is tuned, and at_answer is the best setting of the spec's policy.
      security: [{token: []}]
      requestBody: {$ref: "#/components/requestBodies/Spec"}
      responses:
        "200": {description: The results., content: {application/json: {schema: {$ref: "#/components/schemas/Curve"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/AnyRoute"}
  /v1/specs/capacity:
    post:
      operationId: showSpecCapacity
      summary: Find how far a parameter of a spec can go, as ltune capacity does
      security: [{token: []}]
      parameters:
        - {$ref: "#/components/parameters/Along"}
        - {$ref: "#/components/parameters/MaxLate"}
        - {$ref: "#/components/parameters/MinV"}
      requestBody: {$ref: "#/components/requestBodies/Spec"}
      responses:
        "200": {description: The limits., content: {application/json: {schema: {$ref: "#/components/schemas/Capacity"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {$ref: "#/components/responses/TooSlow"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "503": {$ref: "#/components/responses/Busy"}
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
      requestBody: {$ref: "#/components/requestBodies/Spec"}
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
    Along: {name: along, in: query, required: true, description: "The parameter to vary, such as sensors.", schema: {type: string}}
    MaxLate: {name: max_late, in: query, description: The share of events that may be late., schema: {type: string}}
    MinV: {name: min_v, in: query, description: The least V., schema: {type: string}}
  requestBodies:
    Spec:
      required: true
      description: >-
        A spec in YAML or JSON, whatever the content type, of up to 4 MiB. It needs a name, and cannot refer to files.
        As multipart/form-data it may have 256 MiB, takes its file's name if it has none, and may refer to the files that come with it.
      content:
        application/yaml: {schema: {type: object}}
        application/json:
          schema: {type: object}
          example: {name: line-3, axes: {sensors: [20, 40, 60]}}
        multipart/form-data:
          schema:
            type: object
            required: [spec]
            additionalProperties: false
            properties:
              spec: {type: string, format: binary}
              file: {type: array, maxItems: 7, description: A recording or samples., items: {type: string, format: binary}}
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
      description: The name cannot be published, the folder cannot be written, or the build has already ended.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooSlow:
      description: The body did not arrive within 30 s, or an upload within 15 min.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    AnyRoute:
      description: 412 if a condition does not hold, 431 above 16 KiB of headers, or 500 if the service failed.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TooLarge:
      description: Above a limit on the body, the upload, the batch or the build.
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
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        field: {type: string, description: "The input to change, where that is known."}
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
    Texts: {type: array, items: {type: string}}
    Policy: {type: string, enum: [fcfs, edd, pu-priority, ed-priority, threshold, defer, paced]}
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
          required: [body_bytes, batch_points, slice_steps, build_nodes, pending_builds, upload_bytes]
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
      required: [name, policy, nodes, axes, fixed, regret, seed, model, digest, interrupts, recorded, proved, proved_nodes,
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
        max_miss: {type: number, description: The bound on the share of updates missed in every group; only if the table has one above 0.}
        proved: {type: boolean, description: The table was built with max_miss 0.}
        proved_nodes: {type: integer, description: The nodes whose setting can miss nothing.}
        streams: {type: integer, description: The entries of the map from packets to groups; only if it has any.}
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
          required: [units, fixed, idle, samples]
          additionalProperties: false
          properties:
            units: {description: "For each axis, lt and le.", allOf: [{$ref: "#/components/schemas/DisplayUnits"}]}
            fixed: {type: object, description: "Each fixed parameter as text, such as 1/day.", additionalProperties: {type: string}}
            idle: {description: The fixed parameters that have no effect., allOf: [{$ref: "#/components/schemas/Texts"}]}
            samples: {type: object, description: The measured service times in words., additionalProperties: {type: string}}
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
      required: [lt, v, status, clamped, clamped_axes, miss, late, proved]
      additionalProperties: false
      properties:
        lt: {type: number, description: The age in ms at which an update goes ahead of events.}
        le: {type: number, description: The age in ms at which an event is set aside; only in a defer table.}
        v: {type: number, description: "The utility, interpolated between nodes."}
        status: {$ref: "#/components/schemas/Status"}
        clamped: {type: boolean, description: The point lay outside the table.}
        clamped_axes: {type: array, items: {type: string}}
        miss: {type: number, minimum: 0, maximum: 1, description: "The share of updates missed in the worst group, interpolated between nodes."}
        late: {type: number, nullable: true, description: "The share of events late in the worst class; null if the table does not hold it."}
        proved: {type: boolean, description: This setting can miss no update.}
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
      required: [policy, v, v_stderr, v_low, v_high, u_pu, u_ed, miss, miss_stderr, miss_low, miss_high, late, late_stderr, late_low, late_high, proved]
      additionalProperties: false
      properties:
        policy: {$ref: "#/components/schemas/Policy"}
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
        late: {type: number, description: "The share of events not served by ed_inflection, in the worst class."}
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
        late_groups:
          type: object
          description: The share late in each group that sends events, likewise.
          additionalProperties:
            type: object
            required: [late, late_stderr, late_low, late_high]
            additionalProperties: {type: number}
        proved: {type: boolean, description: This setting can miss no update.}
        unmeasured: {type: boolean, description: "Only if true: no packet of one class was simulated, so v is 0 and no estimate."}
        unmet: {type: boolean, description: "Only if true, at the tuned effort: the setting is not known to keep max_miss."}
        unconfirmed: {type: boolean, description: "Only if true: it is unmet only because the run or the recording is too short to be sure, or the proof fails."}
    Curve:
      type: object
      description: That of a table always has digest and answer, and that of a spec neither.
      required: [point, where, load, deadline, proved_lt, at_answer, curve, policies, capacity_along, simulation, display_units]
      additionalProperties: false
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        point: {$ref: "#/components/schemas/NamedNumbers"}
        answer: {$ref: "#/components/schemas/Answer"}
        load: {type: number}
        deadline: {type: number, description: "The shortest of the groups' deadlines, and the largest l_t."}
        where: {type: string, description: The point as text.}
        max_miss: {type: number, description: "The bound, if there is one; 0 asks for a proof."}
        proved_lt: {type: number, nullable: true, description: The largest l_t that provably misses nothing.}
        why_unproved: {type: string, description: "Why there is none, and what would help."}
        cliff:
          type: object
          description: >-
            The last l_t of the curve before misses exceed max_miss, or without one rise by 1% of the updates, or V falls 2% from its peak.
          required: [lt, cause]
          additionalProperties: false
          properties: {lt: {type: number}, cause: {type: string, enum: [max_miss, misses, v]}}
        headroom: {type: number, description: "The share by which service may slow before at_answer breaks its bound or proof; only if tuned."}
        headroom_text: {type: string}
        stress:
          type: array
          description: What at_answer delivers on harder plants; only if tuned.
          items:
            type: object
            required: [name, description, v, miss, proved, breaks, mend]
            additionalProperties: false
            properties:
              name: {type: string, enum: [slower, aligned, flood, tx_queue, uninterrupted]}
              description: {type: string}
              v: {type: number}
              miss: {type: number}
              proved: {type: boolean}
              breaks: {type: boolean, description: The bound no longer holds.}
              mend: {type: string, description: The key of a spec that allows for this stress.}
        capacity_along: {description: Parameters that suit a request for the capacity., allOf: [{$ref: "#/components/schemas/Texts"}]}
        at_answer: {$ref: "#/components/schemas/Estimate"}
        uninterrupted:
          description: The table's answer on a server that finishes every packet; only if the table assumes interruption.
          allOf: [{$ref: "#/components/schemas/Estimate"}]
        display_units: {description: "For lt, le and horizon.", allOf: [{$ref: "#/components/schemas/DisplayUnits"}]}
        curve: {type: array, description: "l_t from 0 to the deadline, at the table's l_e.", items: {$ref: "#/components/schemas/Estimate"}}
        policies: {type: array, description: "Those with an l_t are tuned for the point, under max_miss; a lower effort leaves them out.", items: {$ref: "#/components/schemas/Estimate"}}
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
    Capacity:
      type: object
      required: [along, now, eases, policies, warnings]
      additionalProperties: false
      properties:
        along: {type: string}
        now: {type: string, description: "Its value at the point, as text."}
        eases: {type: boolean, description: "More of it helps, so each limit is a lowest value."}
        max_miss: {type: number, description: "That of the spec, or 0.001 if nothing is demanded."}
        max_late: {type: number}
        min_v: {type: number}
        warnings: {$ref: "#/components/schemas/Texts"}
        policies:
          type: array
          description: The spec's policy first.
          items:
            type: object
            required: [policy, limited_by, value]
            additionalProperties: false
            properties:
              policy: {$ref: "#/components/schemas/Policy"}
              limited_by: {type: string, enum: [max_miss, max_late, min_v, load, range]}
              value: {type: number, nullable: true, description: The most demanding that meets everything; null if none does.}
              text: {type: string}
              v: {type: number}
              full: {type: boolean, description: "Only if true: no further sensor fits."}
    Choice:
      type: object
      description: Something to deploy, and what it delivers at a sample of the table's nodes.
      required: [kind, policy, v_mean, v_least, miss, late, keeps_bound, gain_mean, gain_most]
      properties:
        kind: {type: string, enum: [simple, constant, table, nothing]}
        policy: {$ref: "#/components/schemas/Policy"}
        lt: {type: number, description: Of a constant.}
        le: {type: number}
        v_mean: {type: number}
        v_least: {type: number}
        miss: {type: number, description: The largest at any of the nodes.}
        late: {type: number, description: Likewise.}
        keeps_bound: {type: boolean}
        gain_mean: {type: number, description: How much more V the recommended choice gives than this one.}
        gain_most: {type: number}
    Advice:
      type: object
      required: [digest, sentences, deploy, choices, proved, nodes, ok_nodes]
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        sentences: {description: The recommendation for people. The first says what to deploy., allOf: [{$ref: "#/components/schemas/Texts"}]}
        assumptions: {description: What the proof assumes; only if there is one., allOf: [{$ref: "#/components/schemas/Texts"}]}
        deploy: {$ref: "#/components/schemas/Choice"}
        choices: {type: array, nullable: true, items: {$ref: "#/components/schemas/Choice"}}
        best_simple: {$ref: "#/components/schemas/Policy"}
        proved: {type: boolean, description: "What is recommended can miss no update, wherever the table's status is ok."}
        paced_gain: {type: number, description: The V that the paced policy would add; only if that is notable.}
        nodes: {type: integer}
        ok_nodes: {type: integer}
        stressed_at: {type: string, description: The point whose headroom the sentences give.}
    Templates:
      type: object
      required: [templates]
      additionalProperties: false
      properties:
        templates:
          type: array
          items:
            type: object
            required: [name, about, text]
            additionalProperties: false
            properties: {name: {type: string}, about: {type: string}, text: {type: string}}
    ParameterList:
      type: array
      items:
        type: object
        required: [name, help, bare]
        additionalProperties: false
        properties:
          name: {type: string}
          help: {type: string}
          default: {type: string}
          choices: {description: Its only values., allOf: [{$ref: "#/components/schemas/Texts"}]}
          words: {description: Values that are no numbers., allOf: [{$ref: "#/components/schemas/Texts"}]}
          units: {description: "Units to offer, the usual one first.", allOf: [{$ref: "#/components/schemas/Texts"}]}
          bare: {type: string, description: The unit of a number that has none.}
    Parameters:
      type: object
      required: [top, plant, group, fit, given, policies]
      additionalProperties: false
      properties:
        top: {$ref: "#/components/schemas/ParameterList"}
        plant: {$ref: "#/components/schemas/ParameterList"}
        group: {$ref: "#/components/schemas/ParameterList"}
        fit: {$ref: "#/components/schemas/ParameterList"}
        given: {description: The keys of top and plant that are options of a fit too., allOf: [{$ref: "#/components/schemas/Texts"}]}
        policies:
          type: array
          items:
            type: object
            required: [name, summary]
            additionalProperties: false
            properties: {name: {$ref: "#/components/schemas/Policy"}, summary: {type: string}}
    Fit:
      type: object
      required: [format, can, packets, duration, duration_text, load, defaults, warnings, notes, streams, spec]
      additionalProperties: false
      properties:
        format: {type: string, description: What the file was read as.}
        can: {type: boolean, description: All its packets are CAN frames.}
        packets: {type: integer, description: 0 for a DBC file.}
        duration: {type: number}
        duration_text: {type: string}
        load: {type: number}
        defaults: {description: The parameters that neither the file nor an option tells., allOf: [{$ref: "#/components/schemas/Texts"}]}
        warnings: {$ref: "#/components/schemas/Texts"}
        notes: {$ref: "#/components/schemas/Texts"}
        streams:
          type: array
          items:
            type: object
            description: With the other keys of ltune fit --json.
            required: [id, class, timing, size_text]
            properties:
              id: {type: string}
              class: {type: string, enum: [pu, ed, ignored]}
              timing: {type: string, description: "Its period or its rate, as text."}
              size_text: {type: string}
        spec: {type: string}
        recording:
          type: object
          description: The file that the spec names; only with recorded=true.
          required: [name, data]
          additionalProperties: false
          properties: {name: {type: string}, data: {type: string, format: byte}}
    Check:
      type: object
      required: [name, policy, nodes, load_range, replaces, idle, warnings]
      additionalProperties: false
      properties:
        name: {type: string}
        policy: {$ref: "#/components/schemas/TablePolicy"}
        nodes: {type: integer, description: Of the starting grid.}
        load_range: {$ref: "#/components/schemas/Range"}
        replaces: {type: boolean, description: A table of this name is in service.}
        idle: {description: The keys under plant that would change nothing., allOf: [{$ref: "#/components/schemas/Texts"}]}
        warnings: {$ref: "#/components/schemas/Texts"}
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
