# Any Linux board whose device tree gives these names to its GPIO lines
# (gpio-line-names). Each button closes to ground, and each lamp is lit by a high
# level. If your board lacks one of them, copy this file and take that line out.
version: 1
description: Named GPIO lines and the default sound card
tested: false

buttons:
  ptt: {line: PTT, active: low, bias: pull-up}
  emergency: {line: EMERGENCY, active: low, bias: pull-up}
  cancel: {line: CANCEL, active: low, bias: pull-up}

lamps:
  ready: {line: LAMP_READY, active: high}
  talking: {line: LAMP_TALKING, active: high}
  receiving: {line: LAMP_RECEIVING, active: high}
  emergency: {line: LAMP_EMERGENCY, active: high}
  local-only: {line: LAMP_LOCAL_ONLY, active: high}

watchdog: /dev/watchdog
