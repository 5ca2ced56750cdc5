# The 40-pin header, by the names that both the mainline and the Raspberry Pi
# kernel give its lines. I2C, SPI, I2S and the serial console stay free.
version: 1
description: Raspberry Pi 4 Model B with a USB sound card
tested: false

# Each contact closes to ground. One that is not wired does nothing.
buttons:
  ptt: GPIO17 # pin 11
  emergency: GPIO27 # pin 13
  cancel: GPIO5 # pin 29
  peril: GPIO6 # pin 31
ignition: GPIO26 # pin 37, through an optocoupler

lamps:
  ready: GPIO22 # pin 15
  talking: GPIO23 # pin 16
  receiving: GPIO24 # pin 18
  emergency: GPIO25 # pin 22
  local-only: GPIO16 # pin 36

sound:
  device: USB Audio # the board has no microphone input

watchdog: /dev/watchdog
