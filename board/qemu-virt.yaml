# QEMU's virt machine. The host drives the PL061's lines, and sound passes
# through the kernel's snd-aloop, whose other end is device 1.
version: 1
description: QEMU virt with its PL061 and a loopback sound card
tested: true # by make test-board

# The PL061 has no pull resistors and its inputs start low, so buttons are active
# high. Offset 3 is the machine's power key, which leaves no line for the
# local-only lamp.
buttons:
  ptt: {chip: 9030000.pl061, offset: 0, active: high, bias: as-is}
  emergency: {chip: 9030000.pl061, offset: 1, active: high, bias: as-is}
  cancel: {chip: 9030000.pl061, offset: 2, active: high, bias: as-is}

lamps:
  ready: {chip: 9030000.pl061, offset: 4}
  talking: {chip: 9030000.pl061, offset: 5}
  receiving: {chip: 9030000.pl061, offset: 6}
  emergency: {chip: 9030000.pl061, offset: 7}

sound:
  device: "hw:0,0"
  latency: 200ms # an emulated processor needs the slack

watchdog: /dev/watchdog # softdog, or -device i6300esb
