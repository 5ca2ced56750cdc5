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
  /api/v1/cab/call:
    post:
      operationId: dial
      summary: Start a private, first-to-answer or ambient call
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/DialBody"}, example: {to: [ann]}}}}
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: hangUp
      summary: End or decline the cab's private call
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/call/answer:
    post:
      operationId: answer
      summary: Answer the private call that is ringing
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/call/emergency:
    put:
      operationId: setCallEmergency
      summary: Make the private call an emergency, or routine again
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/EmergencyBody"}, example: {emergency: true}}}}
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/requests:
    post:
      operationId: ask
      summary: Ask another user's client for a call-back, a change of group or a call
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AskBody"}, example: {service: call-back, to: ann}}}}
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/cab/alias:
    post:
      operationId: setAlias
      summary: Take on a functional alias, or give it up
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AliasBody"}, example: {alias: incident-commander}}}}
      responses:
        "204": {description: The request is under way. The status says what came of it.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/requests:
    post:
      operationId: askAs
      summary: Ask a user's client with no cab, in another user's name or the gateway's own
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AskAsBody"}, example: {service: select-group, to: ann, group: staging}}}}
      responses:
        "204": {description: The client has done it. That takes 45 s at most.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/aliases:
    post:
      operationId: setAliasOf
      summary: Give a functional alias to a registered user, or take it away
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AliasOfBody"}, example: {user: ann, alias: incident-commander}}}}
      responses:
        "204": {description: It is done.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/private-calls/{id}:
    delete:
      operationId: endPrivateCall
      summary: End anybody's private call
      parameters:
        - {name: id, in: path, required: true, description: As the status gives it., schema: {type: string}, example: "1"}
      responses:
        "204": {description: It is ended.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/locate:
    post:
      operationId: locate
      summary: Ask a user's client where it is
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/LocateBody"}, example: {user: ann}}}}
      responses:
        "200": {description: Its answer., content: {application/json: {schema: {$ref: "#/components/schemas/Position"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/radios/{user}/carrier/press:
    post:
      operationId: pressCarrier
      summary: Raise a donor radio's carrier, as its line would
      parameters:
        - {name: user, in: path, required: true, schema: {type: string}, example: vhf}
      responses:
        "204": {description: The radio has the edge.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/radios/{user}/carrier/release:
    post:
      operationId: releaseCarrier
      summary: Drop a donor radio's carrier, as its line would
      parameters:
        - {name: user, in: path, required: true, schema: {type: string}, example: vhf}
      responses:
        "204": {description: The radio has the edge.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/config:
    put:
      operationId: offerBundle
      summary: Apply a signed bundle
      requestBody:
        required: true
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200": {description: It is in force., content: {application/json: {schema: {$ref: "#/components/schemas/Configuration"}}}}
        "202": {description: It waits or is on trial., content: {application/json: {schema: {$ref: "#/components/schemas/Configuration"}}}}
        "400": {$ref: "#/components/responses/Refused"}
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
      schema: {type: string, enum: [ptt, emergency, peril, cancel, next-group, volume-up, volume-down, replay, answer, hang-up]}
  responses:
    Refused:
      description: >-
        400 and 413: a bad or long request. 401: a missing or wrong token. 404: no such thing. 409: the gateway has no cab.
        422: the gateway refuses. 503: it is too busy, or did not answer in time.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
  # From here on it is written from the Go types, by: go test ./cmd/edged/internal/console -run Schemas -update
  schemas:
    Alert:
      type: object
      required: [user, age_seconds]
      properties:
        user: {type: string}
        age_seconds: {type: integer}
        position: {$ref: "#/components/schemas/Position"}
        received_by: {type: array, nullable: true, items: {type: string}}
    Alias:
      type: object
      required: [id]
      properties:
        id: {type: string}
        holder: {type: string}
    AliasBody:
      type: object
      required: [alias]
      properties:
        alias: {type: string}
        take_over: {type: boolean}
        release: {type: boolean}
    AliasOfBody:
      type: object
      required: [user, alias]
      properties:
        user: {type: string}
        alias: {type: string}
        take_over: {type: boolean}
        release: {type: boolean}
    AskAsBody:
      type: object
      required: [service, to]
      properties:
        as: {type: string}
        service: {type: string}
        to: {type: string}
        group: {type: string}
        urgency: {type: string}
        quietly: {type: boolean}
    AskBody:
      type: object
      required: [service, to]
      properties:
        service: {type: string}
        to: {type: string}
        group: {type: string}
        urgency: {type: string}
        quietly: {type: boolean}
    Cab:
      type: object
      required: [user, ready, group, talk_group, scan, volume, talk, hearing, pre_established, lamps, emergency, services, groups]
      properties:
        user: {type: string}
        ready: {type: boolean}
        group: {type: string}
        talk_group: {type: string}
        scan: {type: array, nullable: true, items: {type: string}}
        volume: {type: integer}
        talk: {type: string}
        queue_position: {type: integer}
        hearing_group: {type: string}
        hearing: {type: array, nullable: true, items: {type: string}}
        pre_established: {type: boolean}
        lamps: {type: object, nullable: true, additionalProperties: {type: string}}
        position: {$ref: "#/components/schemas/Position"}
        emergency: {$ref: "#/components/schemas/CabEmergency"}
        services: {$ref: "#/components/schemas/CabServices"}
        groups: {type: array, nullable: true, items: {$ref: "#/components/schemas/CabGroup"}}
    CabCall:
      type: object
      required: [type, state, with, incoming, full_duplex, microphone_open, mepp, mepc, mpea]
      properties:
        type: {type: string}
        state: {type: string}
        with: {type: array, nullable: true, items: {type: string}}
        alias: {type: string}
        incoming: {type: boolean}
        full_duplex: {type: boolean}
        microphone_open: {type: boolean}
        mepp: {type: string}
        mepc: {type: string}
        mpea: {type: string}
    CabEmergency:
      type: object
      required: [set, mea]
      properties:
        set: {type: boolean}
        group: {type: string}
        mea: {type: string}
        received_by: {type: string}
    CabGroup:
      type: object
      required: [id, affiliated, in_call, local_only, meg, megc, mig, migc]
      properties:
        id: {type: string}
        affiliated: {type: boolean}
        in_call: {type: boolean}
        local_only: {type: boolean}
        missing: {type: array, nullable: true, items: {type: string}}
        alerts: {type: array, nullable: true, items: {type: string}}
        meg: {type: string}
        megc: {type: string}
        mig: {type: string}
        migc: {type: string}
    CabServices:
      type: object
      properties:
        call: {$ref: "#/components/schemas/CabCall"}
        redialling: {type: array, nullable: true, items: {type: string}}
        last_call: {type: string}
        call_backs: {type: array, nullable: true, items: {$ref: "#/components/schemas/CallBack"}}
        requests: {type: array, nullable: true, items: {$ref: "#/components/schemas/Request"}}
        aliases: {type: array, nullable: true, items: {type: string}}
        hearing_alias: {type: string}
        area_groups: {type: array, nullable: true, items: {type: string}}
    Call:
      type: object
      required: [initiator, setting_up, broadcast, participants, talkers, queue]
      properties:
        initiator: {type: string}
        setting_up: {type: boolean}
        broadcast: {type: boolean}
        participants: {type: array, nullable: true, items: {type: string}}
        invited: {type: array, nullable: true, items: {type: string}}
        missing: {type: array, nullable: true, items: {type: string}}
        talkers: {type: array, nullable: true, items: {type: string}}
        queue: {type: array, nullable: true, items: {type: string}}
    CallBack:
      type: object
      required: [from, urgency]
      properties:
        from: {type: string}
        urgency: {type: string}
        time: {type: string}
    Configuration:
      type: object
      required: [serial, source]
      properties:
        serial: {type: integer}
        source: {type: string}
        pending: {type: string}
        refusal: {type: string}
    Constituent:
      type: object
      required: [group, joined]
      properties:
        group: {type: string}
        joined: {type: boolean}
        trouble: {type: string}
    Counters:
      type: object
      required: [voice_relayed, voice_delivered, dropped_sip, dropped_floor, dropped_voice_malformed, dropped_voice_unknown_source, dropped_voice_no_floor, open_ports, open_dialogs]
      properties:
        voice_relayed: {type: integer}
        voice_delivered: {type: integer}
        dropped_sip: {type: integer}
        dropped_floor: {type: integer}
        dropped_voice_malformed: {type: integer}
        dropped_voice_unknown_source: {type: integer}
        dropped_voice_no_floor: {type: integer}
        open_ports: {type: integer}
        open_dialogs: {type: integer}
    Device:
      type: object
      required: [contact, affiliated, pre_established]
      properties:
        contact: {type: string}
        affiliated: {type: array, nullable: true, items: {type: string}}
        pre_established: {type: boolean}
    DialBody:
      type: object
      required: [to]
      properties:
        to: {type: array, nullable: true, items: {type: string}}
        type: {type: string}
        answer: {type: string}
        to_alias: {type: boolean}
        full_duplex: {type: boolean}
        emergency: {type: boolean}
    EmergencyBody:
      type: object
      required: [emergency]
      properties:
        emergency: {type: boolean}
    Event:
      type: object
      required: [time, kind]
      properties:
        time: {type: string, format: date-time}
        kind: {type: string}
        user: {type: string}
        group: {type: string}
        detail: {type: string}
    Fault:
      type: object
      required: [code, message, remedy]
      properties:
        code: {type: string}
        message: {type: string}
        remedy: {type: string}
    Group:
      type: object
      required: [id, type, urgency]
      properties:
        id: {type: string}
        type: {type: string}
        urgency: {type: string}
        name: {type: string}
        members: {type: array, nullable: true, items: {type: string}}
        raised_by: {type: array, nullable: true, items: {type: string}}
        alerts: {type: array, nullable: true, items: {$ref: "#/components/schemas/Alert"}}
        call: {$ref: "#/components/schemas/Call"}
        link: {$ref: "#/components/schemas/Link"}
        linked: {type: array, nullable: true, items: {type: string}}
        merged_into: {type: string}
        constituents: {type: array, nullable: true, items: {$ref: "#/components/schemas/Constituent"}}
    GroupBody:
      type: object
      required: [group]
      properties:
        group: {type: string}
    HealthBody:
      type: object
      required: [healthy]
      properties:
        healthy: {type: boolean}
        reason: {type: string}
    HeldBody:
      type: object
      required: [id, lease_ms]
      properties:
        id: {type: string}
        lease_ms: {type: integer}
    HistoryBody:
      type: object
      required: [span_seconds, links]
      properties:
        span_seconds: {type: integer}
        links: {type: array, nullable: true, items: {$ref: "#/components/schemas/LinkSeries"}}
    Link:
      type: object
      required: [up, local_only, round_trip_ms, loss_percent]
      properties:
        up: {type: boolean}
        peer: {type: string}
        group: {type: string}
        local_only: {type: boolean}
        trouble: {type: string}
        round_trip_ms: {type: number}
        loss_percent: {type: number}
    LinkSample:
      type: object
      required: [age_seconds, up, round_trip_ms, loss_percent]
      properties:
        age_seconds: {type: integer}
        up: {type: boolean}
        round_trip_ms: {type: number}
        loss_percent: {type: number}
    LinkSeries:
      type: object
      required: [group, samples]
      properties:
        group: {type: string}
        samples: {type: array, nullable: true, items: {$ref: "#/components/schemas/LinkSample"}}
    LocateBody:
      type: object
      required: [user]
      properties:
        user: {type: string}
    LostBody:
      type: object
      required: [events]
      properties:
        events: {type: integer}
    MergeBody:
      type: object
      required: [groups]
      properties:
        groups: {type: array, nullable: true, items: {type: string}}
        name: {type: string}
    Phone:
      type: object
      required: [user, contacts, calls]
      properties:
        user: {type: string}
        contacts: {type: array, nullable: true, items: {type: string}}
        calls: {type: array, nullable: true, items: {$ref: "#/components/schemas/PhoneCall"}}
    PhoneCall:
      type: object
      required: [group, ringing]
      properties:
        group: {type: string}
        ringing: {type: boolean}
        codec: {type: string}
    Position:
      type: object
      required: [latitude, longitude, age_seconds]
      properties:
        latitude: {type: number}
        longitude: {type: number}
        age_seconds: {type: integer}
    PrivateCall:
      type: object
      required: [id, type, caller, called, answered, full_duplex, emergency]
      properties:
        id: {type: string}
        type: {type: string}
        caller: {type: string}
        called: {type: array, nullable: true, items: {type: string}}
        answered: {type: boolean}
        full_duplex: {type: boolean}
        emergency: {type: boolean}
    Radio:
      type: object
      required: [user, group, in_service, keyed, receiving, talk, peak_dbfs, emergency, groups]
      properties:
        user: {type: string}
        group: {type: string}
        in_service: {type: boolean}
        keyed: {type: boolean}
        receiving: {type: boolean}
        talk: {type: string}
        peak_dbfs: {type: integer}
        emergency: {$ref: "#/components/schemas/CabEmergency"}
        groups: {type: array, nullable: true, items: {$ref: "#/components/schemas/CabGroup"}}
    Record:
      type: object
      required: [sequence, time, kind]
      properties:
        sequence: {type: integer}
        time: {type: string, format: date-time}
        kind: {type: string}
        user: {type: string}
        group: {type: string}
        detail: {type: string}
    Refusal:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Request:
      type: object
      required: [service, to, outcome]
      properties:
        service: {type: string}
        to: {type: string}
        outcome: {type: string}
        reason: {type: string}
    ScanBody:
      type: object
      required: [scan]
      properties:
        scan: {type: array, nullable: true, items: {type: string}}
    Snapshot:
      type: object
      required: [gateway, domain, healthy, listening, users, groups, faults, counters]
      properties:
        gateway: {type: string}
        domain: {type: string}
        healthy: {type: boolean}
        listening: {type: array, nullable: true, items: {type: string}}
        users: {type: array, nullable: true, items: {$ref: "#/components/schemas/User"}}
        groups: {type: array, nullable: true, items: {$ref: "#/components/schemas/Group"}}
        cab: {$ref: "#/components/schemas/Cab"}
        radios: {type: array, nullable: true, items: {$ref: "#/components/schemas/Radio"}}
        phones: {type: array, nullable: true, items: {$ref: "#/components/schemas/Phone"}}
        faults: {type: array, nullable: true, items: {$ref: "#/components/schemas/Fault"}}
        counters: {$ref: "#/components/schemas/Counters"}
        private_calls: {type: array, nullable: true, items: {$ref: "#/components/schemas/PrivateCall"}}
        aliases: {type: array, nullable: true, items: {$ref: "#/components/schemas/Alias"}}
        whereabouts: {type: array, nullable: true, items: {$ref: "#/components/schemas/Whereabouts"}}
        config: {$ref: "#/components/schemas/Configuration"}
        warnings: {type: array, nullable: true, items: {$ref: "#/components/schemas/Fault"}}
    User:
      type: object
      required: [id, devices]
      properties:
        id: {type: string}
        name: {type: string}
        devices: {type: array, nullable: true, items: {$ref: "#/components/schemas/Device"}}
    VolumeBody:
      type: object
      required: [volume]
      properties:
        volume: {type: integer}
    Whereabouts:
      type: object
      required: [user, position]
      properties:
        user: {type: string}
        position: {$ref: "#/components/schemas/Position"}
        areas: {type: array, nullable: true, items: {type: string}}
