# Version 1 of the format, as gateways in service have it. Never edit this file:
# every later edged must load it and mean the same by it.
version: 1
gateway: {name: rescue-2, domain: Coast.Example.net, board: sim}
sip:
  listen: [udp://127.0.0.1:5160, "tcp://[::1]:5161"]
media:
  ports: 31000-31099
console:
  listen: localhost:8181
  token: stored-token
cab:
  user: rescue-2
  group: harbour
sim:
  microphone: voice.wav
  speaker: played.wav
emergency:
  hold: 1500ms
  time_limit: 20m
users:
  - id: rescue-2
    affiliate: [harbour]
  - id: medic
    name: Duty medic
    password: stored-medic
    priority: 40
    affiliate: [harbour, shore]
    allow: [cancel-alert, pre-empt]
  - id: 112
    password: 007
    deny: [emergency-alert]
  - id: marine-radio
groups:
  - id: harbour
    type: prearranged
    members: [rescue-2, medic, 112]
    required: [medic]
    ack_timeout: 3s
    on_ack_timeout: abandon
    minimum_to_start: 2
    max_participants: 12
    max_duration: 2h
    hang_time: 45s
    max_talk_time: 20s
    receive_only: [112]
    emergency_calls: true
    emergency_alerts: false
  - id: shore
    type: chat
    members: [medic, marine-radio]
peers:
  - name: port
    domain: port.example.net
    address: tcp://127.0.0.1:5170
    auth: address
    mutual_aid: trusted
radios:
  - user: marine-radio
    group: shore
