# Header P8, by the mainline kernel's names. The eMMC and HDMI use none of these.
version: 1
description: BeagleBone Black with a USB sound card
tested: false

# Each contact closes to ground. The device tree sets this processor's pulls, so
# fit 10 kΩ from each of these five pins to 3.3 V, whether it is used or not.
buttons:
  ptt: {line: P8_7, bias: as-is}
  emergency: {line: P8_8, bias: as-is}
  cancel: {line: P8_9, bias: as-is}
  peril: {line: P8_10, bias: as-is}
ignition: {line: P8_26, bias: as-is} # through an optocoupler

lamps:
  ready: P8_11
  talking: P8_12
  receiving: P8_15
  emergency: P8_16
  local-only: P8_14

sound:
  device: USB Audio # the board has no microphone input
  latency: 80ms # one slow core does everything

watchdog: /dev/watchdog
