# The other agency's gateway.
version: 1
gateway: {name: county, domain: county.example.org}
sip: {listen: ["udp://127.0.0.1:5070"]}
media: {ports: any}
console: {listen: "127.0.0.1:8081", token: the-token-of-the-reader}
peers:
  - {name: engine-7, domain: fire.example.org, address: "udp://127.0.0.1:5060", secret: the-secret-of-the-peers, mutual_aid: untrusted}
users: [{id: chief}]
groups: [{id: north, members: [chief]}]
