# Every key, at a value that is not its default.
version: 1
gateway: {name: Équipe 9, domain: example.net, board: sim}
sip: {listen: tcp://localhost:0, digest: [SHA256], proxies: [192.0.2.9], core: [192.0.2.10], session_interval: 2m, answer_timeout: never, dscp: 24}
tls: {certificate: own.crt, key: own.key, authority: authority.crt}
media: {ports: any, speech_buffer: 4s, dscp: 34}
limits: {calls: 7, retry_after: 9s}
console: {listen: "[::1]:0", token: secret-token, public_metrics: yes, https: yes}
cab: {user: cab, group: two, groups: [one, two], scan: [one], volume: 3, pre_established: yes, manual_answer: yes, ambient_listening: yes, server: udp://192.0.2.1}
sim: {microphone: in.wav, speaker: out.wav}
position: {source: "gpsd://localhost:2947"}
emergency:
  hold: 2s
  cancel_hold: 4s
  open_microphone: 0s
  silent: on
  time_limit: Never
  priority: MCPTTQ.14
  peril_priority: mcpttq.9
  normal_priority: mcpttq.0
floor:
  end_of_media: 1001ms
  revoke_grace: 1002ms
  retry_after: 1003ms
  dual_end_of_media: 1004ms
  dual_talk_time: 1005ms
  client_end_of_media: 1006ms
  accept_grant: 1007ms
  idle: {interval: 11ms, sends: 11}
  revoke: {interval: 12ms, sends: 12}
  granted: {interval: 13ms, sends: 13}
  connect: {interval: 14ms, sends: 14}
  disconnect: {interval: 15ms, sends: 15}
  release: {interval: 16ms, sends: 16}
  request: {interval: 17ms, sends: 17}
  queue_position: {interval: 18ms, sends: 18}
users:
  - id: cab
    name: 'The "front" seat: #1'
    organization: "No"
    password: secret-cab
    priority: 9
    affiliate: [one]
    allow: [Pre_Empt]
    deny: [group-call]
    emergency_groups: [two]
    peril_groups: [one]
    private_calls_to: [desk]
    private_calls_from: [desk]
    answer_modes: [manual]
    max_calls: 2
    max_affiliations: 3
  - id: sip:guest@Other.example
  - id: desk
groups:
  - id: one
    name: First
    disabled: true
    priority: 200
    members: [cab, guest@other.example]
    member_priorities: {cab: 77}
    receive_only: [cab]
    may_not_initiate: [cab]
    may_not_join: [cab]
    required: [cab]
    ack_timeout: never
    on_ack_timeout: abandon
    minimum_to_start: 1
    max_participants: 4
    unconfirmed_answers: no
    conference_state: no
    hang_time: never
    end_when_alone: no
    end_when_initiator_leaves: yes
    minimum_affiliated: 2
    max_duration: 90m
    floor_mode: multi-talker
    max_talkers: 3
    max_talk_time: 1m
    queue_limit: 0
    emergency_calls: no
    emergency_alerts: no
    peril_calls: no
    links: [{peer: FAR, group: first}, far]
  - {id: two, type: Chat, members: [cab, guest@other.example, desk]}
  - {id: both, constituents: [two, north@far.example], exclusive: yes}
peers:
  - {name: far, domain: far.example, address: tcp://192.0.2.7, auth: secret, secret: secret-peer, mutual_aid: untrusted, allow: [locate], groups: [two]}
private_calls: {max_duration: 5m, hang_time: 10s, max_talk_time: 20s}
aliases: [{id: commander, users: [cab], take_over: yes}]
location: {interval: 1m, distance: 100, margin: 10}
areas: [{name: yard, file: yard.geojson, group: two, users: [cab]}]
phones:
  - {user: desk, ptt: voice, ring: [two], address: "udp://192.0.2.8"}
radios:
  - {user: guest@other.example, group: two, port: a, receive_gain: -6, voice: {threshold: -30}, codes: {emergency: "*911"}}
