# The cab's lines and card, wired to a trunked radio instead.
version: 1
radios:
  medic:
    sound: {device: "hw:0,0", latency: 200ms}
    key: LAMP_TALKING
    carrier: {line: PTT, active: high, bias: as-is}
    grant: {line: CANCEL, active: high, bias: as-is}
