# The gateway that a page's commands reach, when the page starts none of its own.
version: 1
gateway: {name: engine-7, domain: fire.example.org, board: sim}
sip: {listen: ["udp://127.0.0.1:5060"]}
console: {token: the-token-of-the-reader}
cab: {user: engine-7, group: fireground}
peers:
  - {name: county, domain: county.example.org, address: "udp://127.0.0.1:5070", secret: the-secret-of-the-peers, mutual_aid: untrusted}
users:
  - {id: engine-7, affiliate: [fireground, staging]}
  - {id: vhf}
  - {id: ann, password: the-password-of-ann}
groups:
  - {id: fireground, members: [engine-7, vhf, ann]}
  - {id: staging, type: chat, members: [engine-7, ann]}
radios: [{user: vhf, group: fireground}]
