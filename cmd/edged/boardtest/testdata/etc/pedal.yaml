# qemu-virt has no line to spare for an ignition.
version: 1
buttons:
  ptt: {device: virtio keyboard, key: KEY_B}
ignition: {line: CANCEL, active: high, bias: as-is, delay: 1s}
sound: {device: "hw:0,0", latency: 200ms}
watchdog: {device: /dev/watchdog, timeout: 12s}
