# Made by "edged import", with new random passwords: let only its owner read it.
# For a gateway with buttons and audio, add a cab; see docs/configuration.md.
version: 1

gateway:
  name: coast
  domain: coast.example.net

console:
  token: SECRET

emergency:
  time_limit: 20m
  priority: mcpttq.14
  peril_priority: mcpttq.8
  normal_priority: mcpttq.1

floor:
  end_of_media: 5s
  revoke_grace: 2s
  dual_end_of_media: 1.1s
  dual_talk_time: 12s
  idle:
    interval: 700ms
    sends: 7
  revoke:
    interval: 800ms
  granted:
    interval: 200ms
    sends: 4
  connect:
    interval: 550ms
    sends: 5
  disconnect:
    interval: 560ms
    sends: 6

users:
  - id: medic
    name: Médecin de garde
    organization: "Search & Rescue"
    password: SECRET
    priority: 7
    affiliate: [harbour]
    allow: [cancel-group-emergency, pre-empt]
    deny: [emergency-alert, first-to-answer, call-back]
    emergency_groups: [harbour]
    max_calls: 3
    max_affiliations: 5
  - id: pilot
    name: Pilot boat
    password: SECRET
  - id: "112"
    password: SECRET

groups:
  - id: harbour
    type: prearranged
    name: Équipe du port
    priority: 9
    members: [medic, pilot, "112"]
    member_priorities:
      medic: 40
    receive_only: ["112"]
    may_not_initiate: ["112"]
    required: [medic]
    ack_timeout: 2.5s
    on_ack_timeout: abandon
    minimum_to_start: 2
    max_participants: 12
    hang_time: 45s
    minimum_affiliated: 2
    max_duration: 1h30m
    max_talk_time: 1m
    queue_limit: 4
    emergency_alerts: false
