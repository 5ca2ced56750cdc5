# An edged gateway. This file holds secrets: let only its owner read it.
# After a change, run "edged check" on it. "edged check --json" shows every
# setting in force, and docs/configuration.md explains them.
version: 1

gateway:
  name: $NAME
  # An id such as "officer" stands for sip:officer@ and this domain.
  domain: $DOMAIN
  # sim needs no hardware. In a vehicle, name its board or a board file.
  board: sim

# Where handhelds register. These are the defaults: every address, port 5060.
# sip:
#   listen: ["udp://[::]:5060", "tcp://[::]:5060"]
# media:
#   ports: 20000-20999

# What "edged status", "press" and "release" talk to.
console:
  listen: 127.0.0.1:8080
  token: $TOKEN

# The buttons, microphone and speaker. Remove this for a gateway that has none.
cab:
  user: $CAB
  group: crew

# The sim board's sound, in WAV files beside this one.
sim:
  # microphone: say.wav         # sent at each press; silence without it
  # speaker: heard.wav          # a recording of what the cab plays

emergency:
  hold: 1s                      # a shorter press of the button does nothing
  open_microphone: 10s          # the cab then talks with no PTT
  time_limit: 10m               # or never

users:
  # The cab needs no password, and without one nobody can register as it.
  - id: $CAB
    affiliate: [crew]
  - id: officer
    password: $OFFICER
    priority: 10                # 0 to 255; higher goes first in the queue
    affiliate: [crew]           # hears this group once registered
    allow: [pre-empt, cancel-group-emergency, cancel-alert, cancel-imminent-peril]
  - id: handheld
    password: $HANDHELD
    affiliate: [crew]

groups:
  - id: crew
    type: prearranged           # a call rings every member; in chat, each joins
    members: [$CAB, officer, handheld]
    max_talk_time: 30s          # a longer talker loses the floor
    hang_time: 30s              # a silent call ends
