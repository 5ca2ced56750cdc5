openapi: 3.0.3
info:
  title: edged console
  version: "1"
  description: The HTTP API of one gateway. A later version may add fields, event kinds and states, so ignore those that you do not know.
security:
  - token: []
paths:
  /healthz:
    get:
      operationId: health
      summary: Whether the gateway, its cab included, can carry a call
      security: []
      responses:
        "200": {description: It can., content: {application/json: {schema: {$ref: "#/components/schemas/HealthBody"}}}}
        "503": {description: It cannot., content: {application/json: {schema: {$ref: "#/components/schemas/HealthBody"}}}}
  /metrics:
    get:
      operationId: metrics
      summary: Figures for Prometheus
      description: It needs no token when console.public_metrics is set.
      responses:
        "200": {description: The text format., content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Refused"}
  /:
    get:
      operationId: page
      summary: The page
      security: []
      responses:
        "200": {description: The page., content: {text/html: {}}}
  /page/{file}:
    get:
      operationId: pageFile
      summary: One of the page's static files
      security: []
      parameters:
        - {name: file, in: path, required: true, schema: {type: string}, example: main.js}
      responses:
        "200": {description: The file., content: {text/html: {}, text/css: {}, text/javascript: {}, image/svg+xml: {}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/openapi.yaml:
    get:
      operationId: openapi
      summary: This document
      responses:
        "200": {description: This document., content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/status:
    get:
      operationId: status
      summary: The gateway at this instant
      responses:
        "200": {description: The snapshot., content: {application/json: {schema: {$ref: "#/components/schemas/Snapshot"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/events:
    get:
      operationId: events
      summary: Events and changes of status, as they happen
      description: >-
        Server-sent events, each with one line of JSON. `status` has a Snapshot, at first and on each change.
        `event` has an Event. `lost` has a LostBody, when the reader fell behind. `alive` has an empty object,
        after about 2 s with no status.
      responses:
        "200": {description: The stream., content: {text/event-stream: {}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/journal:
    get:
      operationId: journal
      summary: The journal's latest records, newest first
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: before, in: query, description: Only records with a lower sequence., schema: {type: integer, format: int64, minimum: 1}}
      responses:
        "200": {description: The records., content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Record"}}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/log:
    get:
      operationId: log
      summary: The last 64 KiB, at most, of this run's log
      responses:
        "200": {description: The lines., content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/links/history:
    get:
      operationId: linkHistory
      summary: Each standing link's round trip and loss, every 5 s for 15 min
      responses:
        "200": {description: The samples from oldest to newest., content: {application/json: {schema: {$ref: "#/components/schemas/HistoryBody"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/buttons/{name}/press:
    post:
      operationId: press
      summary: Put a button down until it is released
      parameters: [{$ref: "#/components/parameters/Button"}]
      responses:
        "204": {description: The cab has the press. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/buttons/{name}/release:
    post:
      operationId: release
      summary: End a press
      parameters: [{$ref: "#/components/parameters/Button"}]
      responses:
        "204": {description: The cab has the release.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/buttons/{name}/hold:
    post:
      operationId: hold
      summary: Keep a button down for as long as this request is open and renewed
      description: >-
        Server-sent events. `held` comes at once, with a HeldBody. Close the connection to let go.
        `expired` comes last if a lease passed with no renewal.
      parameters: [{$ref: "#/components/parameters/Button"}]
      responses:
        "200": {description: The stream., content: {text/event-stream: {}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/holds/{id}:
    put:
      operationId: renewHold
      summary: Give a hold a new lease
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}, example: 7QZK2M4XW6RB3NDP5TVHYJCAFE}
      responses:
        "204": {description: It is renewed.}
        "404": {description: It has ended., content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/group:
    put:
      operationId: selectGroup
      summary: Select the cab's group
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/GroupBody"}, example: {group: staging}}}}
      responses:
        "204": {description: It is selected.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/volume:
    put:
      operationId: setVolume
      summary: Set the cab's volume, from 0 to 10
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/VolumeBody"}, example: {volume: 6}}}}
      responses:
        "204": {description: It is set.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/scan:
    put:
      operationId: setScan
      summary: Replace the cab's scan list
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ScanBody"}, example: {scan: [staging]}}}}
      responses:
        "204": {description: It is replaced.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/merges:
    post:
      operationId: merge
      summary: Merge groups into a temporary group
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/MergeBody"}, example: {groups: [fireground, staging], name: incident}}}
      responses:
        "201": {description: They are merged., content: {application/json: {schema: {$ref: "#/components/schemas/Group"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/merges/{id}:
    delete:
      operationId: split
      summary: Split a temporary group
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}, example: incident}
      responses:
        "204": {description: It is split.}
        default: {$ref: "#/components/responses/Refused"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: The configuration's console.token.}
  parameters:
    Button:
      name: name
      in: path
      required: true
      example: ptt
      schema: {type: string, enum: [ptt, emergency, peril, cancel, next-group, volume-up, volume-down, replay]}
  responses:
    Refused:
      description: >-
        400 and 413: a bad or long request. 401: a missing or wrong token. 404: no such thing. 409: the gateway has no cab.
        422: the gateway refuses. 503: it is too busy, or did not answer in time.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
  # From here on it is written from the Go types, by: go test ./cmd/edged/internal/console -run Schemas -update
  schemas:
